//! One matrix at a time, on faer's low-level sequential calls.
//!
//! The methods of [`Dense`] are compiled here, once for each scalar type, so that other crates do not instantiate
//! faer again. They also guard against faer 0.24's faults: its eigensolver is wrong for large matrices far from
//! unit scale, takes seconds to fail on a NaN, and its SVD can fail on ordinary input.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting::factor as lu;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::linalg::{householder, matmul, qr, triangular_inverse, triangular_solve};
use faer::{Accum, Col, Conj, Mat, MatMut, MatRef, Par};
use riem_core::{Error, Real, Result};

use crate::heap::zeros;
use crate::{entrywise, jacobi};

/// A symmetric matrix as `vectors · diag(values) · vectorsᵀ`, with the values ascending.
pub struct Eigen<T> {
    /// The eigenvalues.
    pub values: Vec<T>,
    /// The eigenvectors, as columns.
    pub vectors: Mat<T>,
}

/// A matrix with no more columns than rows as `u · diag(values) · vᵀ`, with the values descending.
pub struct Svd<T> {
    /// The left singular vectors.
    pub u: Mat<T>,
    /// The singular values.
    pub values: Vec<T>,
    /// The right singular vectors.
    pub v: Mat<T>,
}

/// Factorisations for `f32` and `f64`.
pub trait Dense: Real + faer::traits::RealField {
    /// `dst ← a·b`.
    fn product_into(dst: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>);
    /// `dst ← dst − a·b`.
    fn subtract_product(dst: MatMut<'_, Self>, a: MatRef<'_, Self>, b: MatRef<'_, Self>);
    /// Overwrites the lower triangle with its Cholesky factor, or returns false.
    fn cholesky_in_place(a: MatMut<'_, Self>) -> bool;
    /// The inverse of a lower triangular matrix.
    fn invert_lower(lower: MatRef<'_, Self>) -> Mat<Self>;
    /// Overwrites `a` with the LU factors of its rows in the returned order.
    fn lu_in_place(a: MatMut<'_, Self>) -> Vec<usize>;
    /// `b ← (LU)⁻¹·b`.
    fn solve_in_place(factors: MatRef<'_, Self>, b: MatMut<'_, Self>);
    /// Decomposes the lower triangle of a finite matrix near unit scale, or returns false.
    fn eigen_into(a: MatRef<'_, Self>, values: &mut [Self], vectors: Option<MatMut<'_, Self>>) -> bool;
    /// faer's thin SVD of a finite matrix near unit scale.
    fn unchecked_svd(a: MatRef<'_, Self>) -> Option<Svd<Self>>;
    /// The thin QR factorisation, with R's diagonal not negative.
    fn qr(a: MatRef<'_, Self>) -> (Mat<Self>, Mat<Self>);
}

macro_rules! impl_dense {
    ($t:ty) => {
        impl Dense for $t {
            #[inline(never)]
            fn product_into(dst: MatMut<'_, $t>, a: MatRef<'_, $t>, b: MatRef<'_, $t>) {
                matmul::matmul(dst, Accum::Replace, a, b, 1.0, Par::Seq);
            }

            #[inline(never)]
            fn subtract_product(dst: MatMut<'_, $t>, a: MatRef<'_, $t>, b: MatRef<'_, $t>) {
                matmul::matmul(dst, Accum::Add, a, b, -1.0, Par::Seq);
            }

            #[inline(never)]
            fn cholesky_in_place(a: MatMut<'_, $t>) -> bool {
                let scratch = llt::cholesky_in_place_scratch::<$t>(a.nrows(), Par::Seq, Default::default());
                let mut buffer = MemBuffer::new(scratch);
                let stack = MemStack::new(&mut buffer);
                llt::cholesky_in_place(a, Default::default(), Par::Seq, stack, Default::default()).is_ok()
            }

            #[inline(never)]
            fn invert_lower(lower: MatRef<'_, $t>) -> Mat<$t> {
                let mut inverse = Mat::zeros(lower.nrows(), lower.ncols());
                triangular_inverse::invert_lower_triangular(inverse.as_mut(), lower, Par::Seq);
                inverse
            }

            #[inline(never)]
            fn lu_in_place(a: MatMut<'_, $t>) -> Vec<usize> {
                let n = a.nrows();
                let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
                let scratch = lu::lu_in_place_scratch::<usize, $t>(n, n, Par::Seq, Default::default());
                with_scratch(scratch, |stack| {
                    lu::lu_in_place(a, &mut order, &mut inverse, Par::Seq, stack, Default::default());
                });
                order
            }

            #[inline(never)]
            fn solve_in_place(factors: MatRef<'_, $t>, mut b: MatMut<'_, $t>) {
                triangular_solve::solve_unit_lower_triangular_in_place(factors, b.as_mut(), Par::Seq);
                triangular_solve::solve_upper_triangular_in_place(factors, b, Par::Seq);
            }

            #[inline(never)]
            fn eigen_into(a: MatRef<'_, $t>, values: &mut [$t], vectors: Option<MatMut<'_, $t>>) -> bool {
                let wanted =
                    if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
                let scratch =
                    evd::self_adjoint_evd_scratch::<$t>(a.nrows(), wanted, Par::Seq, Default::default());
                let values = faer::ColMut::from_slice_mut(values).as_diagonal_mut();
                with_scratch(scratch, |stack| {
                    evd::self_adjoint_evd(a, values, vectors, Par::Seq, stack, Default::default()).is_ok()
                })
            }

            #[inline(never)]
            fn unchecked_svd(a: MatRef<'_, $t>) -> Option<Svd<$t>> {
                let ((rows, columns), thin) = (a.shape(), ComputeSvdVectors::Thin);
                let (mut u, mut v) = (Mat::zeros(rows, columns), Mat::zeros(columns, columns));
                let mut values = Col::zeros(columns);
                let scratch = svd::svd_scratch::<$t>(rows, columns, thin, thin, Par::Seq, Default::default());
                with_scratch(scratch, |stack| {
                    let (s, u, v) = (values.as_diagonal_mut(), Some(u.as_mut()), Some(v.as_mut()));
                    svd::svd(a, s, u, v, Par::Seq, stack, Default::default()).ok()
                })?;
                Some(Svd { u, values: values.iter().copied().collect(), v })
            }

            #[inline(never)]
            fn qr(a: MatRef<'_, $t>) -> (Mat<$t>, Mat<$t>) {
                use qr::no_pivoting::factor;
                let (rows, columns) = a.shape();
                let block = factor::recommended_block_size::<$t>(rows, columns);
                let (mut packed, mut blocks) = (a.to_owned(), Mat::zeros(block, columns));
                let mut q = Mat::identity(rows, columns);
                let scratch =
                    factor::qr_in_place_scratch::<$t>(rows, columns, block, Par::Seq, Default::default()).or(
                        householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<$t>(
                            rows, block, columns,
                        ),
                    );
                with_scratch(scratch, |stack| {
                    factor::qr_in_place(
                        packed.as_mut(),
                        blocks.as_mut(),
                        Par::Seq,
                        stack,
                        Default::default(),
                    );
                    householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
                        packed.as_ref(),
                        blocks.as_ref(),
                        Conj::No,
                        q.as_mut(),
                        Par::Seq,
                        stack,
                    );
                });
                let sign = |k: usize| <$t>::copysign(1.0, packed[(k, k)]);
                let r = Mat::from_fn(
                    columns,
                    columns,
                    |i, j| if i <= j { sign(i) * packed[(i, j)] } else { 0.0 },
                );
                (Mat::from_fn(rows, columns, |i, j| sign(j) * q[(i, j)]), r)
            }
        }
    };
}
impl_dense!(f32);
impl_dense!(f64);

/// Lends this thread's scratch, which is kept so that repeated calls touch no fresh pages.
pub(crate) fn with_scratch<R>(needed: faer::dyn_stack::StackReq, work: impl FnOnce(&mut MemStack) -> R) -> R {
    thread_local!(static SCRATCH: std::cell::Cell<Option<MemBuffer>> = const { std::cell::Cell::new(None) });
    let kept = SCRATCH.take().and_then(|mut kept| MemStack::new(&mut kept).can_hold(needed).then_some(kept));
    let mut buffer = kept.unwrap_or_else(|| MemBuffer::new(needed));
    let result = work(MemStack::new(&mut buffer));
    SCRATCH.set(Some(buffer));
    result
}

/// `a·b`.
pub fn product<T: Dense>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut result = zeros(a.nrows(), b.ncols());
    T::product_into(result.as_mut(), a, b);
    result
}

/// `a·s·aᵀ` for a symmetric `s`, symmetric to the bit.
pub fn congruence<T: Dense>(a: MatRef<'_, T>, s: MatRef<'_, T>) -> Mat<T> {
    symmetric_part(product(product(a, s).as_ref(), a.transpose()).as_ref())
}

/// `a·aᵀ`, symmetric to the bit.
pub fn gram<T: Dense>(a: MatRef<'_, T>) -> Mat<T> {
    symmetric_part(product(a, a.transpose()).as_ref())
}

/// `(a + aᵀ)/2`.
pub fn symmetric_part<T: Dense>(a: MatRef<'_, T>) -> Mat<T> {
    let half = T::of(0.5);
    // Halving first cannot overflow, and leaves equal entries as they are unless they are subnormal.
    let average = |x: T, y: T| half * x + half * y;
    let by_columns = if a.row_stride() == 1 { a } else { a.transpose() };
    let mut part = by_columns.transpose().to_owned();
    if by_columns.row_stride() == 1 {
        entrywise::update(part.as_mut(), by_columns, average);
    } else {
        faer::zip!(part.as_mut(), by_columns).for_each(|faer::unzip!(x, y)| *x = average(*x, *y));
    }
    part
}

/// `a·diag(scale(0), scale(1), …)`.
pub fn scale_columns<T: Dense>(a: MatRef<'_, T>, scale: impl Fn(usize) -> T) -> Mat<T> {
    let scales: Vec<T> = (0..a.ncols()).map(scale).collect();
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] * scales[j])
}

/// `factor·a`.
pub fn scaled<T: Dense>(factor: T, a: MatRef<'_, T>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| factor * a[(i, j)])
}

/// The entries, row by row.
pub fn to_rows<T: Dense>(a: MatRef<'_, T>) -> Vec<T> {
    let mut rows = Vec::with_capacity(a.nrows() * a.ncols());
    a.row_iter().for_each(|row| rows.extend(row.iter().copied()));
    rows
}

/// A view of `n × n` entries stored row by row.
pub fn square<T>(rows: &[T], n: usize) -> MatRef<'_, T> {
    MatRef::from_row_major_slice(rows, n, n)
}

/// The Cholesky factor of the lower triangle of `a`, if it is finite and positive definite.
pub fn cholesky<T: Dense>(a: MatRef<'_, T>) -> Option<Mat<T>> {
    let n = a.nrows();
    let mut factor = a.to_owned();
    let succeeded = T::cholesky_in_place(factor.as_mut());
    (1..n).for_each(|j| factor.col_as_slice_mut(j)[..j].fill(T::zero()));
    (succeeded && factor.is_all_finite()).then_some(factor)
}

/// A lower triangular `l` with `l·lᵀ = g·gᵀ`, found without squaring `g`'s condition number.
pub fn triangular_factor<T: Dense>(g: MatRef<'_, T>) -> Mat<T> {
    let is_factor = |j: usize| g[(j, j)] > T::zero() && (0..j).all(|i| g[(i, j)] == T::zero());
    if g.nrows() == g.ncols() && (0..g.ncols()).all(is_factor) {
        return g.to_owned();
    }
    // Unit rows keep the reflections clear of overflow.
    let sizes: Vec<T> = g.row_iter().map(|row| largest(row.as_mat())).collect();
    let r = T::qr(scale_columns(g.transpose(), |i| sizes[i].recip()).as_ref()).1;
    Mat::from_fn(g.nrows(), g.nrows(), |i, j| r[(j, i)] * sizes[i])
}

fn largest<T: Dense>(a: MatRef<'_, T>) -> T {
    a.col_iter().fold(T::zero(), |most, column| column.iter().fold(most, |most, x| most.max(x.abs())))
}

/// `a` divided by a power of two that brings it near unit scale, and that power.
fn normalised<T: Dense>(a: MatRef<'_, T>) -> Result<(Mat<T>, T)> {
    if !a.is_all_finite() {
        return Err(Error::domain("a matrix has an entry that is not finite"));
    }
    let scale = largest(a).max(T::min_positive_value()).log2().floor().exp2();
    Ok((Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / scale), scale))
}

fn decompose<T: Dense>(a: MatRef<'_, T>, vectors: Option<MatMut<'_, T>>) -> Result<Vec<T>> {
    let (unit, scale) = normalised(a)?;
    let mut values = vec![T::zero(); a.nrows()];
    if !T::eigen_into(unit.as_ref(), &mut values, vectors) {
        return Err(Error::domain("an eigendecomposition did not converge"));
    }
    values.iter_mut().for_each(|value| *value *= scale);
    Ok(values)
}

/// The eigendecomposition of the symmetric matrix in the lower triangle of `a`.
pub fn eigen<T: Dense>(a: MatRef<'_, T>) -> Result<Eigen<T>> {
    let mut vectors = Mat::zeros(a.nrows(), a.nrows());
    Ok(Eigen { values: decompose(a, Some(vectors.as_mut()))?, vectors })
}

/// The ascending eigenvalues of the symmetric matrix in the lower triangle of `a`.
pub fn eigenvalues<T: Dense>(a: MatRef<'_, T>) -> Result<Vec<T>> {
    decompose(a, None)
}

/// `vectors · diag(value(0), value(1), …) · vectorsᵀ`, symmetric to the bit.
pub fn compose<T: Dense>(vectors: MatRef<'_, T>, value: impl Fn(usize) -> T) -> Mat<T> {
    symmetric_part(product(scale_columns(vectors, value).as_ref(), vectors.transpose()).as_ref())
}

/// The thin SVD of a matrix with no more columns than rows.
pub fn svd<T: Dense>(a: MatRef<'_, T>) -> Result<Svd<T>> {
    let (unit, scale) = normalised(a)?;
    let finite = |svd: &Svd<T>| svd.u.is_all_finite() && svd.v.is_all_finite();
    let mut svd = T::unchecked_svd(unit.as_ref()).filter(finite).unwrap_or_else(|| jacobi::svd(unit));
    svd.values.iter_mut().for_each(|value| *value *= scale);
    Ok(svd)
}

/// The SVD of an invertible matrix, with small singular values accurate also if its rows differ in scale.
pub fn graded_svd<T: Dense>(a: MatRef<'_, T>) -> Result<Svd<T>> {
    if a.nrows() > 8 {
        let svd = svd(a)?;
        if svd.values[a.ncols() - 1] > svd.values[0] * T::epsilon().cbrt() {
            return Ok(svd);
        }
    }
    let (unit, scale) = normalised(a)?;
    let mut svd = jacobi::svd(unit);
    svd.values.iter_mut().for_each(|value| *value *= scale);
    Ok(svd)
}

/// The exponential of a square matrix, by its Taylor series with scaling and squaring.
pub fn exponential<T: Dense>(a: MatRef<'_, T>) -> Result<Mat<T>> {
    let (n, norm) = (a.nrows(), a.norm_l2());
    if !norm.is_finite() || norm * T::epsilon() > T::one() {
        return Err(Error::domain("the step is too long to take"));
    }
    let squarings = (norm.as_f64() * 4.0).log2().ceil().max(0.0) as i32;
    let small = scaled(T::of(0.5_f64.powi(squarings)), a);
    let (size, mut bound, mut degree) = (norm.as_f64() * 0.5_f64.powi(squarings), 1.0, 0);
    while bound * size / (degree + 1) as f64 > T::epsilon().as_f64() / 2.0 {
        degree += 1;
        bound *= size / degree as f64;
    }
    // Horner's rule in a², two terms a product.
    let coefficient = |k: usize| T::of(1.0 / (1..=k).map(|i| i as f64).product::<f64>());
    let squared = if degree > 1 { product(small.as_ref(), small.as_ref()) } else { Mat::zeros(0, 0) };
    let (mut sum, mut spare) = (Mat::zeros(n, n), Mat::zeros(n, n));
    for pair in (0..=degree / 2).rev() {
        if pair < degree / 2 {
            T::product_into(spare.as_mut(), sum.as_ref(), squared.as_ref());
            std::mem::swap(&mut sum, &mut spare);
        }
        let (even, odd) = (coefficient(2 * pair), coefficient(2 * pair + 1));
        entrywise::update(sum.as_mut(), small.as_ref(), |sum, x| sum + odd * x);
        (0..n).for_each(|j| sum[(j, j)] += even);
    }
    for _ in 0..squarings {
        T::product_into(spare.as_mut(), sum.as_ref(), sum.as_ref());
        std::mem::swap(&mut sum, &mut spare);
    }
    Ok(sum)
}
