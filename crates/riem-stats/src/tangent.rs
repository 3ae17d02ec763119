use riem_passes::vectors::{pack, unpack};

use crate::{Center, Error, Options, Result, Stack, mean_with, metric};

/// The tangent vector of each matrix `A` at the `reference` `M`, one after another, in pyRiemann's layout: the
/// upper triangle of `log(M^-½ A M^-½)` by rows, with off-diagonal entries times √2.
///
/// Each has `n(n + 1)/2` entries, and its Euclidean norm is the affine-invariant distance to the reference. For a
/// projected stack the reference lies in its subspace, as its mean does, and the vectors keep their full length.
pub fn tangent_vectors(stack: &Stack<'_>, reference: &[f64]) -> Result<Vec<f64>> {
    let point = stack.single("the reference", reference)?;
    let vectors = metric::logarithms(&stack.matrices(), &point)?;
    if stack.size() == stack.n {
        return Ok(vectors);
    }
    Ok(pack(&stack.lift(unpack(&vectors, stack.n)?)?, stack.size())?)
}

/// The mean, as [`mean_with`] finds it, and the [`tangent_vectors`] there.
pub fn mean_and_tangent_vectors(stack: &Stack<'_>, options: &Options<'_>) -> Result<(Center, Vec<f64>)> {
    let mean = mean_with(stack, options)?;
    tangent_vectors(stack, &mean.matrix).map(|vectors| (mean, vectors))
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
    let mut logarithms = unpack(vectors, n)?;
    if let Some(subspace) = &reference.subspace {
        logarithms = subspace.restrict(&logarithms)?;
    }
    reference.lift(metric::exponentials(&reference.matrices().beside(&logarithms), &reference.point(0)?)?)
}
