//! Rules for the length of a step.

mod adaptive;
mod armijo;
mod bracket;
mod growing_adaptive;
mod lipschitz;
mod safeguard;
mod strong_wolfe;

pub use adaptive::Adaptive;
pub use armijo::Armijo;
pub use growing_adaptive::GrowingAdaptive;
pub use lipschitz::Lipschitz;
use riem_core::{Error, Result};
pub(crate) use safeguard::Safeguard;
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
pub(crate) fn backtrack(line: &mut Line<'_>, first: f64, factor: f64, beta: f64) -> Result<Option<f64>> {
    // Enough halvings to cross the whole range of f64.
    const MOST_TRIALS: usize = 2200;
    // A step this much shorter than the first is a sign of noise or of a wrong gradient.
    const DOUBTFUL: f64 = 1e-3;
    let (mut t, mut doubtful, mut noise) = (first, DOUBTFUL * first, line.noise());
    // How far the step has shrunk since its promised decrease fell below the cost's noise.
    let mut below_noise = 1.0;
    for _ in 0..MOST_TRIALS {
        let decreases = line.decreases(t, beta)?;
        if !decreases && t <= doubtful {
            line.doubt(t)?;
            doubtful = t / 8.0;
        }
        if line.noise() > 2.0 * noise && t < first {
            (t, doubtful, noise, below_noise) = (first, DOUBTFUL * first, line.noise(), 1.0);
            continue;
        }
        if decreases {
            return Ok(Some(t));
        }
        if line.is_rounding(t * line.initial_slope()) {
            below_noise *= factor;
        }
        if line.is_hopeless() || below_noise > 1e30 {
            break;
        }
        t /= factor;
    }
    Ok(None)
}

/// Backtracks by halves from the solver's guess, with this β.
pub(crate) struct Halving(pub(crate) f64);

impl StepStrategy for Halving {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        backtrack(line, line.guess(), 2.0, self.0)
    }
}

fn require_beta(beta: f64) -> Result<()> {
    Error::require(beta > 0.0 && beta < 1.0, "beta", beta, "between 0 and 1")
}
