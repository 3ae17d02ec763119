use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::truncated_cg::truncated_cg;
use super::{accepted, first_guess};
use crate::Report;
use crate::line::{Ray, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Halving;

/// Newton's method, with each system solved approximately by conjugate gradients.
///
/// The inner iteration stops at negative curvature, so its direction always descends, and a backtracking search
/// makes the method converge from any start. Without a Hessian it takes finite differences of the gradient.
#[derive(Clone, Copy, Debug)]
pub struct NewtonCg {
    forcing: f64,
}

impl NewtonCg {
    /// Each system is solved to a residual of `forcing·‖g‖·min(1, ‖g‖)`, but no further than the run's tolerance
    /// needs. Lower it, from the default of 0.1, when Hessian products are much cheaper than gradients.
    #[must_use]
    pub fn forcing(self, forcing: f64) -> Self {
        Self { forcing }
    }

    run_methods!();
}

impl Default for NewtonCg {
    fn default() -> Self {
        Self { forcing: 0.1 }
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for NewtonCg {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        Error::require(self.forcing > 0.0 && self.forcing < 1.0, "forcing", self.forcing, "between 0 and 1")?;
        let enough = task.stop.sufficient_gradient_norm() / 2.0;
        let mut last_norm = f64::NAN;
        task.iterate(Need::Hessian, |problem, state| {
            let norm = state.gradient_norm;
            let target = (self.forcing * norm * norm.min(1.0)).max(enough);
            let mut direction = truncated_cg(problem, state, f64::INFINITY, target)?.step;
            let mut slope = problem.inner(&state.point, &state.gradient, &direction);
            if !(slope < 0.0 && slope.is_finite()) {
                direction = problem.scaled(-first_guess(norm), &state.gradient);
                slope = -first_guess(norm) * norm * norm;
            }
            let ray = Ray { manifold: problem.manifold, origin: &state.point, direction: &direction };
            // If the quadratic rate of the last step holds with room to spare, this step is the final one.
            let is_final = target <= enough && 3.0 * norm * (norm / last_norm).powi(2) <= enough;
            last_norm = norm;
            let search = Search {
                cost: state.cost,
                slope,
                guess: 1.0,
                need: if is_final { Need::Gradient } else { Need::Hessian },
            };
            let (t, next) = accepted!(search.along(problem, &ray, &mut Halving(0.1))?);
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
