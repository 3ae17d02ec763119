//! The Hessian of the Karcher cost, from the eigenvectors of the last pass.
//!
//! With whitened matrices `Vᵢ diag(exp λᵢ) Vᵢᵀ`, it maps `H` to `Σ wᵢ Vᵢ (Kᵢ ∘ VᵢᵀHVᵢ) Vᵢᵀ`, where
//! `Kⱼₖ = δ coth δ` and `δ = (λⱼ − λₖ)/2`.

use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::batch::{Aligned, add_to, batches, broadcast, total, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, transpose};

/// Each whitened matrix's eigenvectors, eigenvalues and their logarithms, in the kernel's layout.
#[derive(Default)]
pub struct Eigenbases(Aligned);

impl Eigenbases {
    pub(super) fn stride(n: usize) -> usize {
        n * n + 2 * n
    }

    /// The memory that they take for this stack.
    pub fn bytes(matrices: &Matrices<'_>) -> usize {
        matrices.count().next_multiple_of(matrices.kernel.width())
            * Self::stride(matrices.n)
            * size_of::<f64>()
    }

    pub(super) fn storage(&mut self, matrices: &Matrices<'_>) -> &mut [f64] {
        self.0.at_least(Self::bytes(matrices) / size_of::<f64>())
    }
}

impl Matrices<'_> {
    /// The Hessian applied to the symmetric `direction`, at the frame of the pass that filled `bases`.
    pub fn hessian(&self, bases: &Eigenbases, direction: &[f64]) -> Result<Vec<f64>> {
        let leaf = |range: Range<usize>, _: &mut [f64]| {
            self.tick(0)?;
            Ok(with_lanes!(self.kernel, |lanes| apply(lanes, self, bases.0.numbers(), direction, range)))
        };
        self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            add_to(&mut first, &second);
            first
        })
    }
}

fn apply<L: Lanes>(
    l: L,
    matrices: &Matrices<'_>,
    bases: &[f64],
    direction: &[f64],
    range: Range<usize>,
) -> Vec<f64> {
    let (n, stride) = (matrices.n, Eigenbases::stride(matrices.n));
    with_batch(
        l,
        n,
        #[inline(always)]
        |batch| {
            broadcast(l, batch.frame, direction);
            batch.sum.fill(l.splat(0.0));
            for range in batches::<L>(range) {
                let weights = batch.weights(matrices, &range);
                let kept: &[L::V] = bytemuck::cast_slice(&bases[range.start * stride..][..stride * L::WIDTH]);
                let (rows, spectrum) = kept.split_at(n * n);
                let (values, logs) = spectrum.split_at(n);
                let (half, rotated) = (&mut *batch.factor, &mut *batch.matrix);
                l.product(n, half, rows, batch.frame, Product::FULL);
                l.product(n, rotated, half, rows, Product::SYMMETRIC);
                for j in 0..n {
                    for k in 0..j {
                        let delta = l.mul(l.splat(0.5), l.sub(logs[j], logs[k]));
                        let far =
                            l.div(l.mul(delta, l.add(values[j], values[k])), l.sub(values[j], values[k]));
                        // The quotient cancels for close eigenvalues, where the series is exact enough.
                        let near = l.mul_add(l.mul(delta, delta), l.splat(1.0 / 3.0), l.splat(1.0));
                        let stretch = l.select(l.less(l.abs(delta), l.splat(2e-3)), near, far);
                        rotated[j * n + k] = l.mul(rotated[j * n + k], l.mul(stretch, weights));
                        rotated[k * n + j] = rotated[j * n + k];
                    }
                    rotated[j * n + j] = l.mul(rotated[j * n + j], weights);
                }
                transpose(n, batch.vectors, rows);
                l.product(n, half, batch.vectors, rotated, Product::FULL);
                l.product(n, batch.sum, half, batch.vectors, Product::ADD_SYMMETRIC);
            }
            total::<L>(n, batch.sum)
        },
    )
}
