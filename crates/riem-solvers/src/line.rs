//! The cost along one search curve, as step strategies see it.

use riem_core::{Manifold, Need, Objective, Real, Result};

use crate::problem::{Problem, State, Trial, feasible};
use crate::{StepStrategy, StopReason};

/// A curve that leaves the current point.
pub(crate) trait Curve<M: Manifold> {
    fn point(&self, t: f64) -> Result<M::Point>;

    /// The derivative of the cost along the curve at `t`, from the point and the gradient there.
    fn slope(&self, t: f64, point: &M::Point, gradient: &M::Tangent) -> Result<f64>;
}

/// The curve `t ↦ retract(origin, t·direction)`.
pub(crate) struct Ray<'a, M: Manifold> {
    pub(crate) manifold: &'a M,
    pub(crate) origin: &'a M::Point,
    pub(crate) direction: &'a M::Tangent,
}

impl<M: Manifold> Curve<M> for Ray<'_, M> {
    fn point(&self, t: f64) -> Result<M::Point> {
        self.manifold.retract(self.origin, &self.manifold.scaled(M::Scalar::of(t), self.direction))
    }

    fn slope(&self, t: f64, point: &M::Point, gradient: &M::Tangent) -> Result<f64> {
        let step = self.manifold.scaled(M::Scalar::of(t), self.direction);
        let mut velocity = [self.direction.clone()];
        self.manifold.transport(self.origin, &step, point, &mut velocity)?;
        Ok(self.manifold.inner(point, gradient, &velocity[0]).as_f64())
    }
}

/// Hides the manifold and the objective from strategies.
trait Probe {
    fn cost(&mut self, t: f64, cost_only: bool) -> Result<Option<f64>>;
    fn slope(&mut self, t: f64) -> Result<Option<f64>>;
}

/// The function φ(t): the cost after a step `t` along the search direction.
///
/// The latest trial is remembered, so asking about the same `t` again, or accepting it, costs nothing more.
pub struct Line<'a> {
    probe: &'a mut dyn Probe,
    cost: f64,
    slope: f64,
    resolution: f64,
    guess: f64,
}

impl Line<'_> {
    /// φ(0).
    pub fn initial_cost(&self) -> f64 {
        self.cost
    }

    /// φ′(0), which is negative. In gradient descent it is −‖grad f‖².
    pub fn initial_slope(&self) -> f64 {
        self.slope
    }

    /// The solver's estimate of a good step.
    pub fn guess(&self) -> f64 {
        self.guess
    }

    /// φ(t), or `None` if the trial overflows or leaves the manifold or the objective's domain.
    pub fn cost(&mut self, t: f64) -> Result<Option<f64>> {
        // A trial well beyond the solver's estimate is likely to be rejected, so it asks for the cost alone.
        self.probe.cost(t, t > 1.5 * self.guess)
    }

    /// φ′(t), or `None` where the cost or the gradient does not exist. This evaluates the gradient.
    pub fn slope(&mut self, t: f64) -> Result<Option<f64>> {
        self.probe.slope(t)
    }

    /// Armijo's test, φ(t) ≤ φ(0) + β t φ′(0).
    ///
    /// When the change in cost is within the objective's [resolution](Objective::resolution), the test is
    /// Hager and Zhang's φ′(t) ≤ (2β − 1) φ′(0), which is the same for a quadratic and survives rounding.
    pub fn decreases(&mut self, t: f64, beta: f64) -> Result<bool> {
        let Some(cost) = self.cost(t)? else { return Ok(false) };
        if self.is_rounding(cost - self.cost) && self.is_rounding(beta * t * self.slope / 2.0) {
            let limit = (2.0 * beta - 1.0) * self.slope;
            return Ok(self.slope(t)?.is_some_and(|slope| slope <= limit));
        }
        Ok(cost <= self.cost + beta * t * self.slope)
    }

    pub(crate) fn is_rounding(&self, change: f64) -> bool {
        change.abs() <= self.resolution
    }
}

enum Latest<M: Manifold, O: Objective<M>> {
    Rejected,
    Cost(Trial<M, O>),
    Gradient(State<M, O>),
}

struct Prober<'a, M: Manifold, O: Objective<M>, C> {
    problem: &'a Problem<'a, M, O>,
    curve: &'a C,
    t: f64,
    latest: Latest<M, O>,
    /// What an accepted point will be asked for.
    need: Need,
}

impl<M: Manifold, O: Objective<M>, C: Curve<M>> Prober<'_, M, O, C> {
    fn take_state(&mut self, t: f64) -> Result<Option<State<M, O>>> {
        self.cost(t, false)?;
        match std::mem::replace(&mut self.latest, Latest::Rejected) {
            Latest::Rejected => Ok(None),
            Latest::Cost(trial) => feasible(self.problem.differentiate(trial)),
            Latest::Gradient(state) => Ok(Some(state)),
        }
    }
}

impl<M: Manifold, O: Objective<M>, C: Curve<M>> Probe for Prober<'_, M, O, C> {
    fn cost(&mut self, t: f64, cost_only: bool) -> Result<Option<f64>> {
        if t != self.t {
            let need = if cost_only { Need::Cost } else { self.need };
            let trial = feasible(self.problem.evaluate(self.curve.point(t), need))?;
            (self.t, self.latest) = (t, trial.map_or(Latest::Rejected, Latest::Cost));
        }
        Ok(match &self.latest {
            Latest::Rejected => None,
            Latest::Cost(trial) => Some(trial.cost),
            Latest::Gradient(state) => Some(state.cost),
        })
    }

    fn slope(&mut self, t: f64) -> Result<Option<f64>> {
        let Some(state) = self.take_state(t)? else { return Ok(None) };
        let slope = feasible(self.curve.slope(t, &state.point, &state.gradient))?;
        self.latest = Latest::Gradient(state);
        Ok(slope)
    }
}

/// A line search about to happen.
pub(crate) struct Search {
    /// The cost that a step must improve on.
    pub(crate) cost: f64,
    pub(crate) slope: f64,
    pub(crate) guess: f64,
    pub(crate) need: Need,
}

/// An accepted step and the state that it leads to, or why there is none.
pub(crate) type Found<M, O> = Result<Result<(f64, State<M, O>), StopReason>>;

impl Search {
    pub(crate) fn along<M: Manifold, O: Objective<M>>(
        self,
        problem: &Problem<'_, M, O>,
        curve: &impl Curve<M>,
        strategy: &mut impl StepStrategy,
    ) -> Found<M, O> {
        let Self { cost, slope, guess, need } = self;
        let resolution = problem.resolution(cost);
        let mut prober = Prober { problem, curve, t: f64::NAN, latest: Latest::Rejected, need };
        let mut line = Line { probe: &mut prober, cost, slope, resolution, guess };
        if let Some(t) = strategy.step(&mut line)?.filter(|t| *t > 0.0 && t.is_finite())
            && let Some(state) = prober.take_state(t)?
        {
            return Ok(Ok((t, state)));
        }
        let promised = (guess * slope).abs();
        Ok(Err(if promised <= resolution { StopReason::Rounding } else { StopReason::StepFailed }))
    }
}
