//! Covariances of signals, against their definitions.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use riem_core::Random;
use riem_manifolds::faer::linalg::solvers::DenseSolveCore;
use riem_stats::{Error, Estimator, Signals, covariances};

use crate::common::Mat;

/// Correlated channels, on a grid so fine that an offset of 2²⁰ rounds nothing.
fn noise(numbers: usize, samples: usize, seed: u64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let shared: Vec<f64> = (0..samples).map(|_| random.normal()).collect();
    (0..numbers).map(|at| ((random.normal() + shared[at % samples]) * 1e9).round() / 2_f64.powi(30)).collect()
}

fn of(data: &[f64], n: usize, estimator: Estimator) -> Vec<f64> {
    covariances(&Signals::new(data, n, data.len() / n), estimator).unwrap()
}

fn centred(data: &[f64], n: usize) -> Mat<f64> {
    let rows: Vec<&[f64]> = data.chunks(data.len() / n).collect();
    let means: Vec<f64> = rows.iter().map(|row| row.iter().sum::<f64>() / row.len() as f64).collect();
    Mat::from_fn(n, data.len() / n, |i, t| rows[i][t] - means[i])
}

fn estimators() -> impl Strategy<Value = Estimator> {
    prop::sample::select(Estimator::NAMES).prop_map(|name| name.parse().unwrap())
}

fn refusal(signals: Signals<'_>, estimator: Estimator) -> String {
    covariances(&signals, estimator).unwrap_err().to_string()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_sample_covariance_is_the_average_product(n in 1..14_usize, samples in 2..1200_usize, seed: u64) {
        let data = noise(n * samples, samples, seed);
        let x = centred(&data, n);
        for (at, entry) in of(&data, n, Estimator::Sample).into_iter().enumerate() {
            let sum: f64 = (0..samples).map(|t| x[(at / n, t)] * x[(at % n, t)]).sum();
            assert_abs_diff_eq!(entry, sum / samples as f64, epsilon = 1e-13);
        }
    }

    #[test]
    fn an_offset_changes_no_bit(estimator in estimators(), n in 1..6_usize, seed: u64) {
        let data = noise(n * 50, 50, seed);
        let shifted: Vec<f64> = data.iter().map(|x| x + 2_f64.powi(20)).collect();
        prop_assert_eq!(of(&shifted, n, estimator), of(&data, n, estimator));
    }

    #[test]
    fn a_scale_comes_out_squared(estimator in estimators(), power in -480..480, seed: u64) {
        let (data, scale) = (noise(150, 50, seed), 2_f64.powi(power));
        let scaled: Vec<f64> = data.iter().map(|x| x * scale).collect();
        let factor = if matches!(estimator, Estimator::Correlation | Estimator::Tyler) { 1.0 } else { scale * scale };
        let expected: Vec<f64> = of(&data, 3, estimator).iter().map(|x| x * factor).collect();
        prop_assert_eq!(of(&scaled, 3, estimator), expected);
    }

    #[test]
    fn a_window_is_an_epoch_of_its_own(estimator in estimators(), length in 20..60_usize, step in 1..70_usize) {
        let data = noise(2 * 3 * 100, 100, 1);
        let mut expected = Vec::new();
        for epoch in data.chunks(300) {
            for first in (0..=100 - length).step_by(step) {
                let cut: Vec<f64> = epoch.chunks(100).flat_map(|row| row[first..][..length].to_vec()).collect();
                expected.extend(of(&cut, 3, estimator));
            }
        }
        prop_assert_eq!(covariances(&Signals::new(&data, 3, 100).windows(length, step), estimator).unwrap(), expected);
    }

    #[test]
    fn complex_results_are_hermitian_to_the_bit(estimator in estimators(), n in 1..7_usize, seed: u64) {
        let data = noise(2 * n * 40, 80, seed);
        let found = covariances(&Signals::new(&data, n, 40).complex(), estimator).unwrap();
        let entries = found.as_chunks::<2>().0;
        for (at, &[real, imaginary]) in entries.iter().enumerate() {
            prop_assert_eq!(entries[at % n * n + at / n], [real, -imaginary]);
        }
    }

    #[test]
    fn tylers_estimate_is_its_fixed_point(n in 2..7_usize, samples in 20..200_usize, seed: u64) {
        let data = noise(n * samples, samples, seed);
        let (x, found) = (centred(&data, n), of(&data, n, Estimator::Tyler));
        let inverse = Mat::from_fn(n, n, |i, j| found[i * n + j]).partial_piv_lu().inverse();
        let weights: Vec<f64> = x.col_iter().map(|x| n as f64 / (x.transpose() * &inverse * x)).collect();
        for (at, entry) in found.iter().enumerate() {
            let sum: f64 = (0..samples).map(|t| weights[t] * x[(at / n, t)] * x[(at % n, t)]).sum();
            assert_abs_diff_eq!(*entry, sum / samples as f64, epsilon = 1e-8);
        }
    }

    #[test]
    fn a_constant_channel_has_no_variance(value in -1e9..1e9, name in "scm|cov|tyl") {
        let mut data = noise(3 * 77, 77, 2);
        data[77..154].fill(value);
        prop_assert_eq!(&of(&data, 3, name.parse().unwrap())[3..6], [0.0; 3]);
    }
}

#[test]
fn a_recording_that_threads_share_has_the_variance_of_its_period() {
    let data: Vec<f64> = (0..200_000).map(|t| f64::from(t % 5)).collect();
    assert_abs_diff_eq!(of(&data, 1, Estimator::Sample)[0], 2.0, epsilon = 1e-15);
}

#[test]
fn the_first_sample_that_is_not_finite_is_named() {
    let mut data = noise(40 * 3 * 50, 50, 3);
    (data[(7 * 3 + 2) * 50 + 11], data[30 * 3 * 50]) = (f64::INFINITY, f64::NAN);
    let message = refusal(Signals::new(&data, 3, 50).windows(8, 4), Estimator::Sample);
    assert!(message.starts_with("in epoch 7, sample 11 of channel 2 is not finite (inf)"), "{message}");
}

#[test]
fn what_has_no_covariance_is_refused() {
    let data = [1.0, 2.0, 4.0, 5.0, 5.0, 5.0];
    let signals = Signals::new(&data, 2, 3);
    assert!(refusal(signals, Estimator::Correlation).contains("channel 1 is constant"));
    assert!(refusal(Signals::new(&data[3..], 1, 3), Estimator::Tyler).contains("every channel is constant"));
    assert!(refusal(signals.windows(4, 1), Estimator::Sample).contains("too few for a `window` of 4"));
    assert!(refusal(signals.windows(2, 0), Estimator::Sample).contains("`step`"));
    assert!(refusal(Signals::new(&data, 6, 1), Estimator::Sample).contains("at least 2 samples"));
    assert!(refusal(Signals::new(&data, 2, 2), Estimator::Sample).contains("whole epochs"));
    assert!(refusal(Signals::new(&data, 0, 0), Estimator::Sample).contains("whole epochs"));
    assert!(refusal(Signals::new(&[1e200, -1e200], 1, 2), Estimator::Sample).contains("too large"));
    assert!(refusal(Signals::new(&[1e-200, 0.0], 1, 2), Estimator::Sample).contains("too small"));
}

#[test]
fn tylers_estimate_is_refused_where_there_is_none() {
    // Most samples lie on one line through the mean.
    let mut data = noise(3 * 100, 100, 4);
    data.chunks_mut(100).for_each(|row| row[..80].fill(9.0));
    assert!(refusal(Signals::new(&data, 3, 100), Estimator::Tyler).contains("does not converge"));
}

#[test]
fn a_monitor_interrupts() {
    let stopped = covariances(&Signals::new(&[1.0, 2.0], 1, 2).monitor(&|_| false), Estimator::Sample);
    assert!(matches!(stopped, Err(Error::Interrupted)));
}
