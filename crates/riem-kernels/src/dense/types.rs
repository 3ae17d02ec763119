//! The results of decompositions.

use faer::Mat;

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
