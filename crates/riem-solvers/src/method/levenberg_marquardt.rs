use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Real, Result, SumOfSquares, VectorFunction};

use super::accepted;
use super::truncated_cg::{Curvature, NEARLY_LINEAR, forcing_term, truncated_cg};
use crate::Report;
use crate::line::Accepted;
use crate::problem::{Problem, State};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Safeguard;

/// The Levenberg–Marquardt method for a [`SumOfSquares`] `½‖r‖²`. Each step solves
///
/// ```text
/// (JᵀJ + μI) s = −Jᵀr
/// ```
///
/// by conjugate gradients, so it needs products with the Jacobian `J` and its transpose, and never `J` itself. The
/// damping μ starts from the problem's own curvature, falls while the model predicts well, and rises when a line
/// search has to shorten a step. The smaller the residuals at the solution, the faster it converges.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LevenbergMarquardt {}

impl LevenbergMarquardt {
    run_methods!();
}

/// `JᵀJ + μI`.
#[derive(Default)]
struct Damped {
    damping: Option<f64>,
    /// The largest curvature of `JᵀJ` that this iteration has met.
    stiffest: f64,
}

impl<M: Manifold, F: VectorFunction<M>> Curvature<M, SumOfSquares<F>> for Damped {
    fn apply(
        &mut self,
        problem: &Problem<'_, M, SumOfSquares<F>>,
        at: &mut State<M, SumOfSquares<F>>,
        v: &M::Tangent,
    ) -> Result<Option<(M::Tangent, f64)>> {
        let (SumOfSquares(residuals), p) = (problem.objective, &at.point);
        let rates = residuals.derivative(problem.manifold, p, v)?.ok_or_else(|| {
            Error::domain(
                "Levenberg–Marquardt needs the residuals' derivative Jv; add it, or use another solver",
            )
        })?;
        Error::require_shape("the residuals' derivative", (rates.len(), 1), (at.cache.len(), 1))?;
        problem.count(|counts| counts.hessians += 1);
        let mut product = residuals.weighted_gradient(problem.manifold, p, &rates)?;
        let (bend, length) =
            (rates.iter().map(|rate| rate.as_f64().powi(2)).sum::<f64>(), problem.norm(p, v));
        self.stiffest = self.stiffest.max(bend / length / length);
        let allowed = problem.epsilon().powf(0.2) * self.stiffest * length * length;
        if !(bend.is_finite() && (problem.inner(p, v, &product) - bend).abs() <= allowed) {
            return Err(Error::domain(
                "the residuals' derivative Jv is not finite, or Jᵀw is not its transpose; \
                 check_gradient tells whether Jᵀw is right",
            ));
        }
        // Where some directions change no residual, only the damping keeps rounding from running along them.
        let least = problem.epsilon().powf(0.75) * self.stiffest;
        let damping = *self.damping.get_or_insert(1e-3 * self.stiffest);
        let damping = *self.damping.insert(damping.max(least));
        problem.add(&mut product, damping, v);
        Ok(Some((product, bend + damping * length * length)))
    }
}

impl<M: Manifold, F: VectorFunction<M>> Solve<M, SumOfSquares<F>> for LevenbergMarquardt {
    fn solve<'a>(self, task: Task<'a, '_, M, SumOfSquares<F>>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        let (mut matrix, mut last_norm) = (Damped::default(), 0.0);
        task.iterate(Need::Gradient, |problem, state| {
            let norm = state.gradient_norm;
            let forcing = forcing_term(norm / std::mem::replace(&mut last_norm, norm));
            matrix.stiffest = 0.0;
            let mut model = truncated_cg(problem, &mut matrix, state, f64::INFINITY, forcing)?;
            let safeguard = Safeguard { beta: 0.1, most_gain: NEARLY_LINEAR };
            let Accepted { t, state: next, change } =
                accepted!(model.take(problem, state, Need::Gradient, safeguard)?);
            let (gain, curvature) =
                (-change / model.decrease, 2.0 * model.decrease / model.length / model.length);
            matrix.damping = matrix.damping.map(|damping| match gain {
                // Half of what would have made the step as short as it had to be.
                _ if t < 1.0 => damping + curvature * (t.recip() - 1.0) / 2.0,
                ..0.5 => damping + curvature * (1.0 - gain) / 2.0,
                ..0.8 => damping,
                _ => damping / 5.0 / t,
            });
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
