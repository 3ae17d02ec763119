use std::ops::ControlFlow;

use riem_core::{Manifold, Need, Objective, Result};

use super::{accepted, along, blind_length};
use crate::line::{Accepted, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StepStrategy};

/// The gradient method, `pₖ₊₁ = exp(pₖ, −tₖ grad f(pₖ))`, with `tₖ` from a [`StepStrategy`].
///
/// This is Algorithm 1 of Ferreira, Louzeiro and Prudente, *Gradient Method for Optimization on Riemannian
/// Manifolds with Lower Bounded Curvature*. On a manifold whose [retraction](Manifold::retract) is not the
/// exponential map, it steps by that retraction.
#[derive(Clone, Copy, Debug, Default)]
pub struct GradientDescent<S> {
    strategy: S,
}

impl<S: StepStrategy> GradientDescent<S> {
    /// The gradient method with this rule for its steps.
    pub fn new(strategy: S) -> Self {
        Self { strategy }
    }

    run_methods!();
}

impl<M: Manifold, O: Objective<M>, S: StepStrategy> Solve<M, O> for GradientDescent<S> {
    fn solve<'a>(mut self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        let mut last_step = None;
        task.iterate(Need::Gradient, |problem, state| {
            let direction = problem.scaled(-1.0, &state.gradient);
            let (norm, slope) =
                (state.gradient_norm, problem.inner(&state.point, &state.gradient, &direction));
            let search = match last_step {
                Some(t) => Search::new(norm, slope, t),
                None => Search::new(norm, slope, blind_length(problem, norm) / norm).blind(),
            };
            let Accepted { t, state: next, .. } =
                accepted!(along(problem, state, &direction, search, &mut self.strategy)?);
            (*state, last_step) = (next, Some(t));
            Ok(ControlFlow::Continue(t))
        })
    }
}
