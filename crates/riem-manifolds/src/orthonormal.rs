//! What the manifolds of matrices with orthonormal columns share.

use faer::Mat;
use riem_core::{Error, Random, Result};
use riem_kernels::dense::cholesky;
use riem_kernels::threaded::product;

use crate::Scalar;
use crate::entries::{Entries, finite, normal_matrix, slack};

pub(crate) fn require_tall(rows: usize, columns: usize) -> Result<()> {
    let holds = (1..=rows).contains(&columns);
    Error::require(holds, "the number of columns", columns as f64, "between 1 and the number of rows")
}

/// `aᵀ·b`.
pub(crate) fn cross<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    product(a.transpose(), b.as_ref())
}

fn distance_from_identity<T: Scalar>(square: &Mat<T>) -> T {
    square.plus(-T::one(), &Mat::identity(square.nrows(), square.nrows())).length()
}

/// The Q of the QR factorisation whose R has a positive diagonal.
pub(crate) fn orthonormalise<T: Scalar>(a: Mat<T>) -> Result<Mat<T>> {
    let gram = cross(&a, &a);
    // Cholesky QR is several times faster than Householder's, and as accurate this close to orthonormal.
    if distance_from_identity(&gram) < T::of(0.8)
        && let Some(lower) = cholesky(gram.as_ref())
    {
        return Ok(product(a.as_ref(), T::invert_lower(lower.as_ref()).transpose()));
    }
    finite(gram)?;
    finite(T::qr(a.as_ref()).0)
}

pub(crate) fn validate<T: Scalar>(p: &Mat<T>, rows: usize, columns: usize) -> Result<()> {
    p.require_point(rows, columns)?;
    let defect = distance_from_identity(&cross(p, p));
    if defect <= slack() {
        return Ok(());
    }
    Err(Error::domain(format!(
        "the point's columns are not orthonormal (‖XᵀX − I‖ is {defect:.1e}); take the Q of its QR factorisation"
    )))
}

/// Uniformly distributed.
pub(crate) fn random_frame<T: Scalar>(rows: usize, columns: usize, random: &mut Random) -> Mat<T> {
    T::qr(normal_matrix(rows, columns, random).as_ref()).0
}
