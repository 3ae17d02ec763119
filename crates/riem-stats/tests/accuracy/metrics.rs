//! Laws of every metric, on real and on Hermitian matrices.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use proptest::prelude::*;
use riem_core::Random;
use riem_stats::{
    Entries, Error, Metric, Options, Stack, Validation, distributed, from_tangent_vectors_with, geodesics,
    mean_with, pairwise_distances, tangent_vectors_with,
};

use crate::common::{flat, matrices};

/// Those of the first few names.
fn metric(count: usize) -> impl Strategy<Value = Metric> {
    (0..count).prop_map(|index| Metric::NAMES[index].parse().unwrap())
}

fn options(metric: Metric) -> Options<'static> {
    let options = Options::default().metric(metric).tolerance(1e-11);
    if metric == Metric::Power { options.power(0.4) } else { options }
}

/// `D·A·Dᴴ` of each matrix, as pairs, for a diagonal `D` of phases. Every statistic commutes with that.
fn with_phases(real: &[f64], n: usize) -> Vec<f64> {
    let entry = |(at, x): (usize, &f64)| {
        let angle = (at / n % n).pow(2) as f64 - (at % n).pow(2) as f64;
        [x * angle.cos(), x * angle.sin()]
    };
    real.iter().enumerate().flat_map(entry).collect()
}

fn complex(pairs: &[f64], n: usize) -> Stack<'_> {
    Validation::default().apply_to(Entries::new(pairs, n).complex()).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn means_commute_with_phases(metric in metric(8), n in 1..9_usize, seed: u64) {
        let data = flat(&matrices(7, n, &mut Random::new(seed)));
        let expected = with_phases(&mean_with(&Stack::new(&data, n)?, &options(metric))?.matrix, n);
        let found = mean_with(&complex(&with_phases(&data, n), n), &options(metric))?;
        assert_abs_diff_eq!(found.matrix[..], expected[..], epsilon = 1e-9);
    }

    #[test]
    fn phases_change_no_distance(metric in metric(7), n in 1..9_usize, seed: u64) {
        let data = flat(&matrices(17, n, &mut Random::new(seed)));
        let found = pairwise_distances(&complex(&with_phases(&data, n), n), metric)?;
        assert_relative_eq!(found[..], pairwise_distances(&Stack::new(&data, n)?, metric)?[..], epsilon = 1e-11);
    }

    #[test]
    fn distances_keep_the_triangle_inequality(metric in metric(7), n in 1..9_usize, seed: u64) {
        let d = pairwise_distances(&Stack::new(&flat(&matrices(3, n, &mut Random::new(seed))), n)?, metric)?;
        prop_assert!(d[1] > 0.0 && d[1] <= d[2] + d[5] + 1e-12);
    }

    #[test]
    fn a_geodesic_covers_its_distance_evenly(metric in metric(5), n in 1..9_usize, t in 0.0..1.0, seed: u64) {
        let data = flat(&matrices(2, n, &mut Random::new(seed)));
        let (from, to) = (Stack::new(&data[..n * n], n)?, Stack::new(&data[n * n..], n)?);
        let d = pairwise_distances(&Stack::new(&geodesics(&from, &to, &[0.0, t, 1.0], metric)?, n)?, metric)?;
        assert_abs_diff_eq!(d[1], t * d[2], epsilon = 1e-10);
    }

    #[test]
    fn hermitian_matrices_come_back_from_their_tangent_vectors(metric in metric(5), n in 1..9_usize, seed: u64) {
        let data = with_phases(&flat(&matrices(5, n, &mut Random::new(seed))), n);
        let vectors = tangent_vectors_with(&complex(&data, n), &data[..2 * n * n], metric)?;
        let back = from_tangent_vectors_with(&vectors, &complex(&data[..2 * n * n], n), metric)?;
        assert_abs_diff_eq!(back[..], data[..], epsilon = 1e-10);
    }

    #[test]
    fn a_distributed_mean_is_that_of_the_whole(metric in metric(8), n in 1..6_usize, seed: u64) {
        let data = with_phases(&flat(&matrices(7, n, &mut Random::new(seed))), n);
        let parts = [complex(&data[..4 * n * n], n), complex(&data[4 * n * n..], n)];
        let found = distributed::complex_mean(n, &options(metric), |request| {
            let [first, second] = parts.each_ref().map(|part| distributed::partial_sums(part, None, request));
            Ok(first?.iter().zip(second?).map(|(a, b)| a + b).collect())
        })?;
        assert_abs_diff_eq!(found.matrix[..], mean_with(&complex(&data, n), &options(metric))?.matrix[..], epsilon = 1e-9);
    }
}

#[test]
fn a_matrix_that_is_left_out_takes_its_time_along() {
    let to = Validation::default().skip_invalid(true).apply(&[3.0, f64::NAN, 5.0], 1).unwrap();
    let points = geodesics(&Stack::new(&[1.0], 1).unwrap(), &to, &[0.5, 0.9, 0.25], Metric::Euclidean);
    assert_eq!(points.unwrap(), [2.0, 2.0]);
}

#[test]
fn times_must_match_the_pairs() {
    let stack = Stack::new(&[1.0, 2.0, 3.0], 1).unwrap();
    for times in [&[][..], &[0.1, 0.2]] {
        assert!(matches!(geodesics(&stack, &stack, times, Metric::default()), Err(Error::Shape(_))));
    }
}

#[test]
fn a_real_and_a_complex_stack_must_be_validated_together() {
    let (real, pairs) = ([4.0], [1.0, 0.0]);
    let apart =
        riem_stats::cross_distances(&Stack::new(&real, 1).unwrap(), &complex(&pairs, 1), Metric::Euclidean);
    assert!(apart.unwrap_err().to_string().contains("apply_to_both"));
    let (a, b) = Validation::default()
        .apply_to_both(Entries::new(&real, 1), Entries::new(&pairs, 1).complex())
        .unwrap();
    assert_relative_eq!(riem_stats::cross_distances(&a, &b, Metric::Euclidean).unwrap()[0], 3.0);
}
