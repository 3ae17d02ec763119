//! The Hessian of the Karcher cost, from the eigenvectors of the last pass.
//!
//! With whitened matrices `Vᵢ diag(exp λᵢ) Vᵢᵀ`, it maps `H` to `Σ wᵢ Vᵢ (Kᵢ ∘ VᵢᵀHVᵢ) Vᵢᵀ`, where
//! `Kⱼₖ = δ coth δ` and `δ = (λⱼ − λₖ)/2`.
//!
//! It is all in `f32`. Newton's method solves its systems to a few digits only, so a relative error of 1e-7 costs
//! it nothing. Costs and gradients, which decide the result, never come here.

mod one_by_one;
mod side_by_side;

use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::aligned::Aligned;
use crate::batch::Batch;
use crate::kernel::with_lanes;
use crate::lanes::{Arithmetic, Lanes};
use crate::packed::{add_to, symmetric};

/// From this size up, one matrix fills registers well enough by itself.
const FEWEST_ONE_BY_ONE: usize = 25;

/// Each whitened matrix's eigenvectors, eigenvalues and their logarithms, in the kernel's layout.
#[derive(Default)]
pub struct Eigenbases(Aligned);

impl Eigenbases {
    /// The `f64`s of room that each matrix takes.
    pub(super) fn stride(matrices: &Matrices<'_>) -> usize {
        if matrices.n >= FEWEST_ONE_BY_ONE {
            one_by_one::length(matrices.n) / 2
        } else {
            with_lanes!(matrices.kernel, |lanes| side_by_side::length(lanes, matrices.n)) / 2
        }
    }

    /// Keeps a decomposed batch.
    #[inline(always)]
    pub(super) fn store<L: Lanes>(batch: &mut Batch<'_, L>, kept: &mut [f64]) {
        if batch.n >= FEWEST_ONE_BY_ONE {
            one_by_one::store(batch, bytemuck::cast_slice_mut(kept));
        } else {
            side_by_side::store(batch, bytemuck::cast_slice_mut(kept));
        }
    }

    /// The memory that they take for this stack.
    pub fn bytes(matrices: &Matrices<'_>) -> usize {
        matrices.count().next_multiple_of(matrices.kernel.width()) * Self::stride(matrices) * size_of::<f64>()
    }

    pub(super) fn storage(&mut self, matrices: &Matrices<'_>) -> &mut [f64] {
        self.0.at_least(Self::bytes(matrices) / size_of::<f64>())
    }
}

/// The terms of one range of matrices, with the direction and the weights scaled to fit `f32`.
struct Terms<'a> {
    n: usize,
    records: &'a [f32],
    direction: &'a [f32],
    /// One for each matrix, and zeros up to a whole batch.
    weights: &'a [f32],
}

impl Matrices<'_> {
    /// The Hessian applied to the symmetric `direction`, at the frame of the pass that filled `bases`.
    pub fn hessian(&self, bases: &Eigenbases, direction: &[f64]) -> Result<Vec<f64>> {
        let (n, stride, scale) = (self.n, Eigenbases::stride(self), largest(direction));
        let width = if n >= FEWEST_ONE_BY_ONE { one_by_one::padded(n) } else { n };
        let mut rows = vec![0.0; n * width];
        for (out, row) in rows.chunks_exact_mut(width).zip(direction.chunks_exact(n)) {
            out.iter_mut().zip(row).for_each(|(out, entry)| *out = (entry / scale) as f32);
        }
        let leaf = |range: Range<usize>, _: &mut [f64]| {
            self.tick(0)?;
            let (mut weights, heaviest) = self.relative_weights(&range);
            let used = if n >= FEWEST_ONE_BY_ONE { 1 } else { self.kernel.width() };
            weights.resize(range.len().next_multiple_of(used), 0.0);
            let records =
                bytemuck::cast_slice(&bases.0.numbers()[range.start * stride..][..weights.len() * stride]);
            let terms = Terms { n, records, direction: &rows, weights: &weights };
            let mut sum = with_lanes!(self.kernel, |lanes| if n >= FEWEST_ONE_BY_ONE {
                one_by_one::sum(lanes.instruction_set(), &terms)
            } else {
                side_by_side::sum(lanes.floats(), used, &terms)
            });
            sum.iter_mut().for_each(|entry| *entry *= heaviest * scale);
            Ok(sum)
        };
        let lower = self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            add_to(&mut first, &second);
            first
        })?;
        Ok(symmetric(n, &lower))
    }

    /// The weights in `range` as fractions of the largest, and that largest.
    fn relative_weights(&self, range: &Range<usize>) -> (Vec<f32>, f64) {
        let Some(all) = self.weights else { return (vec![1.0; range.len()], 1.0 / self.count() as f64) };
        let heaviest = largest(&all[range.clone()]);
        (all[range.clone()].iter().map(|weight| (weight / heaviest) as f32).collect(), heaviest)
    }
}

fn largest(numbers: &[f64]) -> f64 {
    numbers.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()))
}

/// `δ coth δ`, for two pairs of an eigenvalue and its logarithm.
#[inline(always)]
fn stretch<F: Arithmetic<Number = f32>>(f: F, (a, log_a): (F::V, F::V), (b, log_b): (F::V, F::V)) -> F::V {
    let delta = f.mul(f.splat(0.5), f.abs(f.sub(log_a, log_b)));
    // The quotient cancels for close eigenvalues, where the series is exact enough.
    let (square, mut near) = (f.mul(delta, delta), f.splat(-1.0 / 4725.0));
    for coefficient in [2.0 / 945.0, -1.0 / 45.0, 1.0 / 3.0, 1.0] {
        near = f.mul_add(near, square, f.splat(coefficient));
    }
    let (far, bound) = (f.div(f.mul(delta, f.add(a, b)), f.abs(f.sub(a, b))), f.add(delta, f.splat(1.0)));
    // The bound stands in where both eigenvalues underflow.
    f.select(f.less(delta, f.splat(0.5)), near, f.select(f.less(far, bound), far, bound))
}
