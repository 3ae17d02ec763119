//! The solvers. Each says how to get from one point to the next; the loop is in `run`.

mod barzilai_borwein;
mod conjugate_gradient;
mod euclidean_descent;
mod gradient_descent;
mod hessian;
mod lbfgs;
mod levenberg_marquardt;
mod named;
mod newton_cg;
mod stochastic_gradient;
mod truncated_cg;
mod trust_regions;

pub use barzilai_borwein::BarzilaiBorwein;
pub use conjugate_gradient::ConjugateGradient;
pub use euclidean_descent::EuclideanDescent;
pub use gradient_descent::GradientDescent;
pub use lbfgs::Lbfgs;
pub use levenberg_marquardt::LevenbergMarquardt;
pub use named::Method;
pub use newton_cg::NewtonCg;
use riem_core::{Manifold, Objective};
pub use stochastic_gradient::StochasticGradient;
pub use trust_regions::TrustRegions;

use crate::line::{Found, Ray, Search};
use crate::problem::{Problem, State};
use crate::{StepStrategy, StopReason};

/// Runs `search` from `state` along `direction`.
fn along<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    state: &State<M, O>,
    direction: &M::Tangent,
    search: Search,
    strategy: &mut dyn StepStrategy,
) -> Found<M, O> {
    let ray = Ray { manifold: problem.manifold, origin: &state.point, direction };
    search.along(problem, state, &ray, strategy)
}

/// The length of a step when nothing is known of the curvature, for the search to correct. The first is the
/// gradient's own if that is of a size to suggest a cost in natural units, and else 1.
fn blind_length<M, O>(problem: &Problem<'_, M, O>, gradient_norm: f64) -> f64 {
    match problem.history.get().last_step {
        0.0 if (1e-6..1.0).contains(&gradient_norm) => gradient_norm,
        0.0 => 1.0,
        last_step => 4.0 * last_step,
    }
}

/// Whether steepest descent may succeed where a better direction has failed for this reason.
fn is_worth_a_restart<M, O>(problem: &Problem<'_, M, O>, reason: StopReason) -> bool {
    reason != StopReason::Unbounded && !problem.history.get().is_at_floor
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
