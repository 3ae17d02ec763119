//! Linear algebra on several matrices at once, one per SIMD lane.
//!
//! A batch of `n × n` matrices is a row-major slice of `n²` vectors. Every lane runs the same instructions, so
//! there are no shuffles, and a branch on the data becomes a select.

mod arithmetic;
mod cholesky;
mod eigen;
mod elementary;
mod instructions;
mod product;
mod reflect;
mod registers;
pub(crate) mod spectrum;
mod tridiagonal;

pub(crate) use arithmetic::Arithmetic;
use bytemuck::Pod;
pub(crate) use elementary::{exponentials, logarithms};
pub(crate) use instructions::{InstructionSet, MOST_LANES, transpose_registers};
pub(crate) use product::{Product, Triangle, product};
pub(crate) use registers::{Doubles, Floats};

/// Lanes of `f64`, with the operations on a whole batch. These too belong inside [`Arithmetic::run`].
pub(crate) trait Lanes: Arithmetic<Number = f64> {
    type Set: InstructionSet;
    /// One register of `f32` in the same instruction set.
    type Floats: Arithmetic<Number = f32>;

    fn instruction_set(self) -> Self::Set;

    fn floats(self) -> Self::Floats;

    /// See [`InstructionSet::reciprocal_root`].
    fn reciprocal_root(self, a: Self::V) -> Self::V;

    /// A register of the lanes from `first` on, rounded to `f32`. Any lanes left over are finite if these are.
    fn narrow(self, a: Self::V, first: usize) -> <Self::Floats as Arithmetic>::V;

    /// Fills each lane from the next `dst.len()` of `sources`. Unused lanes repeat the last, so that they stay
    /// harmless.
    fn gather(self, dst: &mut [Self::V], sources: &[f64]);

    /// Hands `sink` a lane, a position, and that lane's numbers from there on, until all were seen at least once.
    fn scatter(self, source: &[Self::V], sink: impl FnMut(usize, usize, &[f64]));

    /// See [`product()`].
    #[inline(always)]
    fn product<A: Pod, B: Pod>(self, n: usize, dst: &mut [Self::V], a: &[A], b: &[B], kind: Product) {
        product(self, n, dst, a, b, kind);
    }

    /// Factors the lower triangle of `a` as `rᵀr`, with `r` upper triangular, and overwrites `a`. In a lane
    /// that is not positive definite, `r` is not finite or has a zero pivot.
    #[inline(always)]
    fn cholesky(self, n: usize, a: &mut [Self::V], r: &mut [Self::V]) {
        self.step(
            #[inline(always)]
            move || cholesky::factor(self, n, a, r),
        );
    }

    /// `inverse ← r⁻¹`, from `a` and `r` as [`cholesky`](Self::cholesky) left them.
    #[inline(always)]
    fn invert(self, n: usize, a: &[Self::V], _r: &[Self::V], inverse: &mut [Self::V]) {
        self.step(
            #[inline(always)]
            move || cholesky::invert(self, n, a, inverse),
        );
    }

    /// The eigenvalues, in any order, of the lower triangle of `a`, which is near unit scale and is overwritten.
    /// The eigenvectors are the rows of `vectors`, orthogonal to about ε times `gap_limit`, which may be 0. `work`
    /// holds [`WORK`]`·n` entries. On failure the values are NaN.
    #[inline(always)]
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

/// The rows of scratch that [`Lanes::eigen`] needs.
pub(crate) const WORK: usize = 8;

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

/// Whether every lane is positive, and so no NaN.
#[inline(always)]
pub(crate) fn all_positive<L: Lanes>(l: L, a: L::V) -> bool {
    let (zero, one) = (l.splat(0.0), l.splat(1.0));
    !l.any(l.less(l.select(l.less(zero, a), one, zero), one))
}

#[inline(always)]
pub(crate) fn dot<L: Lanes>(l: L, a: &[L::V], b: &[L::V]) -> L::V {
    let mut sum = l.splat(0.0);
    for (&x, &y) in a.iter().zip(b) {
        sum = l.mul_add(x, y, sum);
    }
    sum
}

/// Calls `visit` with the row and the position of each entry, and its mirror image's position. It takes four rows at a
/// time, as the entries of one whole column would evict each other from the cache.
#[inline(always)]
pub(crate) fn mirror(n: usize, mut visit: impl FnMut(usize, usize, usize)) {
    for first in (0..n / 4).map(|strip| 4 * strip) {
        for j in 0..n {
            for i in 0..4 {
                visit(first + i, (first + i) * n + j, j * n + first + i);
            }
        }
    }
    for i in n / 4 * 4..n {
        for j in 0..n {
            visit(i, i * n + j, j * n + i);
        }
    }
}

#[inline(always)]
pub(crate) fn transpose<V: Copy>(n: usize, dst: &mut [V], source: &[V]) {
    mirror(
        n,
        #[inline(always)]
        |_, at, image| dst[image] = source[at],
    );
}
