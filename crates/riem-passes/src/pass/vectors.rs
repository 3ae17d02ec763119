//! Symmetric matrices as vectors: the upper triangle by rows, with off-diagonal entries times √2, so that a vector's
//! Euclidean norm is the matrix's Frobenius norm.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use riem_core::Result;

use crate::memory::zeros;

/// The entries of a vector.
pub fn length(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The matrices of some vectors.
pub fn unpack(vectors: &[f64], n: usize) -> Result<Vec<f64>> {
    let mut matrices = zeros(vectors.len() / length(n) * n * n)?;
    for (vector, matrix) in vectors.chunks_exact(length(n)).zip(matrices.chunks_exact_mut(n * n)) {
        for ((i, j), &value) in upper_triangle(n).zip(vector) {
            let entry = if i == j { value } else { value * FRAC_1_SQRT_2 };
            (matrix[i * n + j], matrix[j * n + i]) = (entry, entry);
        }
    }
    Ok(matrices)
}

/// The vectors of some matrices.
pub fn pack(matrices: &[f64], n: usize) -> Result<Vec<f64>> {
    let mut vectors = zeros(matrices.len() / (n * n) * length(n))?;
    for (vector, matrix) in vectors.chunks_exact_mut(length(n)).zip(matrices.chunks_exact(n * n)) {
        for ((i, j), value) in upper_triangle(n).zip(vector) {
            *value = matrix[i * n + j] * if i == j { 1.0 } else { SQRT_2 };
        }
    }
    Ok(vectors)
}

fn upper_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |i| (i..n).map(move |j| (i, j)))
}
