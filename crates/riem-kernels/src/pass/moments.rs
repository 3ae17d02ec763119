use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::batch::{add_to, batches, total, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, Triangle, each, each_mut, flat_mut, logarithms};

/// Weighted sums over the matrices, each scaled to determinant 1. They give a start for the mean.
pub struct Moments {
    /// The sum of the scaled matrices.
    pub arithmetic: Vec<f64>,
    /// The sum of their inverses.
    pub inverse: Vec<f64>,
    /// The sum of the log-determinants before scaling.
    pub log_determinant: f64,
}

impl Matrices<'_> {
    /// The [`Moments`] of the stack. No matrix is decomposed.
    pub fn moments(&self) -> Result<Moments> {
        let leaf = |range: Range<usize>, _: &mut [f64]| {
            self.tick(range.len())?;
            Ok(with_lanes!(self.kernel, |lanes| moments(lanes, self, range)))
        };
        self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            add_to(&mut first.arithmetic, &second.arithmetic);
            add_to(&mut first.inverse, &second.inverse);
            first.log_determinant += second.log_determinant;
            first
        })
    }
}

fn moments<L: Lanes>(l: L, matrices: &Matrices<'_>, range: Range<usize>) -> Moments {
    let n = matrices.n;
    with_batch(
        l,
        n,
        #[inline(always)]
        |batch| {
            let zero = l.splat(0.0);
            batch.sum.fill(zero);
            batch.frame.fill(zero);
            let mut half_log_determinant = zero;
            for range in batches::<L>(range) {
                let weights = batch.weights(matrices, &range);
                batch.gather(matrices, &range);
                batch.symmetrise();
                batch.vectors.copy_from_slice(batch.matrix);
                l.cholesky(n, batch.matrix, batch.factor);
                l.invert(n, batch.matrix, batch.factor, batch.whitened);
                for i in 0..n {
                    batch.logs[i] = batch.factor[i * n + i];
                }
                logarithms(flat_mut(batch.logs));
                let mut log = zero;
                for &pivot in batch.logs.iter() {
                    log = l.add(log, pivot);
                }
                half_log_determinant = l.mul_add(weights, log, half_log_determinant);
                // The square root of the scale, applied twice, so that no intermediate overflows.
                let mut root = l.div(log, l.splat(n as f64));
                for lane in each_mut(&mut root) {
                    *lane = lane.exp();
                }
                let (up, down) = (l.mul(root, l.sqrt(weights)), l.div(l.sqrt(weights), root));
                for i in 0..n {
                    for j in i * n..=i * n + i {
                        batch.frame[j] = l.mul_add(l.mul(batch.vectors[j], down), down, batch.frame[j]);
                    }
                    for entry in &mut batch.whitened[i * n..][i..n] {
                        *entry = l.mul(*entry, up);
                    }
                }
                let kind = Product { a: Triangle::Upper, b: Triangle::Upper, ..Product::ADD_SYMMETRIC };
                l.product(n, batch.sum, batch.whitened, batch.whitened, kind);
            }
            Moments {
                arithmetic: total::<L>(n, batch.frame),
                inverse: total::<L>(n, batch.sum),
                log_determinant: 2.0 * each(&half_log_determinant).iter().sum::<f64>(),
            }
        },
    )
}
