//! A stated rank, and the gap in the spectrum that suggests one.

use riem_core::Random;
use riem_stats::*;

use crate::common::*;
use crate::recordings::*;

const N: usize = 8;

/// Average-referenced matrices, with this much left in the null direction of each.
fn blurred(noise: impl Fn(usize) -> f64, seed: u64) -> Vec<Matrix> {
    let stack = referenced_recording(10, N, &mut Random::new(seed));
    stack.iter().enumerate().map(|(at, matrix)| matrix + Mat::from_fn(N, N, |_, _| noise(at))).collect()
}

fn projection(validation: &Validation<'_>, stack: &[Matrix]) -> (usize, Option<usize>, Option<f64>) {
    match validation.clone().apply(&flat(stack), N).unwrap().warnings()[0] {
        Warning::Projected { rank, suggested_rank, discarded, .. } => (rank, suggested_rank, discarded),
        ref other => panic!("{other}"),
    }
}

#[test]
fn only_a_clear_gap_suggests_a_rank() {
    let projecting = Validation::default().project(true);
    for seed in 0..5 {
        assert_eq!(projection(&projecting, &blurred(|_| 1e-10, seed)), (N, Some(N - 1), None));
        assert_eq!(projection(&projecting, &blurred(|_| 1e-3, seed)), (N, None, None));
        assert_eq!(projection(&projecting, &blurred(|_| 0.0, seed)), (N - 1, None, None));
    }
}

#[test]
fn a_stated_rank_takes_the_blur_away() {
    for seed in 0..5 {
        let (stating, stack) = (Validation::default().rank(N - 1), blurred(|_| 1e-10, seed));
        let sharp = mean_under(&Validation::default().project(true), &blurred(|_| 0.0, seed));
        alike(&mean_under(&stating, &stack), &sharp);
        assert!((1e-12..1e-8).contains(&projection(&stating, &stack).2.unwrap()));
    }
}

#[test]
fn a_rank_is_advised_where_the_blur_leaves_some_matrices_singular() {
    let data = flat(&blurred(|at| if at < 5 { 1e-10 } else { 0.0 }, 0));
    assert_eq!(refusal(Stack::new(&data, N)).remedy(), Remedy::Rank(N - 1));
    assert_eq!(refusal(Validation::default().project(true).apply(&data, N)).remedy(), Remedy::Rank(N - 1));
}

#[test]
fn a_rank_that_is_too_high_is_corrected() {
    let data = flat(&blurred(|_| 0.0, 0));
    assert_eq!(refusal(Validation::default().rank(N).apply(&data, N)).remedy(), Remedy::Rank(N - 1));
}

#[test]
fn the_odd_one_does_not_tilt_a_stated_subspace() {
    let stack = blurred(|at| f64::from(at == 3), 0);
    let found = mean_under(&Validation::default().rank(N - 1).skip_invalid(true), &stack);
    alike(&found, &mean_under(&Validation::default().project(true), &without(&stack, &[3])));
}
