//! Matrices that are equal, or nearly so.

use approx::assert_relative_eq;
use riem_core::Random;
use riem_stats::*;

use crate::METRICS;
use crate::common::*;

fn conditioned(n: usize, condition: f64, random: &mut Random) -> Matrix {
    congruent(&rotation(n, random), &diagonal(n, |k| condition.powf(k as f64 / (n - 1) as f64)))
}

#[test]
fn equal_matrices_are_at_distance_zero() {
    for (n, condition) in [(3, 10.0), (12, 1e12), (40, 1e6)] {
        let random = &mut Random::new(1);
        let data = flat(&(0..17).map(|_| conditioned(n, condition, random)).collect::<Vec<_>>()).repeat(2);
        let (all, one) = (Stack::new(&data, n).unwrap(), Stack::new(&data[..n * n], n).unwrap());
        for metric in METRICS {
            assert_eq!(paired_distances(&all, &all, metric).unwrap(), [0.0; 34]);
            assert_eq!(cross_distances(&one, &all, metric).unwrap()[17], 0.0);
            let table = pairwise_distances(&all, metric).unwrap();
            assert!((0..34 * 34).all(|at| (table[at] == 0.0) == (at / 34 % 17 == at % 17)));
        }
        assert!(tangent_vectors(&one, &data[..n * n]).unwrap().iter().all(|&entry| entry == 0.0));
    }
}

#[test]
fn near_pairs_in_a_large_log_euclidean_table_keep_their_digits() {
    let mut all = matrices(40, 5, &mut Random::new(1));
    all[39] = 1e-6_f64.exp() * &all[7];
    let table = pairwise_distances(&Stack::new(&flat(&all), 5).unwrap(), Metric::LogEuclidean).unwrap();
    assert_relative_eq!(table[39 * 40 + 7], 1e-6 * 5_f64.sqrt(), max_relative = 1e-7);
}

#[track_caller]
fn median_near(all: &[Matrix], expected: &Matrix, distance: f64) {
    let found = median(&Stack::new(&flat(all), expected.nrows()).unwrap(), &Options::default()).unwrap();
    assert!(found.converged() && found.iterations < 50, "{:?} after {}", found.stop_reason, found.iterations);
    near(&unflat(&found.matrix), expected, distance);
}

#[test]
fn the_median_of_copies_in_two_precisions_converges() {
    for (seed, condition) in (0..20).zip([10.0, 1e3].into_iter().cycle()) {
        let random = &mut Random::new(seed);
        let (a, mut all) = (conditioned(20, condition, random), matrices(3, 20, random));
        let rounded = Mat::from_fn(20, 20, |i, j| f64::from(a[(i, j)] as f32));
        all.extend([&a, &rounded].repeat(3).into_iter().cloned());
        median_near(&all, &a, 1e-6 * condition);
    }
}

#[test]
fn the_median_of_a_cluster_of_any_size_converges() {
    for (digits, (copies, others)) in
        (4..=11).flat_map(|digits| [(2, 1), (5, 0), (30, 9)].map(|counts| (digits, counts)))
    {
        let (random, size) = (&mut Random::new(digits as u64), 0.1_f64.powi(digits));
        let (a, mut all) = (conditioned(6, 100.0, random), matrices(others, 6, random));
        all.extend(matrices(copies, 6, random).into_iter().map(|noise| &a + size * noise));
        median_near(&all, &a, 30.0 * size + 1e-8);
    }
}
