//! The solvers. Each says how to get from one point to the next; the loop is in `run`.

mod barzilai_borwein;
mod conjugate_gradient;
mod euclidean_descent;
mod gradient_descent;
mod lbfgs;
mod newton_cg;
mod stochastic_gradient;
mod truncated_cg;
mod trust_regions;

pub use barzilai_borwein::BarzilaiBorwein;
pub use conjugate_gradient::ConjugateGradient;
pub use euclidean_descent::EuclideanDescent;
pub use gradient_descent::GradientDescent;
pub use lbfgs::Lbfgs;
pub use newton_cg::NewtonCg;
use riem_core::{Manifold, Need, Objective};
pub use stochastic_gradient::StochasticGradient;
pub use trust_regions::TrustRegions;

use crate::StepStrategy;
use crate::line::{Found, Ray, Search};
use crate::problem::{Problem, State};

/// A search from `state` along `direction`, with `guess` as the solver's estimate of the step.
fn search<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    state: &State<M, O>,
    direction: &M::Tangent,
    guess: f64,
    strategy: &mut impl StepStrategy,
) -> Found<M, O> {
    let slope = problem.inner(&state.point, &state.gradient, direction);
    let ray = Ray { manifold: problem.manifold, origin: &state.point, direction };
    Search { cost: state.cost, slope, guess, need: Need::Gradient }.along(problem, &ray, strategy)
}

/// A first step along the negative gradient, when nothing is known of the curvature: at most unit length.
fn first_guess(gradient_norm: f64) -> f64 {
    gradient_norm.recip().min(1.0)
}

/// Unwraps an accepted step, or ends the iteration with the reason that there is none.
macro_rules! accepted {
    ($found:expr) => {
        match $found {
            Ok(step) => step,
            Err(reason) => return Ok(std::ops::ControlFlow::Break(reason)),
        }
    };
}
use accepted;
