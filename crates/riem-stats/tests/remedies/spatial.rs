//! Spatial filters, prototypes and sums over whole epochs, against plain loops.

use riem_core::Random;
use riem_stats::*;

use crate::common::*;

fn noise(count: usize, random: &mut Random) -> Vec<f64> {
    (0..count).map(|_| random.normal()).collect()
}

#[track_caller]
fn close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} for {expected:?}"
    );
}

#[test]
fn matrices_with_common_sources_are_diagonalised_exactly() {
    for seed in 0..10 {
        let (mut random, n) = (Random::new(seed), 2 + seed as usize);
        let mixing = &matrices(1, n, &mut random)[0] * rotation(n, &mut random);
        let stack: Vec<_> =
            (0..4).map(|_| congruent(&mixing, &diagonal(n, |_| random.normal().exp()))).collect();
        let data = flat(&stack);
        let stack = Stack::new(&data, n).unwrap();
        let found = joint_diagonalizer(&stack).unwrap();
        assert!(found.converged);
        for matrix in filtered_matrices(&stack, &found.filters).unwrap().chunks(n * n).map(unflat) {
            let correlations = congruent(&diagonal(n, |i| matrix[(i, i)].sqrt().recip()), &matrix);
            assert!((correlations - Mat::<f64>::identity(n, n)).norm_max() < 1e-3);
        }
    }
}

#[test]
fn filtering_commutes_with_the_covariance() {
    let mut random = Random::new(0);
    let (samples, filters) = (noise(3 * 4 * 37, &mut random), noise(2 * 4, &mut random));
    let signals = Signals::new(&samples, 4, 37);
    let (filtered, whole) =
        (filtered_epochs(&signals, &filters).unwrap(), covariances(&signals, Estimator::Sample).unwrap());
    let expected = filtered_matrices(&Stack::new(&whole, 4).unwrap(), &filters).unwrap();
    close(&covariances(&Signals::new(&filtered, 2, 37), Estimator::Sample).unwrap(), &expected, 1e-12);
}

#[test]
fn prototypes_are_channels_above_each_epoch() {
    let mut random = Random::new(1);
    let (samples, prototypes) = (noise(3 * 4 * 37, &mut random), noise(5 * 37, &mut random));
    let stacked: Vec<f64> = samples.chunks(4 * 37).flat_map(|epoch| [&prototypes, epoch].concat()).collect();
    for estimator in Estimator::NAMES.iter().map(|name| name.parse().unwrap()) {
        let found =
            covariances(&Signals::new(&samples, 4, 37).prototypes(&prototypes, 5), estimator).unwrap();
        close(&found, &covariances(&Signals::new(&stacked, 9, 37), estimator).unwrap(), 1e-12);
    }
    assert!(
        covariances(&Signals::new(&samples, 4, 37).prototypes(&prototypes, 4), Estimator::Sample).is_err()
    );
}

#[test]
fn the_pooled_covariance_is_that_of_the_joined_epochs() {
    let (count, length) = (150, 37);
    let samples = noise(count * 2 * length, &mut Random::new(2));
    let rows = |channel| samples.chunks(length).skip(channel).step_by(2).flatten().copied();
    let joined: Vec<f64> = (0..2).flat_map(rows).collect();
    let expected = covariances(&Signals::new(&joined, 2, count * length), Estimator::LedoitWolf).unwrap();
    close(
        &pooled_covariance(&Signals::new(&samples, 2, length), Estimator::LedoitWolf).unwrap(),
        &expected,
        0.0,
    );
}

#[test]
fn an_epoch_in_no_class_is_in_no_mean() {
    let signals = Signals::new(&[1.0, 2.0, 5.0, 5.0, 9.0, 9.0, 3.0, 6.0], 1, 2);
    assert_eq!(mean_epochs(&signals, &[1, 0, 7, 1], 2).unwrap(), [5.0, 5.0, 2.0, 4.0]);
    assert!(mean_epochs(&signals, &[1, 1, 7, 1], 2).is_err());
}
