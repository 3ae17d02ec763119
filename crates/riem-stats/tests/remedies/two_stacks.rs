//! Remedies with a second stack or a reference.

use approx::assert_abs_diff_eq;
use riem_core::Random;
use riem_stats::*;

use crate::common::*;
use crate::recordings::*;

#[test]
fn unrelated_singular_matrices_are_advised_to_shrink() {
    let mut random = Random::new(0);
    let [a, b] = [(); 2].map(|()| flat(&[of_rank(4, 12, &mut random)]));
    let both = |validation: Validation<'_>| {
        refusal(validation.apply_to_both(Entries::new(&a, 12), Entries::new(&b, 12))).remedy()
    };
    assert_eq!(both(Validation::default()), Remedy::Shrink);
    assert_eq!(both(Validation::default().project(true)), Remedy::ShrinkInstead);
}

#[test]
fn a_singular_second_stack_is_not_advised_to_project() {
    let mut random = Random::new(1);
    let (full, singular) =
        (flat(&recording(4, 5, &mut random)), flat(&referenced_recording(4, 5, &mut random)));
    let validation = Validation::default().subspace_of(&Stack::new(&full, 5).unwrap());
    assert_eq!(refusal(validation.apply(&singular, 5)).remedy(), Remedy::Shrink);
}

#[test]
fn any_invalid_matrix_of_a_second_stack_is_skipped() {
    let mut random = Random::new(2);
    let first = flat(&referenced_recording(6, 5, &mut random));
    let mut second = referenced_recording(6, 5, &mut random);
    (second[1][(2, 2)], second[2][(0, 3)]) = (f64::INFINITY, f64::NAN);
    second[4] = recording(1, 5, &mut random).remove(0);
    let (second, validation) = (flat(&second), Validation::default().project(true).skip_invalid(true));
    let (_, kept) = validation.apply_to_both(Entries::new(&first, 5), Entries::new(&second, 5)).unwrap();
    assert_eq!(kept.indices(), [0, 3, 5]);
}

#[test]
fn a_second_stack_is_shrunk_and_a_reference_is_not() {
    let (data, shrinking) = ([1.0, 0.0, 0.0, 1e-4], Validation::default().shrink(0.01));
    let mean = mean(&shrinking.apply(&data, 2).unwrap()).unwrap().matrix;
    let (data, mean) = (Entries::new(&data, 2), Entries::new(&mean, 2));
    let distance = |(a, b): &(Stack<'_>, Stack<'_>)| cross_distances(a, b, Metric::default()).unwrap()[0];
    assert_abs_diff_eq!(distance(&shrinking.apply_with_reference(data, mean).unwrap()), 0.0, epsilon = 1e-12);
    let both = shrinking.apply_to_both(data, mean).unwrap();
    assert_abs_diff_eq!(distance(&both), 0.678, epsilon = 1e-3);
    assert!(both.1.warnings().iter().any(|warning| warning.to_string().contains("`reference`")));
}

#[test]
fn no_remedy_is_advised_for_an_invalid_reference() {
    let (data, reference) = (Entries::new(&[2.0, 1.0, 1.0, 2.0], 2), Entries::new(&[1.0; 4], 2));
    let invalid = refusal(Validation::default().skip_invalid(true).apply_with_reference(data, reference));
    assert_eq!(invalid.remedy(), Remedy::ReplaceReference);
}

#[test]
fn only_a_single_matrix_is_warned_of_its_own_mean() {
    assert_eq!(Stack::new(&[2.0], 1).unwrap().warning_at_own_mean(), Some(Warning::OwnMean));
    assert_eq!(Stack::new(&[2.0, 3.0], 1).unwrap().warning_at_own_mean(), None);
}

#[test]
fn a_selection_counts_the_kept_matrices() {
    let stack = Validation::default().skip_invalid(true).apply(&[-1.0, 1.0, f64::NAN, 5.0, 8.0], 1).unwrap();
    assert_abs_diff_eq!(mean(&stack.select(&[2, 0, 0]).unwrap()).unwrap().matrix[0], 2.0, epsilon = 1e-8);
    assert!(matches!(stack.select(&[3]), Err(Error::Shape(_))));
}
