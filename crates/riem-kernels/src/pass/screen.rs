use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::batch::{batches, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, all_positive, each};

impl Matrices<'_> {
    /// The matrices that a quick test cannot clear, in order. Scaled to a unit diagonal, every other one is
    /// finite, symmetric to within `asymmetry`, and has a condition number below `condition`.
    pub fn screen(&self, asymmetry: f64, condition: f64) -> Result<Vec<usize>> {
        let leaf = |range: Range<usize>, _: &mut [f64]| {
            self.tick(range.len())?;
            Ok(with_lanes!(self.kernel, |lanes| screen(lanes, self, range, asymmetry, condition)))
        };
        self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            first.extend(second);
            first
        })
    }
}

fn screen<L: Lanes>(
    l: L,
    matrices: &Matrices<'_>,
    range: Range<usize>,
    asymmetry: f64,
    condition: f64,
) -> Vec<usize> {
    with_batch(
        l,
        matrices.n,
        #[inline(always)]
        |batch| {
            let n = batch.n;
            let mut suspects = Vec::new();
            for range in batches::<L>(range) {
                batch.gather(matrices, &range);
                let mut excess = l.splat(0.0);
                for i in 0..n {
                    batch.values[i] = l.sqrt(batch.factor[i * n + i]);
                    let allowed = l.mul(batch.values[i], l.splat(asymmetry));
                    for j in 0..i {
                        let difference = l.abs(l.sub(batch.factor[i * n + j], batch.factor[j * n + i]));
                        excess = l.max(excess, l.mul_sub(allowed, batch.values[j], difference));
                    }
                }
                batch.symmetrise();
                l.cholesky(n, batch.matrix, batch.factor);
                l.invert(n, batch.matrix, batch.factor, batch.vectors);
                // The largest eigenvalue is at most n, and the reciprocal of the least at most the inverse's
                // trace. Any entry that is not finite makes that trace NaN.
                let mut trace = l.splat(0.0);
                for i in 0..n {
                    for &entry in &batch.vectors[i * n..][i..n] {
                        let scaled = l.mul(entry, batch.values[i]);
                        trace = l.mul_add(scaled, scaled, trace);
                    }
                }
                let room = l.mul_sub(trace, l.splat(n as f64), l.splat(condition));
                let margin = l.select(l.less(l.splat(0.0), excess), l.splat(0.0), room);
                if !all_positive(l, margin) {
                    let is_cleared = |index: &usize| each(&margin)[index - range.start] > 0.0;
                    suspects.extend(range.clone().filter(|index| !is_cleared(index)));
                }
            }
            suspects
        },
    )
}
