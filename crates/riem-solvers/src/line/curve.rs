//! Search curves, and the evaluations along one.

use riem_core::{Manifold, Need, Objective, Real, Result};

use crate::problem::{Problem, State, Trial, feasible};

/// A curve that leaves the current point.
pub(crate) trait Curve<M: Manifold> {
    fn point(&self, t: f64) -> Result<M::Point>;

    /// The derivative of the cost along the curve at `t`, from the point and the gradient there.
    fn slope(&self, t: f64, point: &M::Point, gradient: &M::Tangent) -> Result<f64>;

    /// Whether the curve has an end that the method keeps clear of by itself.
    fn is_bounded(&self) -> bool {
        false
    }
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

/// The cost along a curve, with the manifold and the objective hidden so that searches are compiled once.
pub(super) trait Probe {
    /// The cost at `t`, which may be infinite. It is NaN where the point or its cost does not exist.
    fn cost(&mut self, t: f64, need: Need) -> Result<f64>;

    fn slope(&mut self, t: f64, need: Need) -> Result<Option<f64>>;

    /// Whether the manifold can form the point at `t`, and go on from there.
    fn reaches(&self, t: f64) -> Result<bool>;

    /// Sets the latest trial aside for `restore`, so that a look elsewhere does not cost it.
    fn set_aside(&mut self);

    fn restore(&mut self);
}

enum Latest<M: Manifold, O: Objective<M>> {
    Rejected { cost: f64 },
    Cost(Trial<M, O>),
    Gradient { state: State<M, O>, slope: Option<f64> },
}

pub(super) struct Prober<'a, M: Manifold, O: Objective<M>> {
    problem: &'a Problem<'a, M, O>,
    curve: &'a dyn Curve<M>,
    t: f64,
    latest: Latest<M, O>,
    aside: Option<(f64, Latest<M, O>)>,
}

impl<'a, M: Manifold, O: Objective<M>> Prober<'a, M, O> {
    pub(super) fn new(problem: &'a Problem<'a, M, O>, curve: &'a dyn Curve<M>) -> Self {
        Self { problem, curve, t: f64::NAN, latest: Latest::Rejected { cost: f64::NAN }, aside: None }
    }

    fn take(&mut self) -> Latest<M, O> {
        std::mem::replace(&mut self.latest, Latest::Rejected { cost: f64::NAN })
    }

    pub(super) fn take_state(&mut self, t: f64, need: Need) -> Result<Option<State<M, O>>> {
        self.cost(t, need)?;
        match self.take() {
            Latest::Rejected { cost } => {
                self.latest = Latest::Rejected { cost };
                Ok(None)
            }
            Latest::Cost(trial) => feasible(self.problem.differentiate(trial)),
            Latest::Gradient { state, .. } => Ok(Some(state)),
        }
    }
}

impl<M: Manifold, O: Objective<M>> Probe for Prober<'_, M, O> {
    fn cost(&mut self, t: f64, need: Need) -> Result<f64> {
        if t != self.t {
            self.t = t;
            self.latest = match feasible(self.problem.evaluate(self.curve.point(t), need))? {
                Some(trial) if trial.cost.is_finite() => Latest::Cost(trial),
                trial => Latest::Rejected { cost: trial.map_or(f64::NAN, |trial| trial.cost) },
            };
        }
        Ok(match &self.latest {
            Latest::Rejected { cost } => *cost,
            Latest::Cost(trial) => trial.cost,
            Latest::Gradient { state, .. } => state.cost,
        })
    }

    fn slope(&mut self, t: f64, need: Need) -> Result<Option<f64>> {
        if let Latest::Gradient { slope, .. } = self.latest
            && t == self.t
        {
            return Ok(slope);
        }
        let Some(state) = self.take_state(t, need)? else { return Ok(None) };
        let slope = feasible(self.curve.slope(t, &state.point, &state.gradient))?.filter(|s| !s.is_nan());
        self.latest = Latest::Gradient { state, slope };
        Ok(slope)
    }

    fn reaches(&self, t: f64) -> Result<bool> {
        let manifold = self.problem.manifold;
        Ok(feasible(self.curve.point(t).and_then(|p| manifold.retract(&p, &manifold.zero(&p))))?.is_some())
    }

    fn set_aside(&mut self) {
        self.aside = Some((std::mem::replace(&mut self.t, f64::NAN), self.take()));
    }

    fn restore(&mut self) {
        if let Some(kept) = self.aside.take() {
            (self.t, self.latest) = kept;
        }
    }
}
