use std::collections::VecDeque;
use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::{accepted, along, blind_length};
use crate::Report;
use crate::line::{Accepted, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Safeguard;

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
        // The last few costs, less the current one. As sums of changes, they survive the cost's rounding.
        let mut recent = VecDeque::new();
        // The next step as a multiple of the gradient.
        let (mut proposal, mut long) = (None::<f64>, true);
        // A step far longer than any before it tends to land on a plateau.
        let mut longest = 0.0_f64;
        task.iterate(Need::Gradient, |problem, state| {
            recent.truncate(self.window - 1);
            let norm = state.gradient_norm;
            let search = match proposal {
                Some(t) => Search::new(norm, -norm, (t * norm).min(4.0 * longest))
                    .allowing(recent.iter().copied().fold(0.0, f64::max)),
                // Without positive curvature the formulas mean nothing.
                None => Search::new(norm, -norm, blind_length(problem, norm)).blind(),
            };
            let direction = problem.downhill(state);
            // With a smaller β, steps on a compact manifold can grow to many times around it.
            let mut safeguard = Safeguard { beta: 0.1, most_gain: f64::INFINITY };
            let Accepted { t: length, state: next, change } =
                accepted!(along(problem, state, &direction, search, &mut safeguard)?);
            longest = longest.max(length);
            recent.push_front(0.0);
            recent.iter_mut().for_each(|cost| *cost -= change);

            let step = problem.scaled(length, &direction);
            let mut moved = [direction];
            problem.manifold.transport(&state.point, &step, &next.point, &mut moved)?;
            let (d, y) = (&moved[0], problem.plus(&next.gradient, norm, &moved[0]));
            let dy = problem.inner(&next.point, d, &y);
            let t = if long {
                length * problem.inner(&next.point, d, d) / dy
            } else {
                let y_norm = problem.norm(&next.point, &y);
                (length / y_norm) * (dy / y_norm)
            };
            (proposal, long) = ((t > 0.0 && t.is_finite()).then_some(t), !long);
            *state = next;
            Ok(ControlFlow::Continue(length / norm))
        })
    }
}
