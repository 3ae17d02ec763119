//! The one matrix whose null space differs from the rest.

use riem_core::Random;
use riem_stats::*;

use crate::common::*;
use crate::recordings::*;

const N: usize = 8;

/// Stacks that are average-referenced but for matrix 3.
fn odd_ones() -> [Vec<Matrix>; 3] {
    let mut random = Random::new(0);
    let stack = referenced_recording(10, N, &mut random);
    let odd = [
        recording(1, N, &mut random).remove(0),
        scaled_channel(&stack[3], 5, 0.0),
        of_rank(3, N, &mut random),
    ];
    odd.map(|odd| [&stack[..3], &[odd], &stack[4..]].concat())
}

#[test]
fn projecting_and_skipping_drops_the_odd_one() {
    let projecting = Validation::default().project(true);
    for stack in odd_ones() {
        let found = mean_under(&projecting.clone().skip_invalid(true), &stack);
        alike(&found, &mean_under(&projecting, &without(&stack, &[3])));
    }
}

#[test]
fn the_odd_one_is_found_in_single_precision() {
    for stack in odd_ones() {
        let data: Vec<f32> = flat(&stack).iter().map(|&entry| entry as f32).collect();
        let validation = Validation::default().project(true).skip_invalid(true);
        assert_eq!(skipped(&validation.apply_to(Entries::from_f32(&data, N)).unwrap(), 10), [3]);
    }
}

#[test]
fn projecting_alone_names_the_odd_one() {
    for (stack, cause) in odd_ones().iter().zip(["outside_subspace", "dead_channel", "outside_subspace"]) {
        let invalid = refusal(Validation::default().project(true).apply(&flat(stack), N));
        let named: Vec<_> = invalid.defects().iter().map(|(index, defect)| (*index, defect.name())).collect();
        assert_eq!((named, invalid.remedy()), (vec![(3, cause)], Remedy::Skip));
    }
}

#[test]
fn without_remedies_both_are_advised() {
    for stack in odd_ones() {
        assert_eq!(refusal(Stack::new(&flat(&stack), N)).remedy(), Remedy::ProjectAndSkip);
    }
}

#[test]
fn a_duplicate_is_no_consensus() {
    let mut random = Random::new(1);
    let mut stack: Vec<Matrix> = (0..10).map(|_| of_rank(3, N, &mut random)).collect();
    stack[1] = stack[0].clone();
    let validation = Validation::default().project(true).skip_invalid(true);
    assert_eq!(refusal(validation.apply(&flat(&stack), N)).remedy(), Remedy::Shrink);
}

#[test]
fn shrinking_is_not_advised_for_a_large_negative_eigenvalue() {
    let mut stack = recording(5, N, &mut Random::new(2));
    stack[1][(0, 0)] *= -1.0;
    assert_eq!(refusal(Stack::new(&flat(&stack), N)).remedy(), Remedy::Skip);
}

#[test]
fn skipping_is_not_advised_when_nothing_would_be_left() {
    assert!(!Stack::new(&[2.0, 1.0, 0.0, 2.0], 2).unwrap_err().to_string().contains("skip_invalid"));
}
