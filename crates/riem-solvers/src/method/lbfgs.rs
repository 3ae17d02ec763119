use std::ops::ControlFlow;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::{accepted, along, blind_length, is_worth_a_restart};
use crate::line::{Accepted, Search};
use crate::problem::{Problem, State};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StrongWolfe};

/// Limited-memory BFGS with a strong Wolfe search.
///
/// The remembered steps and gradient changes are transported to each new point. A pair without positive
/// curvature is not remembered, and a failed search clears the memory and restarts along the gradient.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    line_search: StrongWolfe,
    /// The curvature to expect on the first step, where the caller knows one.
    first_curvature: Option<f64>,
}

impl Lbfgs {
    pub(crate) fn expecting(curvature: f64) -> Self {
        Self { first_curvature: Some(curvature).filter(|curvature| curvature.is_normal()), ..Self::default() }
    }

    /// The number of pairs to remember, at least 1. The default is 8.
    #[must_use]
    pub fn memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// Replaces the line search.
    #[must_use]
    pub fn line_search(self, line_search: StrongWolfe) -> Self {
        Self { line_search, ..self }
    }

    run_methods!();
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self { memory: 8, line_search: StrongWolfe::default(), first_curvature: None }
    }
}

struct Memory<V> {
    /// s₀, y₀, s₁, y₁, …, oldest first, in one list so that one call transports them.
    vectors: Vec<V>,
    /// ⟨sᵢ, yᵢ⟩.
    curvatures: Vec<f64>,
    /// The multiple of the identity that the inverse Hessian is built on.
    scale: f64,
}

impl<V: Clone> Memory<V> {
    /// The two-loop recursion.
    fn direction<M: Manifold<Tangent = V>, O: Objective<M>>(
        &self,
        problem: &Problem<'_, M, O>,
        at: &State<M, O>,
    ) -> V {
        let pairs = self.vectors.chunks_exact(2).zip(&self.curvatures);
        let mut direction = problem.scaled(-1.0, &at.gradient);
        let mut alphas = Vec::with_capacity(self.curvatures.len());
        for (pair, sy) in pairs.clone().rev() {
            let alpha = problem.inner(&at.point, &pair[0], &direction) / sy;
            problem.add(&mut direction, -alpha, &pair[1]);
            alphas.push(alpha);
        }
        problem.scale(&mut direction, self.scale);
        for ((pair, sy), alpha) in pairs.zip(alphas.iter().rev()) {
            let beta = problem.inner(&at.point, &pair[1], &direction) / sy;
            problem.add(&mut direction, alpha - beta, &pair[0]);
        }
        direction
    }

    fn forget(&mut self, pairs: usize) {
        self.vectors.drain(..2 * pairs);
        self.curvatures.drain(..pairs);
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for Lbfgs {
    fn solve<'a>(mut self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        Error::require(self.memory > 0, "the memory of L-BFGS", self.memory as f64, "at least 1")?;
        let mut memory = Memory { vectors: Vec::new(), curvatures: Vec::new(), scale: 1.0 };
        task.iterate(Need::Gradient, |problem, state| {
            let norm = state.gradient_norm;
            let (direction, Accepted { t, state: next, .. }) = loop {
                let pairs = memory.curvatures.len();
                if pairs == 0 {
                    memory.scale =
                        self.first_curvature.take().map_or(blind_length(problem, norm) / norm, f64::recip);
                }
                let direction = memory.direction(problem, state);
                let slope = problem.inner(&state.point, &direction, &state.gradient);
                if pairs == 0 || slope < 0.0 {
                    let search = Search::new(norm, slope, 1.0);
                    let search = if pairs == 0 { search.blind() } else { search };
                    match along(problem, state, &direction, search, &mut self.line_search)? {
                        Err(reason) if pairs > 0 && is_worth_a_restart(problem, reason) => {}
                        found => break (direction, accepted!(found)),
                    }
                }
                memory.forget(pairs);
            };
            memory.forget((memory.curvatures.len() + 1).saturating_sub(self.memory));
            let step = problem.scaled(t, &direction);
            memory.vectors.extend([step.clone(), state.gradient.clone()]);
            problem.manifold.transport(&state.point, &step, &next.point, &mut memory.vectors)?;
            let newest = memory.vectors.len() - 2;
            let y = problem.plus(&next.gradient, -1.0, &memory.vectors[newest + 1]);
            let sy = problem.inner(&next.point, &memory.vectors[newest], &y);
            let y_norm = problem.norm(&next.point, &y);
            let scale = sy / y_norm / y_norm;
            if scale > 0.0 && scale.is_finite() {
                memory.vectors[newest + 1] = y;
                memory.curvatures.push(sy);
                memory.scale = scale;
            } else {
                memory.vectors.truncate(newest);
            }
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
