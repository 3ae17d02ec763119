use crate::algebra::{Algebra, Product, Triangle};

/// The row-major `F` that takes a matrix `A` to `F·A·Fᵀ`, and where its non-zero entries are.
#[derive(Clone, Copy)]
pub(crate) enum Frame<'a, V> {
    /// The same in every lane.
    Shared(&'a [f64], Triangle),
    /// Each lane has its own.
    Own(&'a [V], Triangle),
}

impl<'a, V: bytemuck::Pod> Frame<'a, V> {
    pub(crate) fn new(matrix: &'a [f64], n: usize) -> Self {
        Self::Shared(matrix, Triangle::of(matrix, n))
    }

    #[inline(always)]
    pub(super) fn entry<L: Algebra<V = V>>(self, l: L, at: usize) -> V {
        match self {
            Self::Shared(entries, _) => l.splat(entries[at]),
            Self::Own(entries, _) => entries[at],
        }
    }

    /// `dst ← F·Rᵀ` for an upper triangular `R`. Returns where that may be non-zero.
    #[inline(always)]
    pub(crate) fn apply<L: Algebra<V = V>>(self, l: L, n: usize, dst: &mut [V], upper: &[V]) -> Triangle {
        let (Self::Shared(_, triangle) | Self::Own(_, triangle)) = self;
        let kind = Product { a: triangle, b: Triangle::Upper, ..Product::FULL };
        match self {
            Self::Shared(entries, _) => l.product(n, dst, entries, upper, kind),
            Self::Own(entries, _) => l.product(n, dst, entries, upper, kind),
        }
        if triangle == Triangle::Lower { triangle } else { Triangle::Full }
    }
}
