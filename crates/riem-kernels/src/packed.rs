//! Sums of symmetric matrices, kept as lower triangles packed row by row.

use crate::lanes::Arithmetic;

/// Sums the lanes of a lower triangle, and packs it.
#[inline(always)]
pub(crate) fn total<L: Arithmetic<Number: Into<f64>>>(l: L, n: usize, lower: &[L::V]) -> Vec<f64> {
    let mut packed = vec![0.0; n * (n + 1) / 2];
    for i in 0..n {
        for (out, &entry) in packed[i * (i + 1) / 2..].iter_mut().zip(&lower[i * n..][..=i]) {
            *out = l.sum(entry).into();
        }
    }
    packed
}

/// The symmetric matrix with this packed lower triangle.
pub(crate) fn symmetric(n: usize, packed: &[f64]) -> Vec<f64> {
    let mut matrix = vec![0.0; n * n];
    for i in 0..n {
        for (j, &entry) in packed[i * (i + 1) / 2..][..=i].iter().enumerate() {
            (matrix[i * n + j], matrix[j * n + i]) = (entry, entry);
        }
    }
    matrix
}

pub(crate) fn add_to(sum: &mut [f64], term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}
