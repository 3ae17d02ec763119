//! Channels many orders of magnitude apart, alike in all matrices or not.

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use riem_core::Random;
use riem_stats::*;

use crate::METRICS;
use crate::common::*;

/// A well-conditioned matrix whose channels are scaled by these powers of ten.
fn graded(powers: &[i32], random: &mut Random) -> Vec<f64> {
    let units = diagonal(powers.len(), |i| 10_f64.powi(powers[i]));
    flat(&[congruent(&units, &matrices(1, powers.len(), random)[0])])
}

fn stack(entries: &[f64], n: usize) -> Stack<'_> {
    Stack::new(entries, n).unwrap()
}

fn distance(a: &[f64], b: &[f64], metric: Metric) -> f64 {
    let n = a.len().isqrt();
    paired_distances(&stack(a, n), &stack(b, n), metric).unwrap()[0]
}

fn between(a: &[f64], b: &[f64], t: f64, metric: Metric) -> Vec<f64> {
    let n = a.len().isqrt();
    geodesic(&stack(a, n), &stack(b, n), t, metric).unwrap()
}

/// Every entry is right, relative to its two channels.
#[track_caller]
fn same(found: &[f64], expected: &[f64], tolerance: f64) {
    let n = expected.len().isqrt();
    let root = |i: usize| expected[i * n + i].sqrt();
    for at in 0..n * n {
        let error = (found[at] - expected[at]).abs() / root(at / n) / root(at % n);
        assert!(error <= tolerance, "entry {at} is off by {error:e}");
    }
}

fn ones_plus_identity(small_channel: usize) -> Vec<f64> {
    let units = diagonal(3, |i| if i == small_channel { 1e-18 } else { 1.0 });
    flat(&[congruent(&units, &Mat::from_fn(3, 3, |i, j| if i == j { 2.0 } else { 1.0 }))])
}

#[test]
fn the_distance_between_different_gradings_has_its_closed_form() {
    // The eigenvalues tend to 1.5e36, 1 and its reciprocal.
    let (a, b, expected) = (ones_plus_identity(0), ones_plus_identity(1), 2_f64.sqrt() * 1.5e36_f64.ln());
    assert_relative_eq!(distance(&a, &b, Metric::AffineInvariant), expected, max_relative = 1e-14);
    assert_relative_eq!(distance(&b, &a, Metric::AffineInvariant), expected, max_relative = 1e-14);
}

#[test]
fn a_tangent_vector_that_has_lost_a_channel_is_refused() {
    let (a, reference) = (ones_plus_identity(0), ones_plus_identity(1));
    let vector = tangent_vectors(&stack(&a, 3), &reference).unwrap();
    let refusal = from_tangent_vectors(&vector, &stack(&reference, 3)).unwrap_err();
    assert!(refusal.to_string().contains("channel 0"), "{refusal}");
}

#[test]
fn the_mean_of_two_equal_matrices_is_that_matrix() {
    for (metric, power) in METRICS.into_iter().flat_map(|metric| [-4, -13, -16].map(|power| (metric, power)))
    {
        let a = graded(&[0, power].repeat(6), &mut Random::new(1));
        let mean = mean_with(&stack(&a.repeat(2), 12), &Options::default().metric(metric)).unwrap();
        assert!(mean.converged());
        same(&mean.matrix, &a, 1e-11);
        same(&between(&a, &a, 0.3, metric), &a, 1e-11);
    }
}

#[test]
fn a_bures_wasserstein_mean_with_a_flat_cost_is_refused() {
    let both = [ones_plus_identity(0), ones_plus_identity(1)].concat();
    let refusal =
        mean_with(&stack(&both, 3), &Options::default().metric(Metric::BuresWasserstein)).unwrap_err();
    assert!(refusal.to_string().contains("row 0 or row 1"), "{refusal}");
}

/// The powers of two matrices' channels.
fn gradings() -> impl Strategy<Value = (Vec<i32>, Vec<i32>)> {
    let powers = |n| prop::collection::vec(prop_oneof![Just(0), Just(-13), -18..=6], n);
    prop_oneof![2..=4_usize, 9..=12_usize].prop_flat_map(move |n| (powers(n), powers(n)))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn distances_are_symmetric((first, second) in gradings(), seed: u64) {
        let random = &mut Random::new(seed);
        let (a, b) = (graded(&first, random), graded(&second, random));
        for metric in METRICS {
            assert_relative_eq!(distance(&a, &b, metric), distance(&b, &a, metric), max_relative = 1e-10);
        }
    }

    #[test]
    fn geodesics_end_at_their_ends((first, second) in gradings(), seed: u64) {
        let random = &mut Random::new(seed);
        let (a, b) = (graded(&first, random), graded(&second, random));
        for metric in METRICS {
            same(&between(&a, &b, 0.0, metric), &a, 1e-10);
            same(&between(&a, &b, 1.0, metric), &b, 1e-10);
        }
    }

    #[test]
    fn a_weighted_mean_of_two_lies_on_their_geodesic((first, second) in gradings(), seed: u64) {
        let random = &mut Random::new(seed);
        let (a, b) = (graded(&first, random), graded(&second, random));
        let both = [a.as_slice(), &b].concat();
        for metric in METRICS {
            let options = Options::default().metric(metric).weights(&[3.0, 1.0]);
            let mean = mean_with(&stack(&both, first.len()), &options);
            let ratios = || first.iter().zip(&second).map(|(a, b)| a - b);
            // Where each matrix lacks a channel of the other, this cost is flat. It must then say so.
            let may_fail = metric == Metric::BuresWasserstein && ratios().any(|r| r > 1) && ratios().any(|r| r < -1);
            match mean {
                Ok(mean) if mean.converged() => {
                    same(&mean.matrix, &between(&a, &b, 0.25, metric), if may_fail { 1e-5 } else { 2e-7 });
                }
                other => assert!(may_fail, "{metric}: {other:?}"),
            }
        }
    }

    #[test]
    fn the_median_of_three_on_a_geodesic_is_the_middle_one((first, second) in gradings(), seed: u64) {
        let random = &mut Random::new(seed);
        let (a, b) = (graded(&first, random), graded(&second, random));
        let middle = between(&a, &b, 0.3, Metric::AffineInvariant);
        let all = [a.as_slice(), &b, &middle].concat();
        // A channel that is tiny in one matrix alone is refused as stuck.
        let Ok(stack) = Stack::new(&all, first.len()) else { return Err(TestCaseError::reject("stuck")) };
        let median = median(&stack, &Options::default()).unwrap();
        assert!(median.converged());
        same(&median.matrix, &middle, 1e-6);
    }

    #[test]
    fn a_tangent_vector_is_as_long_as_the_distance((first, second) in gradings(), seed: u64) {
        let random = &mut Random::new(seed);
        let (a, b) = (graded(&first, random), graded(&second, random));
        let length = tangent_vectors(&stack(&a, first.len()), &b).unwrap().into_iter().fold(0.0, f64::hypot);
        assert_relative_eq!(length, distance(&a, &b, Metric::AffineInvariant), max_relative = 1e-11);
    }

    #[test]
    fn the_way_back_from_a_tangent_vector_is_right_or_refused((first, second) in gradings(), seed: u64) {
        let (random, n) = (&mut Random::new(seed), first.len());
        let (a, identity) = (graded(&first, random), flat(&[diagonal(n, |_| 1.0)]));
        let round_trip = |at: &[f64]| from_tangent_vectors(&tangent_vectors(&stack(&a, n), at).unwrap(), &stack(at, n));
        same(&round_trip(&identity).unwrap(), &a, 1e-10);
        same(&round_trip(&graded(&first, random)).unwrap(), &a, 1e-10);
        if let Ok(back) = round_trip(&graded(&second, random)) {
            same(&back, &a, 1e-8);
        }
    }
}
