//! The median, distances, tangent vectors, geodesics and the other metrics, against their definitions.

mod common;

use common::*;
use riem_core::Random;
use riem_stats::*;

const METRICS: [Metric; 3] = [Metric::AffineInvariant, Metric::LogEuclidean, Metric::BuresWasserstein];

fn median_of(stack: &[Matrix], weights: &[f64]) -> Matrix {
    let found =
        median(&Stack::new(&flat(stack), stack[0].nrows()).unwrap(), &Options::default().weights(weights))
            .unwrap();
    assert!(
        found.converged(),
        "{} at {:e}, size {}",
        found.stop_reason,
        found.gradient_norm,
        stack[0].nrows()
    );
    unflat(&found.matrix)
}

/// The norm of the weighted sum of unit vectors toward the matrices.
fn pull(stack: &[Matrix], weights: &[f64], at: &Matrix) -> f64 {
    let unit = |(a, weight): (&Matrix, &f64)| *weight / relative_log(a, at).norm_l2() * relative_log(a, at);
    stack.iter().zip(weights).map(unit).reduce(|a, b| a + b).unwrap().norm_l2()
}

#[test]
fn the_median_on_and_beside_a_data_point() {
    for (n, seed) in [2, 5, 16].into_iter().flat_map(|n| (0..8).map(move |seed| (n, seed))) {
        let (stack, mut weights) = (matrices(7, n, &mut Random::new(seed)), [1.0; 7]);
        // The first matrix is the median exactly when its weight holds back the pull of the others.
        let critical = pull(&stack[1..], &weights[1..], &stack[0]);
        for factor in [0.3, 0.9, 0.999, 1.001, 1.1, 50.0] {
            weights[0] = factor * critical;
            let found = median_of(&stack, &weights);
            assert_eq!(found == stack[0], factor > 1.0);
            if !stack.contains(&found) {
                assert!(pull(&stack, &weights, &found) <= 1.01e-8 * weights.iter().sum::<f64>());
            }
        }
    }
}

#[test]
fn the_median_of_points_on_a_line() {
    for (count, n, seed) in [(1, 3), (3, 1), (101, 1), (1001, 1), (9, 4)]
        .into_iter()
        .flat_map(|(c, n)| (0..5).map(move |s| (c, n, s)))
    {
        let mut random = Random::new(seed);
        let base = matrices(1, n, &mut random).remove(0);
        let mut scales: Vec<f64> =
            (0..count).map(|_| random.normal().powi(3).clamp(-50.0, 50.0).exp()).collect();
        let stack: Vec<Matrix> = scales.iter().map(|&scale| scale * &base).collect();
        scales.sort_by(f64::total_cmp);
        near(&median_of(&stack, &vec![1.0; count]), &(scales[count / 2] * &base), 1e-8);
    }
}

fn reference_distance(a: &Matrix, b: &Matrix, metric: Metric) -> f64 {
    match metric {
        Metric::AffineInvariant => relative_log(a, b).norm_l2(),
        Metric::LogEuclidean => (function(a, f64::ln) - function(b, f64::ln)).norm_l2(),
        _ => (a + b - 2.0 * function(&congruent(&function(a, f64::sqrt), b), f64::sqrt))
            .diagonal()
            .column_vector()
            .sum()
            .sqrt(),
    }
}

#[test]
fn distances_and_geodesics() {
    for (n, metric) in [1, 4, 15].into_iter().flat_map(|n| METRICS.map(|metric| (n, metric))) {
        let all = matrices(21, n, &mut Random::new(5));
        let (data, reversed) = (flat(&all), flat(&all.iter().rev().cloned().collect::<Vec<_>>()));
        let (stack, others, few) = (
            Stack::new(&data, n).unwrap(),
            Stack::new(&reversed, n).unwrap(),
            Stack::new(&data[..2 * n * n], n).unwrap(),
        );
        let (table, wide) =
            (pairwise_distances(&stack, metric).unwrap(), cross_distances(&few, &stack, metric).unwrap());
        let paired = paired_distances(&stack, &others, metric).unwrap();
        for (i, j) in (0..21).flat_map(|i| (0..i).map(move |j| (i, j))) {
            assert!((table[i * 21 + j] - reference_distance(&all[i], &all[j], metric)).abs() < 1e-9);
            assert!(table[i * 21 + j] == table[j * 21 + i] && table[i * 21 + i] == 0.0);
        }
        assert!((0..42).all(|at| (wide[at] - table[at]).abs() < 1e-10));
        assert!((0..21).all(|i| (paired[i] - table[i * 21 + 20 - i]).abs() < 1e-10));

        let points = geodesic(&stack, &others, 0.25, metric).unwrap();
        let point = unflat(&points[..n * n]);
        assert!((reference_distance(&all[0], &point, metric) - 0.25 * paired[0]).abs() < 1e-9);
        assert!((reference_distance(&point, &all[20], metric) - 0.75 * paired[0]).abs() < 1e-9);
        let weights: Vec<f64> = (0..21).map(|i| [3.0, 1.0][i / 20] * f64::from(i % 20 == 0)).collect();
        let mean = mean_with(&stack, &Options::default().metric(metric).weights(&weights)).unwrap();
        assert!(mean.converged());
        near(&unflat(&mean.matrix), &point, 1e-6);
    }
}

#[test]
fn the_wasserstein_mean_is_its_fixed_point_at_any_scale() {
    let stack = matrices(9, 6, &mut Random::new(2));
    for scale in [1e-150, 1.0, 1e150] {
        let data: Vec<f64> = flat(&stack).iter().map(|entry| entry * scale).collect();
        let found =
            mean_with(&Stack::new(&data, 6).unwrap(), &Options::default().metric(Metric::BuresWasserstein))
                .unwrap();
        let mean = unflat(&found.matrix) / scale;
        let image = stack
            .iter()
            .map(|a| function(&congruent(&function(&mean, f64::sqrt), a), f64::sqrt))
            .reduce(|a, b| a + b);
        near(&(image.unwrap() / 9.0), &mean, 1e-7);
    }
}

#[test]
fn tangent_vectors_have_pyriemanns_layout_and_a_way_back() {
    let all = matrices(20, 3, &mut Random::new(1));
    let (data, reference) = (flat(&all), flat(&all[..1]));
    let vectors = tangent_vectors(&Stack::new(&data, 3).unwrap(), &reference).unwrap();
    let (log, root) = (relative_log(&all[19], &all[0]), 2_f64.sqrt());
    let expected =
        [log[(0, 0)], root * log[(0, 1)], root * log[(0, 2)], log[(1, 1)], root * log[(1, 2)], log[(2, 2)]];
    assert!(vectors[19 * 6..].iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12));
    let reference = Stack::new(&reference, 3).unwrap();
    let back = from_tangent_vectors(&vectors, &reference).unwrap();
    assert!(back.iter().zip(&data).all(|(found, expected)| (found - expected).abs() < 1e-12));
    assert!(matches!(from_tangent_vectors(&[1e4; 6], &reference), Err(Error::Range(_))));
}

#[test]
fn class_means_are_the_means_of_the_classes() {
    let (all, labels) = (matrices(5, 3, &mut Random::new(1)), ["b", "a", "b", "a", "b"]);
    let data = flat(&all);
    let stack = Stack::new(&data, 3).unwrap();
    let classes =
        class_means(&stack, &labels, &Options::default().weights(&[1.0, 0.0, 1.0, 2.0, 1.0])).unwrap();
    assert_eq!([classes[0].0, classes[1].0], ["a", "b"]);
    near(&unflat(&classes[0].1.matrix), &all[3], 1e-12);
    let members = flat(&[0, 2, 4].map(|i| all[i].clone()));
    near(
        &unflat(&classes[1].1.matrix),
        &unflat(&mean(&Stack::new(&members, 3).unwrap()).unwrap().matrix),
        1e-12,
    );
    assert!(matches!(class_means(&stack, &labels[1..], &Options::default()), Err(Error::Shape(_))));
}
