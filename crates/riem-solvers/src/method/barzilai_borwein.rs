use std::collections::VecDeque;
use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::{accepted, first_guess};
use crate::Report;
use crate::line::{Ray, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Halving;

/// Gradient steps of Barzilai and Borwein's lengths, alternately `⟨s, s⟩/⟨s, y⟩` and `⟨s, y⟩/⟨y, y⟩`.
///
/// The cost may rise: a step has only to improve on the largest of the last few costs.
#[derive(Clone, Copy, Debug)]
pub struct BarzilaiBorwein {
    window: usize,
}

impl BarzilaiBorwein {
    /// How many recent costs a step is compared with, at least 1, which is monotone. The default is 10.
    #[must_use]
    pub fn window(self, window: usize) -> Self {
        Self { window }
    }

    run_methods!();
}

impl Default for BarzilaiBorwein {
    fn default() -> Self {
        Self { window: 10 }
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for BarzilaiBorwein {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        Error::require(self.window > 0, "the window", self.window as f64, "at least 1")?;
        let mut recent = VecDeque::new();
        let (mut proposal, mut long) = (None, true);
        task.iterate(Need::Gradient, |problem, state| {
            recent.truncate(self.window - 1);
            recent.push_front(state.cost);
            let search = Search {
                cost: recent.iter().copied().fold(state.cost, f64::max),
                slope: -state.gradient_norm.powi(2),
                guess: proposal.unwrap_or(first_guess(state.gradient_norm)),
                need: Need::Gradient,
            };
            let direction = problem.scaled(-1.0, &state.gradient);
            let ray = Ray { manifold: problem.manifold, origin: &state.point, direction: &direction };
            let (t, next) = accepted!(search.along(problem, &ray, &mut Halving(1e-4))?);

            let step = problem.scaled(t, &direction);
            let mut moved = [direction];
            problem.manifold.transport(&state.point, &step, &next.point, &mut moved)?;
            let (d, y) = (&moved[0], problem.plus(&next.gradient, 1.0, &moved[0]));
            let inner = |u: &M::Tangent, v: &M::Tangent| problem.inner(&next.point, u, v);
            let length = t * if long { inner(d, d) / inner(d, &y) } else { inner(d, &y) / inner(&y, &y) };
            // Without positive curvature the formulas mean nothing, and a longer step is in order.
            proposal = Some(if length > 0.0 && length.is_finite() { length } else { 4.0 * t });
            long = !long;
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
