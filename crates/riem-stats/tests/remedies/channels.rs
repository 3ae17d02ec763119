//! Stuck channels, and honest data that resembles them.

use riem_core::Random;
use riem_stats::*;

use crate::common::*;
use crate::recordings::*;

fn stuck_in(indices: &[usize], channels: &[usize]) -> Vec<Matrix> {
    let mut random = Random::new(0);
    let mut stack = recording(20, 4, &mut random);
    indices.iter().for_each(|&index| stack[index] = stuck(4, channels, 1.0 / 3.0, &mut random));
    stack
}

#[test]
fn a_stuck_channel_is_refused_by_matrix_and_channel() {
    let invalid = refusal(Stack::new(&flat(&stuck_in(&[7], &[2])), 4));
    assert!(matches!(invalid.defects(), [(7, Defect::StuckChannel { channel: 2, .. })]), "{invalid}");
    assert_eq!(invalid.remedy(), Remedy::Skip);
}

#[test]
fn skipping_gives_the_mean_of_the_live_matrices_however_few() {
    let most: Vec<usize> = (0..19).collect();
    for (indices, channels) in [(&[7][..], &[2][..]), (&[0], &[0, 1, 3]), (&most, &[1])] {
        let stack = stuck_in(indices, channels);
        let found = mean_under(&Validation::default().skip_invalid(true), &stack);
        alike(&found, &mean_under(&Validation::default(), &without(&stack, indices)));
    }
}

#[test]
fn check_finds_a_stuck_channel() {
    let check = Validation::default().check(&flat(&stuck_in(&[7], &[2])), 4).unwrap();
    assert_eq!(check.matrices.iter().position(|matrix| matrix.defect.is_some()), Some(7));
}

#[test]
fn a_filtered_constant_is_warned_of_and_skipped() {
    // A filter turns a constant into noise at the level of rounding, whose correlations look honest.
    let mut stack = stuck_in(&[], &[]);
    stack[7] = scaled_channel(&stack[7], 2, 1e-16);
    let data = flat(&stack);
    let warnings = Stack::new(&data, 4).unwrap().warnings().to_vec();
    assert!(
        matches!(&warnings[..], [Warning::StuckChannel { matrices, channel: 2, .. }] if matrices == &[7])
    );
    assert_eq!(skipped(&Validation::default().skip_invalid(true).apply(&data, 4).unwrap(), 20), [7]);
}

#[test]
fn a_channel_stuck_throughout_is_projected_away() {
    let mut random = Random::new(1);
    // The mean of 0.5 is exact, which leaves a variance of zero among the residues.
    let values = [1.0 / 3.0, 0.1, 0.5, 700.7];
    let stack: Vec<Matrix> = (0..20).map(|k| stuck(4, &[3], values[k % 4], &mut random)).collect();
    assert_eq!(refusal(Stack::new(&flat(&stack), 4)).remedy(), Remedy::Project);
    let others: Vec<Matrix> = stack.iter().map(|a| a.submatrix(0, 0, 3, 3).to_owned()).collect();
    let mut expected = mean_under(&Validation::default(), &others);
    expected.resize_with(4, 4, |_, _| 0.0);
    alike(&mean_under(&Validation::default().project(true), &stack), &expected);
}

#[test]
fn a_channel_stuck_throughout_is_never_silent() {
    let data = flat(&stuck_in(&(0..20).collect::<Vec<_>>(), &[1]));
    let stack = Stack::new(&data, 4).unwrap();
    assert!(matches!(stack.warnings(), [Warning::FlatChannels { channels, .. }] if channels == &[1]));
}

#[test]
fn a_part_is_judged_among_its_peers() {
    let stack = stuck_in(&[7], &[2]);
    let (peers, part) = (flat(&stack[..4]), flat(&stack[7..8]));
    let validation = Validation::default().numbered_from(7).among(Entries::new(&peers, 4));
    assert!(matches!(refusal(validation.apply(&part, 4)).defects(), [(7, Defect::StuckChannel { .. })]));
}

#[test]
fn diagonal_matrices_in_small_units_are_honest() {
    let data =
        flat(&(1..9).map(|k| diagonal(3, |i| f64::from(k) * [1.0, 1e-30, 2.0][i])).collect::<Vec<_>>());
    assert_eq!(Stack::new(&data, 3).unwrap().warnings(), []);
    assert_eq!(Validation::default().check(&data, 3).unwrap().shared_rank, 3);
}

#[test]
fn two_differently_graded_matrices_are_honest() {
    let base = Mat::from_fn(3, 3, |i, j| 1.0 + f64::from(i == j));
    let data = flat(&[scaled_channel(&base, 0, 1e-18), scaled_channel(&base, 1, 1e-18)]);
    assert_eq!(Stack::new(&data, 3).unwrap().warnings(), []);
}
