use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::accepted;
use super::hessian::Hessian;
use super::truncated_cg::{NEARLY_LINEAR, forcing_term, truncated_cg};
use crate::Report;
use crate::line::Accepted;
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Safeguard;

/// Newton's method, with each system solved approximately by conjugate gradients.
///
/// A line search makes it converge from any start. Once it has met negative curvature or has had to shorten a step,
/// no step is much longer than the last, since a Hessian near singularity would throw it far off. Without a Hessian
/// it takes finite differences of the gradient.
#[derive(Clone, Copy, Debug, Default)]
pub struct NewtonCg {
    forcing: Option<f64>,
}

impl NewtonCg {
    /// Solves each system to a residual of `forcing·‖g‖·min(1, ‖g‖)`, but no further than the run's tolerance
    /// needs. This suits a cost in natural units whose Hessian products are much cheaper than its gradients. The
    /// default, `0.1·‖g‖·min(1, ‖g‖/‖g₋₁‖)` with the gradient before, does not depend on the cost's scale.
    #[must_use]
    pub fn forcing(self, forcing: f64) -> Self {
        Self { forcing: Some(forcing) }
    }

    run_methods!();
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for NewtonCg {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        if let Some(forcing) = self.forcing {
            Error::require(forcing > 0.0 && forcing < 1.0, "forcing", forcing, "between 0 and 1")?;
        }
        let (mut hessian, mut last_norm, mut radius) = (Hessian::default(), 0.0, f64::INFINITY);
        task.iterate(Need::Hessian, |problem, state| {
            let (norm, enough) = (state.gradient_norm, problem.sufficient_norm / 2.0);
            let contraction = norm / std::mem::replace(&mut last_norm, norm);
            let forcing = self.forcing.map_or(forcing_term(contraction), |forcing| forcing * norm.min(1.0));
            // If the quadratic rate of the last step holds with room to spare, this step is the final one.
            let is_final = forcing * norm <= enough && 3.0 * norm * contraction.powi(2) <= enough;
            let need = if is_final { Need::Gradient } else { Need::Hessian };
            let (model, Accepted { t, state: next, .. }) = loop {
                let mut model = truncated_cg(problem, &mut hessian, state, radius, forcing)?;
                let safeguard = Safeguard { beta: 0.1, most_gain: NEARLY_LINEAR };
                let step = accepted!(model.take(problem, state, need, safeguard)?);
                if radius.is_finite() || step.t > problem.epsilon().cbrt() {
                    break (model, step);
                }
                // A step this much too long comes of a Hessian that is nearly zero, and so does its direction.
                radius = step.t * model.length;
            };
            if t < 1.0 {
                radius = 2.0 * t * model.length;
            } else if model.cut_short {
                radius = 3.0 * t * model.length;
            }
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
