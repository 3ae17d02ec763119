//! What the metrics share that are Euclidean in some coordinates of the matrices.

use rayon::prelude::*;
use riem_kernels::dense::Dense;
use riem_kernels::entrywise::slice_dot;
use riem_manifolds::faer::{MatMut, MatRef};
use riem_passes::memory::zeros;
use riem_passes::{Matrices, Packing, Pairing, Source, Step, vectors};

use super::Pairs;
use super::velocities::first_indefinite;
use crate::center::require_in_range;
use crate::scalar::distance;
use crate::sums::Form;
use crate::{Error, Result};

/// Below this share of the squared norms, a squared distance from inner products has lost two digits.
const NEAR: f64 = 1e-2;
/// The rows and the columns of the table that one matrix product fills.
const BLOCK: (usize, usize) = (96, 2048);

/// How the coordinates of equal matrices are rounded.
#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Alike,
    /// With the other matrices of their batch. Such coordinates must have no unit.
    Varies,
}

/// The table of distances between the `coordinates` of the pairs, a triangle's worth for each matrix.
pub(super) fn distances(
    pairs: &Pairs<'_>,
    coordinates: &dyn Fn(&Matrices<'_>) -> riem_core::Result<Vec<f64>>,
    rounding: Rounding,
) -> Result<Vec<f64>> {
    let (height, width, length) = (pairs.rows.count(), pairs.width(), vectors::length(pairs.rows.n));
    let mut table = zeros(height.saturating_mul(width))?;
    let rows = coordinates(&pairs.rows)?;
    // One kernel serves both stacks, so that equal matrices have equal factors.
    let others = match pairs.pairing {
        Pairing::Earlier => Vec::new(),
        _ => coordinates(&Matrices { kernel: pairs.rows.kernel, ..pairs.columns })?,
    };
    let columns = if others.is_empty() { &rows } else { &others };
    let finish = |i, j, distance| match rounding {
        Rounding::Alike => distance,
        Rounding::Varies => pairs.without_rounding(i, j, distance),
    };
    let directly = |i: usize, j: usize| {
        finish(i, j, distance(&rows[i * length..][..length], &columns[j * length..][..length]))
    };
    if height.min(width) < 16 {
        pairs.rows.watch().tick(table.len())?;
        return pairs.revise(table, |i, j, _| Ok(directly(i, j)));
    }
    require_in_range(&rows).and(require_in_range(&others))?;
    let unit = rows.iter().chain(&others).fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    let unit = unit.log2().floor().min(1000.0).exp2();
    let mean = mean(&rows, length, unit);
    let (rows, others) = (Centred::of(&rows, &mean, unit)?, Centred::of(&others, &mean, unit)?);
    let columns = if others.squares.is_empty() { &rows } else { &others };
    table.par_chunks_mut(BLOCK.0 * width).enumerate().with_max_len(1).try_for_each(|(block, part)| {
        let (first, count) = (block * BLOCK.0, part.len() / width);
        let needed = pairs.pairing.partners(first + count - 1, width).end;
        for start in (0..needed).step_by(BLOCK.1) {
            let end = needed.min(start + BLOCK.1);
            pairs.rows.watch().tick(count * (end - start))?;
            f64::product_into(
                MatMut::from_column_major_slice_mut(part, width, count).subrows_mut(start, end - start),
                MatRef::from_row_major_slice(
                    &columns.vectors[start * length..end * length],
                    end - start,
                    length,
                ),
                MatRef::from_column_major_slice(
                    &rows.vectors[first * length..][..count * length],
                    length,
                    count,
                ),
            );
            for (i, row) in (first..).zip(part.chunks_exact_mut(width)) {
                for j in start..end.min(pairs.pairing.partners(i, width).end) {
                    let sum = rows.squares[i] + columns.squares[j];
                    let squared = sum - 2.0 * row[j];
                    row[j] = if squared > NEAR * sum + 1e-200 {
                        finish(i, j, unit * squared.sqrt())
                    } else {
                        directly(i, j)
                    };
                }
            }
        }
        Ok::<_, riem_core::Error>(())
    })?;
    Ok(table)
}

fn mean(vectors: &[f64], length: usize, unit: f64) -> Vec<f64> {
    let (share, mut mean) = (length as f64 / vectors.len() as f64 / unit, vec![0.0; length]);
    for vector in vectors.chunks_exact(length) {
        mean.iter_mut().zip(vector).for_each(|(mean, entry)| *mean += share * entry);
    }
    mean
}

/// Vectors about their mean, where inner products cancel least, and at unit scale, where they stay in range.
struct Centred {
    vectors: Vec<f64>,
    squares: Vec<f64>,
}

impl Centred {
    fn of(given: &[f64], mean: &[f64], unit: f64) -> Result<Self> {
        let (length, scale) = (mean.len(), unit.recip());
        let (mut vectors, mut squares) = (zeros(given.len())?, zeros(given.len() / length)?);
        for ((vector, square), given) in
            vectors.chunks_exact_mut(length).zip(&mut squares).zip(given.chunks_exact(length))
        {
            vector
                .iter_mut()
                .zip(given.iter().zip(mean))
                .for_each(|(out, (entry, mean))| *out = scale * entry - mean);
            *square = slice_dot(vector, vector);
        }
        Ok(Self { vectors, squares })
    }
}

/// The points of straight lines, as symmetric matrices that are made as they are read.
pub(super) struct Lines<'a> {
    /// The upper triangles of their ends.
    pub(super) ends: [Vec<f64>; 2],
    pub(super) times: &'a [f64],
    /// What the entries off the diagonal are multiplied by.
    pub(super) weight: f64,
    pub(super) pairs: &'a Pairs<'a>,
}

impl Lines<'_> {
    pub(super) fn points(&self) -> Matrices<'_> {
        let rows = &self.pairs.rows;
        Matrices {
            monitor: rows.monitor,
            ..Matrices::from_source(self, rows.n, self.pairs.points(self.times))
        }
    }
}

impl Source for Lines<'_> {
    fn read(&self, first: usize, out: &mut [f64]) {
        let (n, length) = (self.pairs.rows.n, vectors::length(self.pairs.rows.n));
        for (matrix, index) in out.chunks_exact_mut(n * n).zip(first..) {
            let [a, b] = self.ends.each_ref().map(|all| &all[index * length % all.len()..][..length]);
            let t = self.times[index % self.times.len()];
            vectors::unfold(n, matrix, self.weight, a.iter().zip(b).map(|(a, b)| (1.0 - t) * a + t * b));
        }
    }
}

/// The geodesics that are straight in this `form`, which the steps `back` undo.
pub(super) fn geodesic(
    pairs: &Pairs<'_>,
    times: &[f64],
    form: Form<'_>,
    back: &[Step<'_>],
) -> Result<Vec<f64>> {
    let [a, b] = [&pairs.rows, &pairs.columns].map(|ends| ends.map(&form.steps(), Packing::Triangle));
    let lines = Lines { ends: [a?, b?], times, weight: 1.0, pairs };
    let points = lines.points().map(back, Packing::Matrix)?;
    if times.iter().any(|t| !(0.0..=1.0).contains(t))
        && let Some(index) = first_indefinite(&pairs.rows.beside(&points))?
    {
        return Err(Error::Range(format!(
            "under this metric the geodesic has left the positive definite matrices at t = {}; choose a t nearer to \
             the range from 0 to 1",
            times[index % times.len()]
        )));
    }
    Ok(points)
}
