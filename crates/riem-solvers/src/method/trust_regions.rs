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

/// The Riemannian trust-region method of Absil, Baker and Gallivan, with truncated conjugate gradients.
///
/// A step that gains less than a tenth of what the model promised is shortened by a line search, as Nocedal and Yuan
/// propose, and one over which the cost hardly bends is lengthened. The radius follows, and so finds the problem's
/// scale by itself. Without a Hessian it takes finite differences of the gradient.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrustRegions {
    initial_radius: Option<f64>,
}

impl TrustRegions {
    /// The longest first step. By default it is 1, or more if the cost is nearly linear that far.
    #[must_use]
    pub fn initial_radius(self, initial_radius: f64) -> Self {
        Self { initial_radius: Some(initial_radius) }
    }

    run_methods!();
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for TrustRegions {
    fn solve<'a>(mut self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        let mut radius = self.initial_radius.unwrap_or(1.0);
        Error::require_positive("the initial radius", radius)?;
        let (mut hessian, mut last_norm, mut has_shrunk) = (Hessian::default(), 0.0, false);
        // The iterations in a row that have ended on the boundary and left the radius as it was.
        let mut held_back = 0;
        task.iterate(Need::Hessian, |problem, state| {
            let norm = state.gradient_norm;
            let forcing = forcing_term(norm / std::mem::replace(&mut last_norm, norm));
            let mut model = truncated_cg(problem, &mut hessian, state, radius, forcing)?;
            let most_gain = if self.initial_radius.take().is_some() { f64::INFINITY } else { NEARLY_LINEAR };
            // If a smaller region did no better, the search is left to find out why.
            let safeguard = Safeguard { beta: if has_shrunk { 0.25 } else { 0.1 }, most_gain };
            let Accepted { t, state: next, change } =
                accepted!(model.take(problem, state, Need::Hessian, safeguard)?);
            let (length, ratio) = (t * model.length, -change / model.decrease);
            has_shrunk = ratio < 0.25;
            held_back =
                if model.cut_short && t == 1.0 && (0.25..=0.75).contains(&ratio) { held_back + 1 } else { 0 };
            if t != 1.0 {
                radius = length;
            } else if ratio < 0.25 {
                radius = length / 4.0;
            } else if (ratio > 0.75 && model.cut_short) || held_back > 4 {
                radius *= 2.0;
            }
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
