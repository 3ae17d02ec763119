//! A "batch" of one large matrix, on faer.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, MatMut, MatRef, Par};

use crate::dense::Dense;
use crate::lanes::{Lanes, Product, Triangle, transpose};

#[derive(Clone, Copy)]
pub(crate) struct Single;

/// faer prefers columns, so it is shown every row-major matrix as its transpose.
fn transposed(rows: &[f64], n: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(rows, n, n)
}

fn transposed_mut(rows: &mut [f64], n: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(rows, n, n)
}

fn structure(triangle: Triangle) -> BlockStructure {
    match triangle {
        Triangle::Full => BlockStructure::Rectangular,
        Triangle::Lower => BlockStructure::TriangularLower,
        Triangle::Upper => BlockStructure::TriangularUpper,
    }
}

macro_rules! scalar {
    ($($name:ident($($argument:ident),*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: f64),*) -> f64 {
            $body
        }
    )*};
}

impl Lanes for Single {
    type V = f64;
    type Mask = bool;
    const ROOMY: bool = false;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    scalar! {
        splat(x) = x;
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        max(a, b) = if a > b { a } else { b };
        min(a, b) = if a < b { a } else { b };
        mul_add(a, b, c) = c + a * b;
        mul_sub(a, b, c) = c - a * b;
        sqrt(a) = a.sqrt();
        abs(a) = a.abs();
    }

    #[inline(always)]
    fn less(self, a: f64, b: f64) -> bool {
        a < b
    }

    #[inline(always)]
    fn select(self, mask: bool, if_true: f64, if_false: f64) -> f64 {
        if mask { if_true } else { if_false }
    }

    #[inline(always)]
    fn any(self, mask: bool) -> bool {
        mask
    }

    fn product(self, n: usize, dst: &mut [f64], a: &[f64], b: &[f64], kind: Product) {
        // The transpose of a·bᵀ is b·aᵀ.
        matmul(
            transposed_mut(dst, n),
            structure(if kind.lower_only { Triangle::Upper } else { Triangle::Full }),
            if kind.accumulate { Accum::Add } else { Accum::Replace },
            transposed(b, n).transpose(),
            structure(kind.b),
            transposed(a, n),
            structure(kind.a).transpose(),
            1.0,
            Par::Seq,
        );
    }

    fn cholesky(self, n: usize, a: &mut [f64], r: &mut [f64]) {
        transpose(n, r, a);
        if f64::cholesky_in_place(transposed_mut(r, n)) {
            (1..n).for_each(|i| r[i * n..][..i].fill(0.0));
        } else {
            r.fill(f64::NAN);
        }
    }

    fn invert(self, n: usize, _: &[f64], r: &[f64], inverse: &mut [f64]) {
        inverse.fill(0.0);
        invert_lower_triangular(transposed_mut(inverse, n), transposed(r, n), Par::Seq);
    }

    fn eigen(self, n: usize, a: &mut [f64], values: &mut [f64], vectors: Option<&mut [f64]>, _: &mut [f64]) {
        let finite = (0..n).all(|i| a[i * n..][..=i].iter().all(|entry| entry.is_finite()));
        let vectors = vectors.map(|rows| transposed_mut(rows, n));
        if !(finite && f64::eigen_into(transposed(a, n).transpose(), values, vectors)) {
            values.fill(f64::NAN);
        }
    }
}
