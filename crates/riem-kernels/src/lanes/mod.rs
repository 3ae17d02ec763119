//! Linear algebra on several matrices at once, one per SIMD lane.
//!
//! A batch of `n × n` matrices is a row-major slice of `n²` vectors. Every lane runs the same instructions, so
//! there are no shuffles, and a branch on the data becomes a select.

mod cholesky;
mod eigen;
mod logarithm;
mod product;
pub(crate) mod spectrum;
mod tridiagonal;
mod wide;

use bytemuck::Pod;
pub(crate) use logarithm::logarithms;
pub(crate) use product::{Product, Triangle};
pub(crate) use wide::Wide;

/// Arithmetic on a vector of lanes, and the O(n³) operations on a batch.
///
/// The arithmetic compiles to SIMD instructions only when inlined into [`run`](Self::run).
pub(crate) trait Lanes: Copy + Send + Sync {
    type V: Pod;
    type Mask: Copy;
    const WIDTH: usize = size_of::<Self::V>() / size_of::<f64>();
    /// Whether sixteen accumulators and their operands fit in registers.
    const ROOMY: bool;

    /// Runs `work` with this instruction set enabled.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;

    /// Runs `work` on this instruction set's own registers, for code that holds one matrix across the lanes.
    fn across<W: pulp::WithSimd>(self, work: W) -> W::Output;

    fn splat(self, x: f64) -> Self::V;
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    fn div(self, a: Self::V, b: Self::V) -> Self::V;
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    fn min(self, a: Self::V, b: Self::V) -> Self::V;
    /// `c + a·b`.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    /// `c − a·b`.
    fn mul_sub(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    fn sqrt(self, a: Self::V) -> Self::V;
    fn abs(self, a: Self::V) -> Self::V;
    /// `a < b`, which is false for a NaN.
    fn less(self, a: Self::V, b: Self::V) -> Self::Mask;
    fn select(self, mask: Self::Mask, if_true: Self::V, if_false: Self::V) -> Self::V;
    fn any(self, mask: Self::Mask) -> bool;

    /// `dst ← a·bᵀ`, or the variant that `kind` asks for.
    fn product(self, n: usize, dst: &mut [Self::V], a: &[Self::V], b: &[Self::V], kind: Product) {
        product::product(self, n, dst, a, b, kind);
    }

    /// Factors the lower triangle of `a` as `rᵀr`, with `r` upper triangular, and overwrites `a`. In a lane
    /// that is not positive definite, `r` is not finite or has a zero pivot.
    fn cholesky(self, n: usize, a: &mut [Self::V], r: &mut [Self::V]) {
        cholesky::factor(self, n, a, r);
    }

    /// `inverse ← r⁻¹`, from `a` and `r` as [`cholesky`](Self::cholesky) left them.
    fn invert(self, n: usize, a: &[Self::V], _r: &[Self::V], inverse: &mut [Self::V]) {
        cholesky::invert(self, n, a, inverse);
    }

    /// The eigenvalues, in any order, of the lower triangle of `a`, which is near unit scale and is overwritten.
    /// The eigenvectors are the rows of `vectors`, orthogonal to about ε times `gap_limit`, which may be 0. `work`
    /// holds `5n` entries. On failure the values are NaN.
    fn eigen(
        self,
        n: usize,
        a: &mut [Self::V],
        values: &mut [Self::V],
        vectors: Option<&mut [Self::V]>,
        gap_limit: f64,
        work: &mut [Self::V],
    ) {
        eigen::decompose(self, n, a, values, vectors, gap_limit, work);
    }
}

/// The lanes of some vectors as plain numbers: lane `l` of entry `i` is at `i·WIDTH + l`.
#[inline(always)]
pub(crate) fn flat<V: Pod>(vectors: &[V]) -> &[f64] {
    bytemuck::cast_slice(vectors)
}

#[inline(always)]
pub(crate) fn flat_mut<V: Pod>(vectors: &mut [V]) -> &mut [f64] {
    bytemuck::cast_slice_mut(vectors)
}

/// The lanes of one vector.
#[inline(always)]
pub(crate) fn each<V: Pod>(vector: &V) -> &[f64] {
    flat(std::slice::from_ref(vector))
}

#[inline(always)]
pub(crate) fn each_mut<V: Pod>(vector: &mut V) -> &mut [f64] {
    flat_mut(std::slice::from_mut(vector))
}

#[inline(always)]
pub(crate) fn dot<L: Lanes>(l: L, a: &[L::V], b: &[L::V]) -> L::V {
    let mut sum = l.splat(0.0);
    for (&x, &y) in a.iter().zip(b) {
        sum = l.mul_add(x, y, sum);
    }
    sum
}

#[inline(always)]
pub(crate) fn transpose<V: Copy>(n: usize, dst: &mut [V], source: &[V]) {
    for i in 0..n {
        for (j, entry) in dst[i * n..][..n].iter_mut().enumerate() {
            *entry = source[j * n + i];
        }
    }
}
