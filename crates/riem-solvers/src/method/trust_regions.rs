use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::truncated_cg::truncated_cg;
use crate::line::{Curve, Ray};
use crate::problem::feasible;
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StopReason};

/// Rejections in a row after which the radius has shrunk by 1e-36 or more.
const MOST_REJECTIONS: usize = 60;

/// The Riemannian trust-region method of Absil, Baker and Gallivan, with truncated conjugate gradients.
///
/// A rejected step counts as an iteration. Without a Hessian it takes finite differences of the gradient.
#[derive(Clone, Copy, Debug)]
pub struct TrustRegions {
    initial_radius: f64,
}

impl TrustRegions {
    /// The longest first step. The default is 1.
    #[must_use]
    pub fn initial_radius(self, initial_radius: f64) -> Self {
        Self { initial_radius }
    }

    run_methods!();
}

impl Default for TrustRegions {
    fn default() -> Self {
        Self { initial_radius: 1.0 }
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for TrustRegions {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        Error::require_positive("the initial radius", self.initial_radius)?;
        let enough = task.stop.sufficient_gradient_norm() / 2.0;
        let (mut radius, mut rejections, mut least_cost) = (self.initial_radius, 0, f64::INFINITY);
        task.iterate(Need::Hessian, |problem, state| {
            let norm = state.gradient_norm;
            let model = truncated_cg(problem, state, radius, (0.1 * norm * norm.min(1.0)).max(enough))?;
            let ray = Ray { manifold: problem.manifold, origin: &state.point, direction: &model.step };
            let resolution = problem.resolution(state.cost);
            let (mut next, mut ratio) = (None, 0.0);
            if let Some(trial) = feasible(problem.evaluate(ray.point(1.0), Need::Hessian))? {
                let decrease = state.cost - trial.cost;
                // Against the least cost so far, or a wrong gradient could creep uphill by unnoticed steps.
                least_cost = least_cost.min(state.cost);
                let lost = (least_cost - trial.cost).abs() <= resolution && model.decrease <= resolution;
                ratio = decrease / model.decrease;
                if lost || ratio > 0.1 {
                    next = feasible(problem.differentiate(trial))?;
                }
                if let Some(next) = next.as_ref().filter(|_| lost) {
                    // The trapezoid rule on the slopes measures a decrease that the costs cannot show.
                    let slopes = ray.slope(1.0, &next.point, &next.gradient)?
                        + problem.inner(&state.point, &state.gradient, &model.step);
                    ratio = -0.5 * slopes / model.decrease;
                }
            }
            let next = next.filter(|_| ratio > 0.1);
            if next.is_none() || ratio < 0.25 {
                radius = radius.min(problem.inner(&state.point, &model.step, &model.step).sqrt()) / 4.0;
            } else if ratio > 0.75 && model.cut_short {
                radius *= 2.0;
            }
            if let Some(next) = next {
                (*state, rejections) = (next, 0);
                return Ok(ControlFlow::Continue(1.0));
            }
            rejections += 1;
            Ok(match rejections {
                ..MOST_REJECTIONS => ControlFlow::Continue(0.0),
                _ if norm * norm <= resolution => ControlFlow::Break(StopReason::Rounding),
                _ => ControlFlow::Break(StopReason::StepFailed),
            })
        })
    }
}
