//! Covariances of simulated recordings, with the faults that recordings have.

use riem_core::Random;
use riem_stats::{Error, InvalidMatrices, Result, Stack, Validation};

use crate::common::*;

/// Channels by samples, with correlated channels.
pub(crate) fn epoch(n: usize, samples: usize, random: &mut Random) -> Matrix {
    let shared: Vec<f64> = (0..samples).map(|_| random.normal()).collect();
    Mat::from_fn(n, samples, |_, t| random.normal() + 0.5 * shared[t])
}

/// As NumPy computes it: a constant channel keeps the rounding of its mean.
pub(crate) fn covariance(epoch: &Matrix) -> Matrix {
    let (n, samples) = epoch.shape();
    let means: Vec<f64> = epoch.row_iter().map(|row| row.iter().sum::<f64>() / samples as f64).collect();
    let centred = |i: usize, t: usize| epoch[(i, t)] - means[i];
    Mat::from_fn(n, n, |i, j| {
        (0..samples).map(|t| centred(i, t) * centred(j, t)).sum::<f64>() / (samples - 1) as f64
    })
}

pub(crate) fn recording(count: usize, n: usize, random: &mut Random) -> Vec<Matrix> {
    (0..count).map(|_| covariance(&epoch(n, 5 * n + 20, random))).collect()
}

pub(crate) fn stuck(n: usize, channels: &[usize], value: f64, random: &mut Random) -> Matrix {
    let mut epoch = epoch(n, 250, random);
    channels.iter().for_each(|&channel| epoch.row_mut(channel).fill(value));
    covariance(&epoch)
}

pub(crate) fn scaled_channel(matrix: &Matrix, channel: usize, factor: f64) -> Matrix {
    congruent(&diagonal(matrix.nrows(), |i| if i == channel { factor } else { 1.0 }), matrix)
}

pub(crate) fn average_referenced(matrix: &Matrix) -> Matrix {
    let n = matrix.nrows();
    congruent(&Mat::from_fn(n, n, |i, j| f64::from(i == j) - 1.0 / n as f64), matrix)
}

pub(crate) fn referenced_recording(count: usize, n: usize, random: &mut Random) -> Vec<Matrix> {
    recording(count, n, random).iter().map(average_referenced).collect()
}

pub(crate) fn of_rank(rank: usize, n: usize, random: &mut Random) -> Matrix {
    covariance(&epoch(n, rank + 1, random))
}

pub(crate) fn without(stack: &[Matrix], indices: &[usize]) -> Vec<Matrix> {
    (0..stack.len()).filter(|index| !indices.contains(index)).map(|index| stack[index].clone()).collect()
}

pub(crate) fn mean_under(validation: &Validation<'_>, stack: &[Matrix]) -> Matrix {
    let data = flat(stack);
    let mean = riem_stats::mean(&validation.apply(&data, stack[0].nrows()).unwrap()).unwrap();
    assert!(mean.converged());
    unflat(&mean.matrix)
}

pub(crate) fn skipped(stack: &Stack<'_>, given: usize) -> Vec<usize> {
    let kept = stack.indices();
    (0..given).filter(|index| !kept.contains(index)).collect()
}

#[track_caller]
pub(crate) fn refusal<T: std::fmt::Debug>(result: Result<T>) -> InvalidMatrices {
    match result.unwrap_err() {
        Error::Invalid(invalid) => invalid,
        Error::Second(error) => refusal::<T>(Err(*error)),
        other => panic!("{other:?}"),
    }
}

/// Entry by entry, relative to the diagonal, which suits singular matrices too.
#[track_caller]
pub(crate) fn alike(found: &Matrix, expected: &Matrix) {
    for (i, j) in (0..found.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let scale = expected[(i, i)].sqrt() * expected[(j, j)].sqrt();
        approx::assert_abs_diff_eq!(found[(i, j)], expected[(i, j)], epsilon = 1e-6 * scale);
    }
}
