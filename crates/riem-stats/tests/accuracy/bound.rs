//! The gradient norm that a mean reports, against the true one.

use riem_core::Random;
use riem_stats::*;

use crate::common::*;

/// Matrices whose logarithms' eigenvalues are up to `spread` apart.
pub(crate) fn spread_out(count: usize, n: usize, spread: f64, random: &mut Random) -> Vec<Matrix> {
    let one =
        |_| congruent(&rotation(n, random), &diagonal(n, |_| (spread * random.uniform(-0.5, 0.5)).exp()));
    (0..count).map(one).collect()
}

#[track_caller]
pub(crate) fn is_true_or_a_bound(mean: &Center, stack: &[Matrix], weights: &[f64]) {
    let whiten = function(&unflat(&mean.matrix), |x| x.sqrt().recip());
    let terms =
        stack.iter().zip(weights).map(|(a, &weight)| weight * function(&congruent(&whiten, a), f64::ln));
    let norm = terms.reduce(|a, b| a + b).unwrap().norm_l2() / weights.iter().sum::<f64>();
    let holds = if mean.gradient_norm_is_bound {
        norm <= mean.gradient_norm
    } else {
        (norm - mean.gradient_norm).abs() < 1e-10
    };
    assert!(mean.converged() && holds, "the norm is {norm:e}: {mean:?}");
}

#[test]
fn the_reported_norm_holds_at_every_tolerance() {
    let (random, mut bounds) = (&mut Random::new(1), 0);
    for (count, n, spread) in [(3, 2, 12.0), (40, 3, 4.0), (4, 7, 9.0), (9, 12, 0.5), (5, 26, 5.0)] {
        let stack = spread_out(count, n, spread, random);
        let (data, weights) =
            (flat(&stack), (0..count).map(|_| random.uniform(0.1, 1.0)).collect::<Vec<_>>());
        for tolerance in (2..=10).map(|digits| 0.1_f64.powi(digits)) {
            let options = Options::default().weights(&weights).tolerance(tolerance);
            let mean = mean_with(&Stack::new(&data, n).unwrap(), &options).unwrap();
            is_true_or_a_bound(&mean, &stack, &weights);
            assert!(mean.gradient_norm <= tolerance);
            bounds += usize::from(mean.gradient_norm_is_bound);
        }
    }
    assert!(bounds >= 15, "only {bounds} of 45 means ended on a bound");
}

#[test]
fn the_reported_norm_holds_after_rough_passes() {
    // The last matrix is too ill-conditioned for `f32`.
    let random = &mut Random::new(1);
    let stack = [spread_out(2, 66, 3.0, random), spread_out(1, 66, 13.0, random)].concat();
    is_true_or_a_bound(&mean(&Stack::new(&flat(&stack), 66).unwrap()).unwrap(), &stack, &[1.0; 3]);
}
