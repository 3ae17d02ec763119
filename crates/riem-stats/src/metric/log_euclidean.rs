//! The log-Euclidean metric: `d(A, B) = ‖log A − log B‖`.

use rayon::prelude::*;
use riem_kernels::dense::Dense;
use riem_kernels::entrywise::{slice_dot, squared_distance};
use riem_manifolds::SpdPoint;
use riem_manifolds::faer::{MatMut, MatRef};
use riem_passes::memory::zeros;
use riem_passes::{Matrices, Pairing, vectors};

use super::{Geometry, Pairs};
use crate::center::require_in_range;
use crate::sums::{Sums, Term, identity};
use crate::{Center, Options, Result};

/// Below this share of the squared norms, a squared distance from inner products has lost two digits.
const NEAR: f64 = 1e-2;
/// The rows and the columns of the table that one matrix product fills.
const BLOCK: (usize, usize) = (96, 2048);

pub(super) struct LogEuclidean;

impl Geometry for LogEuclidean {
    fn distances(&self, pairs: &Pairs<'_>) -> Result<Vec<f64>> {
        let (height, width, length) = (pairs.rows.count(), pairs.width(), vectors::length(pairs.rows.n));
        let mut table = zeros(height.saturating_mul(width))?;
        let mut rows = logarithms(&pairs.rows)?;
        // One kernel serves both stacks, so that equal matrices have equal factors.
        let mut columns = match pairs.pairing {
            Pairing::Earlier => Vec::new(),
            _ => logarithms(&Matrices { kernel: pairs.rows.kernel, ..pairs.columns })?,
        };
        let by_products = height.min(width) >= 16;
        if by_products {
            center(&mut rows, &mut columns, length);
        }
        let columns = if pairs.pairing == Pairing::Earlier { &rows } else { &columns };
        let directly = |i: usize, j: usize| {
            let squared = squared_distance(&rows[i * length..][..length], &columns[j * length..][..length]);
            pairs.without_rounding(i, j, squared.sqrt())
        };
        if !by_products {
            pairs.rows.watch().tick(table.len())?;
            return pairs.revise(table, |i, j, _| Ok(directly(i, j)));
        }
        let (row_squares, column_squares) = (squared_norms(&rows, length)?, squared_norms(columns, length)?);
        table.par_chunks_mut(BLOCK.0 * width).enumerate().with_max_len(1).try_for_each(|(block, part)| {
            let (first, count) = (block * BLOCK.0, part.len() / width);
            let needed = pairs.pairing.partners(first + count - 1, width).end;
            for start in (0..needed).step_by(BLOCK.1) {
                let end = needed.min(start + BLOCK.1);
                pairs.rows.watch().tick(count * (end - start))?;
                f64::product_into(
                    MatMut::from_column_major_slice_mut(part, width, count).subrows_mut(start, end - start),
                    MatRef::from_row_major_slice(&columns[start * length..end * length], end - start, length),
                    MatRef::from_column_major_slice(&rows[first * length..][..count * length], length, count),
                );
                for (i, row) in (first..).zip(part.chunks_exact_mut(width)) {
                    for j in start..end.min(pairs.pairing.partners(i, width).end) {
                        let sum = row_squares[i] + column_squares[j];
                        let squared = sum - 2.0 * row[j];
                        row[j] = if squared > NEAR * sum + 1e-10 { squared.sqrt() } else { directly(i, j) };
                    }
                }
            }
            Ok::<_, riem_core::Error>(())
        })?;
        Ok(table)
    }

    fn geodesic(&self, pairs: &Pairs<'_>, t: f64) -> Result<Vec<f64>> {
        let (n, a, b) = (pairs.rows.n, logarithms(&pairs.rows)?, logarithms(&pairs.columns)?);
        let mut between = zeros(a.len().max(b.len()))?;
        for (entry, (a, b)) in between.iter_mut().zip(a.iter().cycle().zip(b.iter().cycle())) {
            *entry = (1.0 - t) * a + t * b;
        }
        require_in_range(&between)?;
        exponentials(&pairs.rows.beside(&vectors::unpack(&between, n)?))
    }

    fn mean_of_sums(&self, sums: &dyn Sums, _: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
        options.require_plain_solver("the log-Euclidean mean")?;
        let logarithm = sums.spectral(&identity(sums.size()), Term::Log)?.1;
        Ok(Center::closed_form(exponentials(&sums.beside(&logarithm))?))
    }
}

fn logarithms(matrices: &Matrices<'_>) -> Result<Vec<f64>> {
    Ok(matrices.logarithms(&identity(matrices.n))?)
}

fn exponentials(logarithms: &Matrices<'_>) -> Result<Vec<f64>> {
    // Under the identity nothing cancels.
    Ok(logarithms.exponentials(&identity(logarithms.n), f64::INFINITY)?)
}

/// Moves both sets of vectors so that the mean of the first is 0, where inner products cancel least.
fn center(first: &mut [f64], second: &mut [f64], length: usize) {
    let (share, mut mean) = (length as f64 / first.len() as f64, vec![0.0; length]);
    for vector in first.chunks_exact(length) {
        mean.iter_mut().zip(vector).for_each(|(mean, entry)| *mean += share * entry);
    }
    for vector in first.chunks_exact_mut(length).chain(second.chunks_exact_mut(length)) {
        vector.iter_mut().zip(&mean).for_each(|(entry, mean)| *entry -= mean);
    }
}

fn squared_norms(vectors: &[f64], length: usize) -> Result<Vec<f64>> {
    let mut squares = zeros(vectors.len() / length)?;
    squares
        .iter_mut()
        .zip(vectors.chunks_exact(length))
        .for_each(|(out, vector)| *out = slice_dot(vector, vector));
    Ok(squares)
}
