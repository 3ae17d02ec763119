//! Products and scalings that return new matrices.

use faer::{Mat, MatRef};
use riem_core::{Error, Result};

use super::Dense;
use crate::entrywise;

/// `a·b`.
pub fn product<T: Dense>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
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

/// `vectors · diag(value(0), value(1), …) · vectorsᵀ`, symmetric to the bit.
pub fn compose<T: Dense>(vectors: MatRef<'_, T>, value: impl Fn(usize) -> T) -> Mat<T> {
    symmetric_part(product(scale_columns(vectors, value).as_ref(), vectors.transpose()).as_ref())
}

pub(super) fn largest<T: Dense>(a: MatRef<'_, T>) -> T {
    a.col_iter().fold(T::zero(), |most, column| column.iter().fold(most, |most, x| most.max(x.abs())))
}

/// `a` divided by a power of two that brings it near unit scale, and that power.
pub(super) fn normalised<T: Dense>(a: MatRef<'_, T>) -> Result<(Mat<T>, T)> {
    if !a.is_all_finite() {
        return Err(Error::domain("a matrix has an entry that is not finite"));
    }
    let scale = largest(a).max(T::min_positive_value()).log2().floor().exp2();
    Ok((Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / scale), scale))
}
