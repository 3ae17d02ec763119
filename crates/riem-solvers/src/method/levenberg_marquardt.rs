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

const SMALL: usize = 40;

/// The Levenberg–Marquardt method for a [`SumOfSquares`] `½‖r‖²`. Each step solves
///
/// ```text
/// (JᵀJ + μI) s = −Jᵀr
/// ```
///
/// by conjugate gradients, so it needs products with the Jacobian `J` and its transpose, and never `J` itself. The
/// damping μ starts at nearly zero, where steps do not depend on the units of each coordinate. It rises when a line
/// search has to shorten a step, and falls while the model predicts well. The smaller the residuals at the solution,
/// the faster it converges.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LevenbergMarquardt {}

impl LevenbergMarquardt {
    run_methods!();
}

/// `JᵀJ + μI`.
#[derive(Default)]
struct Damped {
    damping: f64,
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
        let damping = self.damping.max(4.0 * problem.epsilon() * self.stiffest);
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
            let contraction = norm / std::mem::replace(&mut last_norm, norm);
            // A loose solve sees only the stiffest directions, and a small system is soon solved in full.
            let forcing =
                if problem.manifold.dimension() <= SMALL { 0.0 } else { 0.1 * forcing_term(contraction) };
            matrix.stiffest = 0.0;
            let mut model = truncated_cg(problem, &mut matrix, state, f64::INFINITY, forcing)?;
            let safeguard = Safeguard { beta: 0.1, most_gain: NEARLY_LINEAR };
            let Accepted { t, state: next, change } =
                accepted!(model.take(problem, state, Need::Gradient, safeguard)?);
            let (gain, curvature) =
                (-change / model.decrease, 2.0 * model.decrease / model.length / model.length);
            matrix.damping = match gain {
                // A part of what would have made the step as short as it had to be.
                _ if t < 1.0 => matrix.damping + curvature * (t.recip() - 1.0) / 8.0,
                ..0.5 => matrix.damping + curvature * (1.0 - gain) / 8.0,
                ..0.8 => matrix.damping / 2.0,
                _ => matrix.damping / 10.0 / t,
            };
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
