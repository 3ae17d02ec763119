//! Square roots of ill-conditioned whitened matrices, without leaving the lanes.
//!
//! The decomposition of `W = BBᵀ` is off by ε times its largest eigenvalue. But `M = (VᵀB)(VᵀB)ᵀ` is accurate and
//! nearly diagonal, so with `σᵢ = √Mᵢᵢ` its root is `Mᵢⱼ/(σᵢ + σⱼ)` off the diagonal, to the square of that error.

use crate::batch::Batch;
use crate::lanes::{Lanes, Product, Triangle, transpose};

/// The condition numbers up to which the plain root, and the refined one, leave a Bures–Wasserstein gradient as
/// accurate as a logarithm is at `condition_limit`. Their errors are about `ε·κ^(3/4)` and `ε²·κ^(7/4)`.
pub(super) fn limits(condition_limit: f64) -> (f64, f64) {
    (condition_limit.powf(4.0 / 3.0), 0.1 * (condition_limit / f64::EPSILON).powf(4.0 / 7.0))
}

/// Adds the weighted roots of a decomposed batch to its `sum`, and returns their traces. Lanes past `svd_limit`
/// were decomposed accurately, and stay as they are.
#[inline(always)]
pub(super) fn add_refined<L: Lanes>(
    batch: &mut Batch<'_, L>,
    frame: &[f64],
    weights: L::V,
    svd_limit: f64,
) -> L::V {
    let (l, n, zero) = (batch.l, batch.n, batch.l.splat(0.0));
    let (refines, shrink) = (l.less(zero, batch.margin(svd_limit)), l.div(l.splat(1.0), batch.scale));
    l.product(n, batch.matrix, batch.factor, frame, Product { a: Triangle::Upper, ..Product::FULL });
    for entry in batch.matrix.iter_mut() {
        *entry = l.mul(*entry, shrink);
    }
    l.product(n, batch.factor, batch.vectors, batch.matrix, Product::FULL);
    l.product(n, batch.matrix, batch.factor, batch.factor, Product::SYMMETRIC);
    let (root, roots, factor) = (&mut *batch.matrix, &mut *batch.logs, l.mul(weights, batch.scale));
    let mut trace = zero;
    for i in 0..n {
        roots[i] = l.sqrt(l.select(refines, root[i * n + i], batch.values[i]));
        for j in 0..i {
            let entry = l.select(refines, l.div(root[i * n + j], l.add(roots[i], roots[j])), zero);
            (root[i * n + j], root[j * n + i]) = (l.mul(entry, factor), l.mul(entry, factor));
        }
        root[i * n + i] = l.mul(roots[i], factor);
        trace = l.add(trace, root[i * n + i]);
    }
    transpose(n, batch.factor, batch.vectors);
    l.product(n, batch.vectors, batch.factor, batch.matrix, Product::FULL);
    l.product(n, batch.sum, batch.vectors, batch.factor, Product::ADD_SYMMETRIC);
    trace
}
