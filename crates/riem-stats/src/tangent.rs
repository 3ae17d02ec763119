use riem_kernels::Matrices;
use riem_kernels::dense::{graded_svd, product, to_rows};
use riem_manifolds::SpdPoint;
use riem_manifolds::faer::Mat;

use crate::{Error, Result, Stack};

/// The tangent vector of each matrix `A` at the `reference` `M`, one after another, in pyRiemann's layout: the
/// upper triangle of `log(M^-½ A M^-½)` by rows, with off-diagonal entries times √2.
///
/// Each has `n(n + 1)/2` entries, and its Euclidean norm is the affine-invariant distance to the reference. For a
/// projected stack the reference lies in its subspace, as its mean does, and the vectors keep their full length.
pub fn tangent_vectors(stack: &Stack<'_>, reference: &[f64]) -> Result<Vec<f64>> {
    let point = stack.single("the reference", reference)?;
    let frame = product(polar_factor(&point)?.as_ref(), point.inverse_factor().as_ref());
    let vectors = stack.matrices().logarithms(&to_rows(frame.as_ref()))?;
    let Some(subspace) = &stack.subspace else { return Ok(vectors) };
    let (lifted, n) = (subspace.lift(&Matrices::unpack(&vectors, stack.n)), stack.size());
    Ok(lifted.chunks_exact(n * n).flat_map(|matrix| Matrices::pack(matrix, n)).collect())
}

/// The inverse of [`tangent_vectors`]: the matrix of each vector. `reference` is a stack of one matrix, projected
/// if it is singular.
pub fn from_tangent_vectors(vectors: &[f64], reference: &Stack<'_>) -> Result<Vec<f64>> {
    let n = reference.size();
    let length = n * (n + 1) / 2;
    if reference.given != 1 {
        return Err(Error::Shape(format!(
            "the reference holds {} matrices, but must be one",
            reference.given
        )));
    }
    if vectors.is_empty() || !vectors.len().is_multiple_of(length) {
        let message =
            format!("{} numbers do not make tangent vectors of {length} entries each", vectors.len());
        return Err(Error::Shape(message));
    }
    if let Some(at) = vectors.iter().position(|entry| !entry.is_finite()) {
        let (vector, entry) = (at / length, at % length);
        return Err(Error::Range(format!(
            "entry {entry} of tangent vector {vector} is {}; it must be finite",
            vectors[at]
        )));
    }
    let mut logarithms = Matrices::unpack(vectors, n);
    if let Some(subspace) = &reference.subspace {
        logarithms = subspace.restrict(&logarithms);
    }
    let point = reference.point(0)?;
    let root = product(point.factor().as_ref(), polar_factor(&point)?.transpose());
    let matrices = Matrices { monitor: reference.monitor, ..Matrices::new(&logarithms, reference.n) };
    Ok(reference.lift(matrices.exponentials(&to_rows(root.as_ref()))?))
}

/// The orthogonal `Q` with `L = M^½ Q`. Then `M^-½ = Q L⁻¹` whitens as accurately as `L⁻¹` does, in any units.
fn polar_factor(point: &SpdPoint) -> Result<Mat<f64>> {
    let svd = graded_svd(point.factor().as_ref())?;
    Ok(product(svd.u.as_ref(), svd.v.transpose()))
}
