use rayon::prelude::*;
use riem_kernels::Pairing;

use crate::center::require_in_range;
use crate::sums::identity;
use crate::{Error, Metric, Result, Stack};

/// The distances between all pairs of a stack, row by row: a symmetric table with a zero diagonal.
pub fn pairwise_distances(stack: &Stack<'_>, metric: Metric) -> Result<Vec<f64>> {
    let (count, mut table) = (stack.count(), distances(stack, stack, Pairing::Earlier, metric)?);
    for i in 0..count {
        (0..i).for_each(|j| table[j * count + i] = table[i * count + j]);
        table[i * count + i] = 0.0;
    }
    require_in_range(&table).map(|()| table)
}

/// The distance from each matrix of `rows` to each of `columns`, row by row.
pub fn cross_distances(rows: &Stack<'_>, columns: &Stack<'_>, metric: Metric) -> Result<Vec<f64>> {
    rows.require_comparable(columns)?;
    let (height, width) = (rows.count(), columns.count());
    let table = if height < width.min(16) {
        // The first stack fills the SIMD lanes and feeds the threads, so it should be the longer one.
        let flipped = distances(columns, rows, Pairing::All, metric)?;
        (0..height * width).map(|at| flipped[at % width * height + at / width]).collect()
    } else {
        distances(rows, columns, Pairing::All, metric)?
    };
    require_in_range(&table).map(|()| table)
}

/// The distance between the matrices at each position of two stacks. A stack of one matrix pairs with all.
pub fn paired_distances(first: &Stack<'_>, second: &Stack<'_>, metric: Metric) -> Result<Vec<f64>> {
    first.pairs_with(second)?;
    if first.count() == 1 || second.count() == 1 {
        return cross_distances(first, second, metric);
    }
    let list = distances(first, second, Pairing::Matching, metric)?;
    require_in_range(&list).map(|()| list)
}

fn distances(rows: &Stack<'_>, columns: &Stack<'_>, pairing: Pairing, metric: Metric) -> Result<Vec<f64>> {
    let (height, width) = (rows.count(), if pairing == Pairing::Matching { 1 } else { columns.count() });
    if Vec::<f64>::new().try_reserve_exact(height.saturating_mul(width)).is_err() {
        let gigabytes = height as f64 * width as f64 * 8e-9;
        return Err(Error::Range(format!(
            "a table of {height} × {width} distances needs {gigabytes:.0} GB, more than is available; compute it in parts"
        )));
    }
    if metric != Metric::LogEuclidean {
        return Ok(rows.matrices().distances(
            &columns.matrices(),
            pairing,
            metric == Metric::BuresWasserstein,
        )?);
    }
    let length = rows.n * (rows.n + 1) / 2;
    let logarithms = |stack: &Stack<'_>| stack.matrices().logarithms(&identity(stack.n));
    let first = logarithms(rows)?;
    let second = if pairing == Pairing::Earlier { None } else { Some(logarithms(columns)?) };
    let second = second.as_ref().unwrap_or(&first);
    let mut table = vec![0.0; height * width];
    table.par_chunks_exact_mut(width).zip(first.par_chunks_exact(length)).enumerate().try_for_each(
        |(i, (row, a))| {
            let partners = match pairing {
                Pairing::All => 0..width,
                Pairing::Earlier => 0..i,
                Pairing::Matching => i..i + 1,
            };
            let pairs = partners.len();
            row.iter_mut()
                .zip(partners)
                .for_each(|(out, j)| *out = euclidean(a, &second[j * length..][..length]));
            rows.tick(pairs)
        },
    )?;
    Ok(table)
}

/// With four independent sums, which the compiler can vectorise.
fn euclidean(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in a.iter().zip(b) {
        (0..4).for_each(|k| sums[k] += (x[k] - y[k]).powi(2));
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(x, y)| (x - y).powi(2))).sum::<f64>().sqrt()
}
