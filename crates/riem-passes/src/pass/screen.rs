//! The quick test that clears most matrices.

use riem_core::Result;

use crate::algebra::Algebra;
use crate::batch::{batches, with_rooms};
use crate::kernel::with_lanes;
use crate::matrices::{Leaf, Matrices, Output};
use crate::memory::Rooms;
use crate::registers::{all_positive, each};

impl Matrices<'_> {
    /// The matrices that a quick test cannot clear, in order. Scaled to a unit diagonal, every other one is
    /// finite, symmetric to within `asymmetry`, and has a condition number below `condition`.
    pub fn screen(&self, asymmetry: f64, condition: f64) -> Result<Vec<usize>> {
        let leaf = |leaf: Leaf<'_>| {
            self.watch().tick(leaf.range.len())?;
            with_lanes!(self.kernel, |lanes| screen(lanes, self, leaf, asymmetry, condition))
        };
        self.reduce(Output::default(), 1, &leaf, |mut first, second| {
            first.extend(second);
            first
        })
    }
}

fn screen<L: Algebra>(
    l: L,
    matrices: &Matrices<'_>,
    leaf: Leaf<'_>,
    asymmetry: f64,
    condition: f64,
) -> Result<Vec<usize>> {
    with_rooms(
        l,
        matrices.n,
        leaf.pool,
        #[inline(always)]
        |n, Rooms { matrices: [a, b, c, ..], rows: [roots, scaled], .. }| {
            let (zero, mut suspects) = (l.splat(0.0), Vec::new());
            for batch in batches(l, matrices, leaf.range) {
                let gathered = batch.gather(b, a);
                let symmetric = gathered.symmetric(a);
                // The symmetric part lies half the asymmetry from each entry. `excess` counts those too far.
                let mut excess = zero;
                for i in 0..n {
                    roots[i] = l.sqrt(gathered.entries[i * n + i]);
                    let allowed = l.mul(roots[i], l.splat(0.5 * asymmetry));
                    let (given, part) = (&gathered.entries[i * n..][..i], &symmetric.lower[i * n..][..i]);
                    for ((out, &root), (&given, &part)) in
                        scaled.iter_mut().zip(roots.iter()).zip(given.iter().zip(part))
                    {
                        *out = l.select(
                            l.less(l.mul(allowed, root), l.abs(l.sub(given, part))),
                            l.splat(1.0),
                            zero,
                        );
                    }
                    excess = l.add(excess, l.dot(&scaled[..i], scaled));
                }
                let (_, inverse) = symmetric.factor_and_invert(b, c);
                // The largest eigenvalue is at most n, and the reciprocal of the least at most the inverse's
                // trace. Any entry that is not finite makes that trace NaN.
                let mut trace = zero;
                for i in 0..n {
                    for (out, &entry) in scaled.iter_mut().zip(&inverse[i * n..][i..n]) {
                        *out = l.mul(entry, roots[i]);
                    }
                    trace = l.add(trace, l.dot(&scaled[..n - i], scaled));
                }
                let room = l.mul_sub(trace, l.splat(n as f64), l.splat(condition));
                let margin = l.select(l.less(zero, excess), zero, room);
                if !all_positive(l, margin) {
                    let is_cleared = |index: &usize| each(&margin)[index - batch.range.start] > 0.0;
                    suspects.extend(batch.range.clone().filter(|index| !is_cleared(index)));
                }
            }
            Ok(suspects)
        },
    )
}
