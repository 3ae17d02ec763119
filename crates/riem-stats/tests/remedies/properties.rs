//! What holds of every stack: verdicts do not depend on units, scales or order, and advice works.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use riem_core::Random;
use riem_stats::*;

use crate::common::*;
use crate::recordings::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    NotFinite,
    Asymmetric,
    Negative,
    Dead,
    Stuck,
    FewSamples,
    OtherReference,
}

/// A recording in which a minority of the matrices have a fault.
#[derive(Clone, Debug)]
struct Case {
    seed: u64,
    n: usize,
    count: usize,
    is_referenced: bool,
    faults: Vec<Fault>,
}

fn cases() -> impl Strategy<Value = Case> {
    use Fault::*;
    let fault =
        prop::sample::select(vec![NotFinite, Asymmetric, Negative, Dead, Stuck, FewSamples, OtherReference]);
    (any::<u64>(), 3..10_usize, 7..30_usize, any::<bool>(), prop::collection::vec(fault, 0..4))
        .prop_map(|(seed, n, count, is_referenced, faults)| Case { seed, n, count, is_referenced, faults })
}

impl Case {
    fn faulty(&self) -> Vec<usize> {
        (0..self.faults.len()).map(|k| 2 * k + self.seed as usize % 2).collect()
    }

    fn stack(&self) -> Vec<Matrix> {
        let (n, random) = (self.n, &mut Random::new(self.seed));
        let mut stack =
            if self.is_referenced { referenced_recording } else { recording }(self.count, n, random);
        for (index, fault) in self.faulty().into_iter().zip(&self.faults) {
            let (matrix, channel) = (&mut stack[index], (self.seed as usize / 2 + index) % n);
            match fault {
                Fault::NotFinite => matrix[(channel, 0)] = [f64::NAN, f64::INFINITY][index / 2 % 2],
                Fault::Asymmetric => matrix[(0, 1)] += matrix[(0, 0)],
                Fault::Negative => *matrix = -&recording(1, n, random)[0],
                Fault::Dead => *matrix = scaled_channel(matrix, channel, 0.0),
                Fault::Stuck => *matrix = stuck(n, &[channel], random.uniform(-5.0, 5.0), random),
                Fault::FewSamples => *matrix = of_rank(n - 2, n, random),
                Fault::OtherReference if self.is_referenced => *matrix = recording(1, n, random).remove(0),
                Fault::OtherReference => *matrix = average_referenced(matrix),
            }
        }
        stack
    }

    /// With a unit for each channel and a scale for each matrix, by powers of two so that nothing is rounded.
    fn in_other_units(&self, stack: &[Matrix]) -> Vec<Matrix> {
        let mut random = Random::new(self.seed ^ 1);
        let mut power = |most: f64| random.uniform(-most, most).round().exp2();
        let units: Vec<f64> = (0..self.n).map(|_| power(30.0)).collect();
        let rescaled = |a: &Matrix, scale: f64| {
            Mat::from_fn(self.n, self.n, |i, j| a[(i, j)] * units[i] * units[j] * scale)
        };
        stack.iter().map(|a| rescaled(a, power(300.0))).collect()
    }

    fn skipped(&self, stack: &[Matrix]) -> Vec<usize> {
        let (data, validation) =
            (flat(stack), Validation::default().project(self.is_referenced).skip_invalid(true));
        skipped(&validation.apply(&data, self.n).unwrap(), self.count)
    }
}

/// The options with which `remedy` says to call again, if it names any.
fn following<'a>(remedy: Remedy, asked: &Validation<'a>) -> Vec<Validation<'a>> {
    let asked = || asked.clone();
    match remedy {
        Remedy::Project => vec![asked().project(true)],
        Remedy::Shrink => vec![asked().shrink(0.01)],
        Remedy::Skip => vec![asked().skip_invalid(true)],
        Remedy::SkipOrShrink => vec![asked().skip_invalid(true), asked().shrink(0.01)],
        Remedy::ProjectAndSkip => vec![asked().project(true).skip_invalid(true)],
        Remedy::ShrinkAndSkip => vec![asked().shrink(0.01).skip_invalid(true)],
        Remedy::ShrinkInstead => vec![asked().project(false).shrink(0.01)],
        _ => Vec::new(),
    }
}

fn remedies<'a>([project, shrink, skip]: [bool; 3]) -> Validation<'a> {
    Validation::default().project(project).shrink(if shrink { 0.01 } else { 0.0 }).skip_invalid(skip)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn honest_data_passes_quietly_in_any_units(case in cases()) {
        let case = Case { faults: Vec::new(), is_referenced: false, ..case };
        let data = flat(&case.in_other_units(&case.stack()));
        prop_assert_eq!(Stack::new(&data, case.n).unwrap().warnings().to_vec(), []);
    }

    #[test]
    fn exactly_the_faulty_matrices_are_skipped(case in cases()) {
        prop_assert_eq!(case.skipped(&case.stack()), case.faulty());
    }

    #[test]
    fn the_same_are_skipped_in_any_units(case in cases()) {
        prop_assert_eq!(case.skipped(&case.in_other_units(&case.stack())), case.faulty());
    }

    #[test]
    fn the_same_are_skipped_in_any_order(case in cases()) {
        let reversed = |a: &Matrix| a.reverse_rows_and_cols().to_owned();
        let skipped = case.skipped(&case.stack().iter().rev().map(reversed).collect::<Vec<_>>());
        prop_assert_eq!(skipped.iter().rev().map(|index| case.count - 1 - index).collect::<Vec<_>>(), case.faulty());
    }

    #[test]
    fn the_projected_mean_commutes_with_congruence(case in cases()) {
        let stack = without(&case.stack(), &case.faulty());
        let random = &mut Random::new(case.seed ^ 2);
        let map = diagonal(case.n, |_| 10_f64.powf(random.uniform(-7.0, 7.0))) * &matrices(1, case.n, random)[0];
        let mapped: Vec<Matrix> = stack.iter().map(|a| congruent(&map, a)).collect();
        let projecting = Validation::default().project(true);
        alike(&mean_under(&projecting, &mapped), &congruent(&map, &mean_under(&projecting, &stack)));
    }

    #[test]
    fn skipping_is_leaving_out_beforehand(case in cases(), project: bool, shrink: bool) {
        let (stack, skipping) = (case.stack(), remedies([project || case.is_referenced, shrink, true]));
        let data = flat(&stack);
        let rest = without(&stack, &skipped(&skipping.apply(&data, case.n).unwrap(), case.count));
        alike(&mean_under(&skipping, &stack), &mean_under(&skipping.clone().skip_invalid(false), &rest));
    }

    #[test]
    fn advice_works(case in cases(), asked: [bool; 3]) {
        let (data, asked) = (flat(&case.stack()), remedies(asked));
        if let Err(error) = asked.apply(&data, case.n) {
            for advised in following(refusal::<()>(Err(error)).remedy(), &asked) {
                prop_assert!(advised.apply(&data, case.n).is_ok());
            }
        }
    }

    #[test]
    fn advice_works_for_two_stacks(first in cases(), second in cases(), asked: [bool; 3]) {
        let (n, asked) = (first.n, remedies(asked));
        let (first, second) = (flat(&first.stack()), flat(&Case { n, ..second }.stack()));
        let (first, second) = (Entries::new(&first, n), Entries::new(&second, n));
        if let Err(error) = asked.apply_to_both(first, second) {
            for advised in following(refusal::<()>(Err(error)).remedy(), &asked) {
                prop_assert!(advised.apply_to_both(first, second).is_ok());
            }
        }
    }

    #[test]
    fn check_agrees_with_validation(case in cases(), project: bool, shrink: bool) {
        let (data, asked) = (flat(&case.stack()), remedies([project, shrink, false]));
        let checked = asked.check(&data, case.n).unwrap().invalid.map(|invalid| invalid.to_string());
        prop_assert_eq!(checked, asked.apply(&data, case.n).err().map(|error| error.to_string()));
    }
}
