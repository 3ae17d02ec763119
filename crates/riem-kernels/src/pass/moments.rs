use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::batch::{batches, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, Triangle, each_mut, exponentials, flat_mut, logarithms};
use crate::packed::{add_to, symmetric, total};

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
        let packed = self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            add_to(&mut first.arithmetic, &second.arithmetic);
            add_to(&mut first.inverse, &second.inverse);
            first.log_determinant += second.log_determinant;
            first
        })?;
        let (arithmetic, inverse) =
            (symmetric(self.n, &packed.arithmetic), symmetric(self.n, &packed.inverse));
        Ok(Moments { arithmetic, inverse, ..packed })
    }
}

/// With the matrices as packed lower triangles.
fn moments<L: Lanes>(l: L, matrices: &Matrices<'_>, range: Range<usize>) -> Moments {
    with_batch(
        l,
        matrices.n,
        #[inline(always)]
        |batch| {
            let n = batch.n;
            let zero = l.splat(0.0);
            batch.sum.fill(zero);
            let (mut arithmetic, mut half_log_determinant) = (vec![0.0; n * (n + 1) / 2], zero);
            for range in batches::<L>(range) {
                let weights = batch.weights(matrices, &range);
                batch.gather(matrices, &range);
                batch.symmetrise();
                for i in 0..n {
                    for j in i * n..=i * n + i {
                        batch.vectors[j] = batch.matrix[j];
                    }
                }
                l.cholesky(n, batch.matrix, batch.factor);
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
                exponentials(each_mut(&mut root));
                let root_weights = l.sqrt(weights);
                let (up, down) = (l.mul(root, root_weights), l.div(root_weights, root));
                for i in 0..n {
                    for (sum, &entry) in
                        arithmetic[i * (i + 1) / 2..].iter_mut().zip(&batch.vectors[i * n..][..=i])
                    {
                        *sum += l.sum(l.mul(l.mul(entry, down), down));
                    }
                }
                l.invert(n, batch.matrix, batch.factor, batch.vectors);
                for i in 0..n {
                    for entry in &mut batch.vectors[i * n..][i..n] {
                        *entry = l.mul(*entry, up);
                    }
                }
                let kind = Product { a: Triangle::Upper, b: Triangle::Upper, ..Product::ADD_SYMMETRIC };
                l.product(n, batch.sum, batch.vectors, batch.vectors, kind);
            }
            Moments {
                arithmetic,
                inverse: total(l, n, batch.sum),
                log_determinant: 2.0 * l.sum(half_log_determinant),
            }
        },
    )
}
