//! The Hessian of the Karcher cost, from the eigenvectors of the last pass.
//!
//! With whitened matrices `Vᵢ diag(exp λᵢ) Vᵢᵀ`, it maps `H` to `Σ wᵢ Vᵢ (Kᵢ ∘ VᵢᵀHVᵢ) Vᵢᵀ`, where
//! `Kⱼₖ = δ coth δ` and `δ = (λⱼ − λₖ)/2`.

use std::ops::Range;

use riem_core::Result;

use crate::Matrices;
use crate::aligned::Aligned;
use crate::batch::{Batch, add_to, batches, broadcast, total, with_batch, with_numbers};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, flat, transpose};
use crate::single_precision::Record;

/// Each whitened matrix's eigenvectors, eigenvalues and their logarithms, in the kernel's layout.
#[derive(Default)]
pub struct Eigenbases(Aligned);

impl Eigenbases {
    pub(super) fn stride(n: usize) -> usize {
        Record::for_size(n).map_or(n * n + 2 * n, |record| record.length() / 2)
    }

    /// Keeps a decomposed batch.
    #[inline(always)]
    pub(super) fn store<L: Lanes>(batch: &Batch<'_, L>, kept: &mut [f64]) {
        if let Some(layout) = Record::for_size(batch.n) {
            layout.store(bytemuck::cast_slice_mut(kept), batch);
        } else {
            let parts = [flat(batch.vectors), flat(batch.values), flat(batch.logs)];
            let (vectors, spectrum) = kept.split_at_mut(parts[0].len());
            let (values, logs) = spectrum.split_at_mut(parts[1].len());
            for (kept, part) in [vectors, values, logs].into_iter().zip(parts) {
                kept.copy_from_slice(part);
            }
        }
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
        let (bases, scale) =
            (bases.0.numbers(), direction.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs())));
        let large = Record::for_size(self.n).map(|layout| (layout, layout.padded(direction, scale)));
        let leaf = |range: Range<usize>, _: &mut [f64]| {
            self.tick(0)?;
            Ok(with_lanes!(self.kernel, |lanes| match &large {
                Some((layout, direction)) => {
                    lanes.across(OneByOne { matrices: self, layout: *layout, bases, direction, scale, range })
                }
                None => apply(lanes, self, bases, direction, range),
            }))
        };
        self.reduce((&mut [], 0), 1, &leaf, |mut first, second| {
            add_to(&mut first, &second);
            first
        })
    }
}

struct OneByOne<'a> {
    matrices: &'a Matrices<'a>,
    layout: Record,
    bases: &'a [f64],
    direction: &'a [f32],
    scale: f64,
    range: Range<usize>,
}

impl pulp::WithSimd for OneByOne<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Vec<f64> {
        let Self { matrices, layout, bases, direction, scale, range } = self;
        let (n, records) = (matrices.n, bytemuck::cast_slice::<f64, f32>(bases));
        let mut sum = vec![0.0; n * n];
        with_numbers(
            layout.scratch() / 2,
            #[inline(always)]
            |scratch| {
                for index in range {
                    let weight =
                        scale * matrices.weights.map_or(1.0 / matrices.count() as f64, |all| all[index]);
                    let record = &records[index * layout.length()..][..layout.length()];
                    layout.add_term(
                        simd,
                        record,
                        direction,
                        weight,
                        &mut sum,
                        bytemuck::cast_slice_mut(scratch),
                    );
                }
            },
        );
        total::<crate::single::Single>(n, &sum)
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
