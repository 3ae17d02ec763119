use riem_core::{Error, FiniteSum, Manifold, Random, Result};

use crate::Solver;
use crate::problem::{Problem, State, feasible};
use crate::run::run_methods;

/// Armijo's β on a batch, lower than the paper's since a batch only estimates the cost.
const BETA: f64 = 0.25;
/// Doublings of the estimate on one batch, which span 60 orders of magnitude.
const MOST_TRIALS: usize = 200;

/// Stochastic gradient descent on a [`FiniteSum`], with seeded mini-batches and an adaptive step.
///
/// The step is `1 / (L·(1 + c))`. `c` counts how often a batch's gradient has opposed the one before it
/// (Kesten's rule), so the step shrinks only once noise dominates. Until then `L` doubles whenever Armijo's test
/// fails on the batch, as in [`Adaptive`](crate::Adaptive).
///
/// One *iteration* is a run of batches, by default as many terms as the sum has, followed by one full
/// evaluation, so that stopping rules and the report see the true gradient. The error falls as one over the
/// square root of the work, so ask for a loose tolerance.
#[derive(Clone, Copy, Debug)]
pub struct StochasticGradient {
    seed: u64,
    batch_size: usize,
    batches_per_iteration: Option<usize>,
}

impl StochasticGradient {
    /// Draws its batches, with replacement, from this seed.
    pub fn new(seed: u64) -> Self {
        Self { seed, batch_size: 32, batches_per_iteration: None }
    }

    /// The terms in a batch, at least 1. The default is 32.
    #[must_use]
    pub fn batch_size(self, batch_size: usize) -> Self {
        Self { batch_size, ..self }
    }

    /// The batches between two full evaluations, at least 1.
    #[must_use]
    pub fn batches_per_iteration(self, batches: usize) -> Self {
        Self { batches_per_iteration: Some(batches), ..self }
    }

    run_methods!();
}

pub struct Walk<V> {
    random: Random,
    estimate: f64,
    reversals: f64,
    previous_gradient: Option<V>,
}

impl<V: Clone> Walk<V> {
    /// Steps from `point` on one batch, whose cost may err by `noise`. Returns the step, or `None` if there is no
    /// acceptable one.
    fn step<M: Manifold<Tangent = V>, O: FiniteSum<M>>(
        &mut self,
        problem: &Problem<'_, M, O>,
        point: &mut M::Point,
        batch: &[usize],
        noise: f64,
    ) -> Result<Option<f64>> {
        let Some((cost, gradient)) = problem.batch(point, batch)? else { return Ok(None) };
        if self
            .previous_gradient
            .as_ref()
            .is_some_and(|previous| problem.inner(point, previous, &gradient) < 0.0)
        {
            self.reversals += 1.0;
        }
        let squared_norm = problem.inner(point, &gradient, &gradient);
        for _ in 0..MOST_TRIALS {
            let t = 1.0 / (self.estimate * (1.0 + self.reversals));
            let step = problem.scaled(-t, &gradient);
            let goal = cost - BETA * t * squared_norm + problem.resolution(cost).max(noise);
            if let Some(next) = feasible(problem.manifold.retract(point, &step))?
                && (self.reversals > 0.0
                    || problem.batch(&next, batch)?.is_some_and(|(cost, _)| cost <= goal))
            {
                let mut moved = [gradient];
                problem.manifold.transport(point, &step, &next, &mut moved)?;
                (*point, self.previous_gradient) = (next, moved.into_iter().next());
                return Ok(Some(t));
            }
            self.estimate *= 2.0;
        }
        Ok(None)
    }
}

impl<M: Manifold, O: FiniteSum<M>> Solver<M, O> for StochasticGradient {
    type Memory = Walk<M::Tangent>;

    fn start(&self, problem: &Problem<'_, M, O>) -> Result<Self::Memory> {
        Error::require(problem.objective.terms() > 0, "the number of terms", 0.0, "at least 1")?;
        Error::require(self.batch_size > 0, "the batch size", 0.0, "at least 1")?;
        let has_batches = self.batches_per_iteration != Some(0);
        Error::require(has_batches, "the number of batches per iteration", 0.0, "at least 1")?;
        Ok(Walk { random: Random::new(self.seed), estimate: 1.0, reversals: 0.0, previous_gradient: None })
    }

    fn step(
        &mut self,
        walk: &mut Self::Memory,
        problem: &Problem<'_, M, O>,
        at: &mut State<M, O>,
    ) -> Result<Option<f64>> {
        let (terms, noise) = (problem.objective.terms(), problem.possible_noise(at));
        let (mut point, mut batch, mut t) = (at.point.clone(), vec![0; self.batch_size], 0.0);
        for _ in 0..self.batches_per_iteration.unwrap_or(terms.div_ceil(self.batch_size)) {
            batch.fill_with(|| walk.random.index(terms));
            let Some(taken) = walk.step(problem, &mut point, &batch, noise)? else { return Ok(None) };
            t = taken;
        }
        let Some(next) = problem.move_to(at, Ok(point), t * at.gradient_norm)? else { return Ok(None) };
        *at = next;
        Ok(Some(t))
    }
}
