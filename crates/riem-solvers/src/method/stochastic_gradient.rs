use std::ops::ControlFlow;

use riem_core::{Error, FiniteSum, Manifold, Need, Random, Real, Result};

use crate::problem::{Problem, feasible};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StopReason};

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

struct Walk<V> {
    estimate: f64,
    reversals: f64,
    previous_gradient: Option<V>,
}

impl<V: Clone> Walk<V> {
    /// Steps from `point` on one batch. Returns the step, or `None` if there is no acceptable one.
    fn step<M: Manifold<Tangent = V>, O: FiniteSum<M>>(
        &mut self,
        problem: &Problem<'_, M, O>,
        point: &mut M::Point,
        batch: &[usize],
    ) -> Result<Option<f64>> {
        let evaluate = |p: &M::Point| {
            problem.count(|counts| counts.terms += batch.len());
            feasible(problem.objective.evaluate_batch(problem.manifold, p, batch))
        };
        let Some((cost, gradient)) = evaluate(point)? else { return Ok(None) };
        if self
            .previous_gradient
            .as_ref()
            .is_some_and(|previous| problem.inner(point, previous, &gradient) < 0.0)
        {
            self.reversals += 1.0;
        }
        let (cost, squared_norm) = (cost.as_f64(), problem.inner(point, &gradient, &gradient));
        for _ in 0..200 {
            let t = 1.0 / (self.estimate * (1.0 + self.reversals));
            let step = problem.scaled(-t, &gradient);
            let goal =
                cost - 0.25 * t * squared_norm + problem.resolution(cost).max(problem.suspect_change(cost));
            if let Some(next) = feasible(problem.manifold.retract(point, &step))?
                && (self.reversals > 0.0 || evaluate(&next)?.is_some_and(|(cost, _)| cost.as_f64() <= goal))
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

impl<M: Manifold, O: FiniteSum<M>> Solve<M, O> for StochasticGradient {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        let terms = task.objective.terms();
        Error::require(terms > 0, "the number of terms", 0.0, "at least 1")?;
        Error::require(self.batch_size > 0, "the batch size", 0.0, "at least 1")?;
        let batches = self.batches_per_iteration.unwrap_or(terms.div_ceil(self.batch_size));
        Error::require(batches > 0, "the number of batches per iteration", 0.0, "at least 1")?;
        let mut random = Random::new(self.seed);
        let mut walk = Walk { estimate: 1.0, reversals: 0.0, previous_gradient: None };
        let mut batch = vec![0; self.batch_size];
        task.iterate(Need::Gradient, |problem, state| {
            let (mut point, mut t) = (state.point.clone(), 0.0);
            for _ in 0..batches {
                batch.fill_with(|| random.index(terms));
                match walk.step(problem, &mut point, &batch)? {
                    Some(taken) => t = taken,
                    None => return Ok(ControlFlow::Break(StopReason::StepFailed)),
                }
            }
            let Some(next) = feasible(problem.state(Ok(point), Need::Gradient))? else {
                return Ok(ControlFlow::Break(StopReason::StepFailed));
            };
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
