use riem_core::{Error, Manifold, Objective, Result};

use super::unscaled_length;
use crate::constrained::Units;
use crate::line::{Accepted, Search};
use crate::problem::{Problem, State};
use crate::run::run_methods;
use crate::{Solver, StrongWolfe};

/// Limited-memory BFGS with a strong Wolfe search.
///
/// The remembered steps and gradient changes are transported to each new point. A pair without positive
/// curvature is not remembered, and a failed search clears the memory and restarts along the gradient.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    line_search: StrongWolfe,
}

impl Lbfgs {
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
        Self { memory: 8, line_search: StrongWolfe::default() }
    }
}

pub struct Memory<V> {
    /// s₀, y₀, s₁, y₁, …, oldest first, in one list so that one call transports them.
    vectors: Vec<V>,
    /// ⟨sᵢ, yᵢ⟩.
    curvatures: Vec<f64>,
    /// The multiple of the identity that the inverse Hessian is built on.
    scale: f64,
    /// The curvature to expect on the first step, where the caller knows one.
    pub(crate) first_curvature: Option<f64>,
    /// The units in which that identity is meant.
    pub(crate) units: Units,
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
        direction = self.units.applied(problem.manifold, &at.point, direction, 2);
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

impl<M: Manifold, O: Objective<M>> Solver<M, O> for Lbfgs {
    type Memory = Memory<M::Tangent>;

    fn start(&self, _: &Problem<'_, M, O>) -> Result<Self::Memory> {
        Error::require(self.memory > 0, "the memory of L-BFGS", self.memory as f64, "at least 1")?;
        Ok(Memory {
            vectors: Vec::new(),
            curvatures: Vec::new(),
            scale: 1.0,
            first_curvature: None,
            units: Units::default(),
        })
    }

    fn step(
        &mut self,
        memory: &mut Self::Memory,
        problem: &Problem<'_, M, O>,
        at: &mut State<M, O>,
    ) -> Result<Option<f64>> {
        let (direction, Accepted { t, state: next, .. }) = loop {
            let pairs = memory.curvatures.len();
            if pairs == 0 {
                let unscaled =
                    unscaled_length(at) / memory.units.norm(problem.manifold, &at.point, &at.gradient, 2);
                memory.scale = memory.first_curvature.take().map_or(unscaled, f64::recip);
            }
            let direction = memory.direction(problem, at);
            let slope = problem.inner(&at.point, &direction, &at.gradient);
            let search =
                if pairs == 0 { Search::new(slope, 1.0).unscaled() } else { Search::new(slope, 1.0) };
            if slope < 0.0
                && let Some(accepted) = search.along(problem, at, &direction, &mut self.line_search)?
            {
                break (direction, accepted);
            }
            if pairs == 0 {
                return Ok(None);
            }
            memory.forget(pairs);
        };
        memory.forget((memory.curvatures.len() + 1).saturating_sub(self.memory));
        let step = problem.scaled(t, &direction);
        memory.vectors.extend([step.clone(), at.gradient.clone()]);
        problem.manifold.transport(&at.point, &step, &next.point, &mut memory.vectors)?;
        let newest = memory.vectors.len() - 2;
        let y = problem.plus(&next.gradient, -1.0, &memory.vectors[newest + 1]);
        let sy = problem.inner(&next.point, &memory.vectors[newest], &y);
        let y_norm = memory.units.norm(problem.manifold, &next.point, &y, 1);
        let scale = sy / y_norm / y_norm;
        if scale > 0.0 && scale.is_finite() {
            memory.vectors[newest + 1] = y;
            memory.curvatures.push(sy);
            memory.scale = scale;
        } else {
            memory.vectors.truncate(newest);
        }
        *at = next;
        Ok(Some(t))
    }

    fn may_restart(&self) -> bool {
        true
    }
}
