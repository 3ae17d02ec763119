//! Rules for the length of a step.

mod adaptive;
mod armijo;
mod growing_adaptive;
mod lipschitz;
mod strong_wolfe;

pub use adaptive::Adaptive;
pub use armijo::Armijo;
pub use growing_adaptive::GrowingAdaptive;
pub use lipschitz::Lipschitz;
use riem_core::{Error, Result};
pub use strong_wolfe::StrongWolfe;

use crate::Line;

/// A rule for the length of a step. Implement it to give [`GradientDescent`](crate::GradientDescent) your own.
///
/// ```
/// use riem_solvers::{Line, StepStrategy};
///
/// /// The first of 1, 1/10, 1/100, … that decreases the cost enough.
/// struct Decades;
///
/// impl StepStrategy for Decades {
///     fn step(&mut self, line: &mut Line<'_>) -> riem_core::Result<Option<f64>> {
///         for t in (0..20).map(|i| 0.1_f64.powi(i)) {
///             if line.decreases(t, 1e-4)? {
///                 return Ok(Some(t));
///             }
///         }
///         Ok(None)
///     }
/// }
/// ```
pub trait StepStrategy {
    /// A positive step along `line`, or `None` if there is no acceptable one, which ends the run.
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>>;
}

/// The first of `t`, `t/factor`, `t/factor²`, … that passes Armijo's test.
pub(crate) fn backtrack(line: &mut Line<'_>, mut t: f64, factor: f64, beta: f64) -> Result<Option<f64>> {
    // Enough halvings to cross the whole range of f64.
    const MOST_TRIALS: usize = 2200;
    // How far the step has shrunk since its promised decrease fell below the cost's resolution.
    let mut below_resolution = 1.0;
    // The excess of the cost over its tangent, relative to the promised decrease, at the last visible trials.
    let mut excess = [f64::NAN; 2];
    for _ in 0..MOST_TRIALS {
        let promised = -t * line.initial_slope();
        let lost = line.is_rounding(promised);
        if line.decreases(t, beta)? {
            // With a true slope the excess shrinks with the step. If it did not, the gradient is wrong, and
            // only rounding let this trial pass.
            let wrong_slope = (excess[1] / excess[0] - 1.0).abs() < 0.1 * (1.0 - 1.0 / factor);
            return Ok((!(wrong_slope && line.is_rounding(promised * beta / 2.0))).then_some(t));
        }
        if lost {
            below_resolution *= factor;
            if below_resolution > 1e30 {
                break;
            }
        } else if let Some(cost) = line.cost(t)? {
            excess = [excess[1], (cost - line.initial_cost()) / promised + 1.0];
        }
        t /= factor;
    }
    Ok(None)
}

/// Backtracks by halves from the solver's guess, for directions that carry their own length.
pub(crate) struct Halving(pub(crate) f64);

impl StepStrategy for Halving {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        backtrack(line, line.guess(), 2.0, self.0)
    }
}

fn require_beta(beta: f64) -> Result<()> {
    Error::require(beta > 0.0 && beta < 1.0, "beta", beta, "between 0 and 1")
}
