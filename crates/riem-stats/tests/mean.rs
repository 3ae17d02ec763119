//! What defines the Karcher mean, and hard data.

mod common;

use common::*;
use riem_core::Random;
use riem_stats::{Center, Options, Solver, Stack, StopReason, mean_with};

/// Counts and sizes on both sides of every switch of kernel or method, and of 128.
const SHAPES: [(usize, usize); 18] = [
    (9, 1),
    (5, 2),
    (19, 3),
    (15, 5),
    (16, 5),
    (25, 6),
    (9, 14),
    (96, 24),
    (96, 25),
    (128, 32),
    (9, 33),
    (2, 40),
    (9, 47),
    (9, 48),
    (3, 127),
    (3, 129),
    (8, 129),
    (8, 257),
];

fn center(matrices: &[Matrix], options: Options<'_>) -> Center {
    mean_with(&Stack::new(&flat(matrices), matrices[0].nrows()).unwrap(), &options).unwrap()
}

#[track_caller]
fn mean_by(matrices: &[Matrix], options: Options<'_>) -> Matrix {
    let center = center(matrices, options);
    assert!(center.converged(), "{} at {:e}", center.stop_reason, center.gradient_norm);
    let matrix = unflat(&center.matrix);
    assert_eq!(matrix, matrix.transpose());
    matrix
}

#[track_caller]
fn mean(matrices: &[Matrix]) -> Matrix {
    mean_by(matrices, Options::default())
}

fn each(matrices: &[Matrix], map: impl FnMut(&Matrix) -> Matrix) -> Vec<Matrix> {
    matrices.iter().map(map).collect()
}

fn residual(stack: &[Matrix], at: &Matrix) -> f64 {
    stack.iter().map(|a| relative_log(a, at)).reduce(|a, b| a + b).unwrap().norm_l2() / stack.len() as f64
}

#[test]
fn the_defining_properties() {
    for (count, n) in SHAPES {
        let mut random = Random::new(n as u64);
        let stack = matrices(count, n, &mut random);
        let found = mean(&stack);
        assert!(residual(&stack, &found) <= 1e-8);

        let g = &matrices(1, n, &mut random)[0] * rotation(n, &mut random);
        near(&mean(&each(&stack, |a| congruent(&g, a))), &congruent(&g, &found), 2e-8);
        near(&mean(&stack.iter().rev().cloned().collect::<Vec<_>>()), &found, 2e-8);
        near(&mean(&each(&stack, |a| function(a, f64::recip))), &function(&found, f64::recip), 2e-8);

        let logs: Vec<f64> = (0..count).map(|_| random.uniform(-400.0, 400.0)).collect();
        let scaled: Vec<Matrix> = stack.iter().zip(&logs).map(|(a, log)| log.exp() * a).collect();
        near(&mean(&scaled), &((logs.iter().sum::<f64>() / count as f64).exp() * &found), 2e-8);

        let log_determinant = |a: &Matrix| function(a, f64::ln).diagonal().column_vector().sum();
        assert!(
            (log_determinant(&found) - stack.iter().map(log_determinant).sum::<f64>() / count as f64).abs()
                < 1e-9
        );
    }
}

#[test]
fn closed_forms() {
    for (count, n) in SHAPES {
        let mut random = Random::new(n as u64);
        let pair = matrices(2, n, &mut random);
        let between = congruent(
            &function(&pair[0], f64::sqrt),
            &function(&relative_log(&pair[1], &pair[0]), |x| (0.75 * x).exp()),
        );
        near(&mean_by(&pair, Options::default().weights(&[1.0, 3.0])), &between, 1e-8);

        let (basis, logs) = (rotation(n, &mut random), Mat::from_fn(count, n, |_, _| random.normal()));
        let commuting: Vec<Matrix> =
            logs.row_iter().map(|row| congruent(&basis, &diagonal(n, |k| row[k].exp()))).collect();
        near(
            &mean(&commuting),
            &congruent(&basis, &diagonal(n, |k| (logs.col(k).sum() / count as f64).exp())),
            1e-8,
        );
    }
    let multiples = [diagonal(2, |_| 1.0), diagonal(2, |_| 16.0)];
    near(&mean_by(&multiples, Options::default().weights(&[1.0, 3.0])), &diagonal(2, |_| 8.0), 1e-14);
}

#[test]
fn extreme_scales_and_mixed_units() {
    for n in [3, 20, 130] {
        let stack = matrices(5, n, &mut Random::new(7));
        for unit in
            [diagonal(n, |_| 1e100), diagonal(n, |_| 1e-100), diagonal(n, |i| [1e-5, 1e-14, 1e30][i % 3])]
        {
            near(&mean(&each(&stack, |a| congruent(&unit, a))), &congruent(&unit, &mean(&stack)), 2e-8);
        }
    }
}

#[test]
fn condition_numbers_to_1e12() {
    for (n, power, seed) in [3, 6, 20]
        .into_iter()
        .flat_map(|n| [4, 8, 12].into_iter().flat_map(move |p| (0..4).map(move |s| (n, p, s))))
    {
        let (mut random, condition) = (Random::new(seed), 10_f64.powi(power));
        // Matrices beside their inverses have the identity as their mean.
        let mut stack = Vec::new();
        for _ in 0..3 {
            let (basis, exponent) = (rotation(n, &mut random), |k: usize| k as f64 / (n - 1) as f64 - 0.5);
            stack.extend(
                [1.0, -1.0]
                    .map(|sign| congruent(&basis, &diagonal(n, |k| condition.powf(sign * exponent(k))))),
            );
        }
        let (start, tolerance) = (flat(&matrices(1, n, &mut random)), 1e-8 + f64::EPSILON * condition);
        near(&mean(&stack), &diagonal(n, |_| 1.0), tolerance);
        near(&mean_by(&stack, Options::default().start(&start)), &diagonal(n, |_| 1.0), tolerance);
        // A lopsided stack has no closed form, but its mean still commutes with inversion.
        let (odd, even) = (stack.iter().step_by(2).cloned(), stack.iter().skip(1).step_by(2).cloned());
        near(
            &function(&mean(&odd.collect::<Vec<_>>()), f64::recip),
            &mean(&even.collect::<Vec<_>>()),
            2.0 * tolerance,
        );
    }
}

#[test]
fn degenerate_stacks() {
    let one = matrices(1, 6, &mut Random::new(0));
    for count in [1, 2, 40] {
        assert_eq!(center(&vec![one[0].clone(); count], Options::default()).iterations, 0);
        near(&mean(&vec![one[0].clone(); count]), &one[0], 1e-13);
    }
}

#[test]
fn every_solver_from_a_far_start() {
    let stack = matrices(12, 4, &mut Random::new(3));
    let start = flat(&[diagonal(4, |i| 10_f64.powi(2 * i as i32 - 2))]);
    for name in Solver::NAMES {
        let options = Options::default().solver(name.parse().unwrap());
        near(&mean_by(&stack, options.start(&start)), &mean(&stack), 2e-8);
        let uncached = center(&stack, options.memory_budget(0));
        assert!(uncached.converged() && uncached.hessian_products == 0, "{name}");
    }
    assert!(center(&stack, Options::default()).hessian_products > 0);
}

#[test]
fn an_unfinished_run_says_so_and_gives_its_true_norm() {
    let stack = matrices(12, 5, &mut Random::new(3));
    let capped = center(&stack, Options::default().max_iterations(1));
    assert_eq!((capped.converged(), capped.stop_reason), (false, StopReason::Iterations));
    assert!((capped.gradient_norm - residual(&stack, &unflat(&capped.matrix))).abs() < 1e-13);
    let stalled = center(&stack, Options::default().tolerance(1e-25));
    assert!(
        stalled.stop_reason == StopReason::Rounding
            && stalled.gradient_norm < 1e-14
            && stalled.iterations < 50
    );
}

#[test]
fn the_same_bits_on_any_number_of_threads() {
    for (count, n) in [(5000, 3), (150, 22), (5, 70)] {
        let stack = matrices(count, n, &mut Random::new(1));
        let on = |threads: usize| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| mean(&stack))
        };
        assert!(on(1) == on(2) && on(1) == on(7));
    }
}
