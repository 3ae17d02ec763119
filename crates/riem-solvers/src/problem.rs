//! A manifold and an objective as the methods see them: in `f64`, with every evaluation counted.

use std::cell::Cell;

use riem_core::{Error, Manifold, Need, Objective, Real, Result};

use crate::Counts;

/// A point whose cost is known.
pub(crate) struct Trial<M: Manifold, O: Objective<M>> {
    pub(crate) point: M::Point,
    pub(crate) cost: f64,
    cache: O::Cache,
}

/// A point whose cost and gradient are known and finite.
pub(crate) struct State<M: Manifold, O: Objective<M>> {
    pub(crate) point: M::Point,
    pub(crate) cost: f64,
    pub(crate) gradient: M::Tangent,
    pub(crate) gradient_norm: f64,
    cache: O::Cache,
}

pub(crate) struct Problem<'a, M, O> {
    pub(crate) manifold: &'a M,
    pub(crate) objective: &'a O,
    counts: Cell<Counts>,
}

/// Turns a domain error, which only rejects a trial, into `None`.
pub(crate) fn feasible<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Error::Domain(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// The machine epsilon of the manifold's scalars.
pub(crate) fn epsilon<M: Manifold>() -> f64 {
    if size_of::<M::Scalar>() < size_of::<f64>() { f64::from(f32::EPSILON) } else { f64::EPSILON }
}

impl<'a, M: Manifold, O: Objective<M>> Problem<'a, M, O> {
    pub(crate) fn new(manifold: &'a M, objective: &'a O) -> Self {
        Self { manifold, objective, counts: Cell::default() }
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts.get()
    }

    pub(crate) fn count(&self, update: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        update(&mut counts);
        self.counts.set(counts);
    }

    /// Evaluates the cost. A point that could not be formed still counts as an evaluation.
    pub(crate) fn evaluate(&self, point: Result<M::Point>, need: Need) -> Result<Trial<M, O>> {
        self.count(|counts| counts.costs += 1);
        let point = point?;
        let (cost, cache) = self.objective.evaluate(self.manifold, &point, need)?;
        let cost = cost.as_f64();
        if !cost.is_finite() {
            return Err(Error::domain(format!("the cost is {cost}; start from a point where it is finite")));
        }
        Ok(Trial { point, cost, cache })
    }

    pub(crate) fn differentiate(&self, trial: Trial<M, O>) -> Result<State<M, O>> {
        self.count(|counts| counts.gradients += 1);
        let Trial { point, cost, mut cache } = trial;
        let gradient = self.objective.gradient(self.manifold, &point, &mut cache)?;
        let gradient_norm = self.manifold.norm(&point, &gradient).as_f64();
        if !gradient_norm.is_finite() {
            return Err(Error::domain("the gradient is not finite; check its formula, or start elsewhere"));
        }
        Ok(State { point, cost, gradient, gradient_norm, cache })
    }

    pub(crate) fn state(&self, point: Result<M::Point>, need: Need) -> Result<State<M, O>> {
        self.differentiate(self.evaluate(point, need)?)
    }

    /// The objective's Hessian applied to `v`, or else a forward difference of the gradient.
    pub(crate) fn hessian(&self, at: &mut State<M, O>, v: &M::Tangent) -> Result<M::Tangent> {
        if let Some(product) = self.objective.hessian(self.manifold, &at.point, &mut at.cache, v)? {
            self.count(|counts| counts.hessians += 1);
            return Ok(product);
        }
        // Longer than √ε, because the points' coordinates may be far from unit size.
        let h = epsilon::<M>().powf(0.4) / self.manifold.norm(&at.point, v).as_f64();
        let step = self.scaled(h, v);
        let near = self.state(self.manifold.retract(&at.point, &step), Need::Gradient)?;
        let mut moved = [self.scaled(-1.0, &step), near.gradient];
        let (back, gradient) = moved.split_at_mut(1);
        self.manifold.transport(&at.point, &step, &near.point, back)?;
        self.manifold.transport(&near.point, &back[0], &at.point, gradient)?;
        Ok(self.scaled(1.0 / h, &self.plus(&gradient[0], -1.0, &at.gradient)))
    }

    pub(crate) fn resolution(&self, cost: f64) -> f64 {
        self.objective.resolution(M::Scalar::of(cost)).as_f64()
    }

    pub(crate) fn inner(&self, p: &M::Point, u: &M::Tangent, v: &M::Tangent) -> f64 {
        self.manifold.inner(p, u, v).as_f64()
    }

    pub(crate) fn scaled(&self, a: f64, v: &M::Tangent) -> M::Tangent {
        self.manifold.scaled(M::Scalar::of(a), v)
    }

    /// `v ← v + a·w`.
    pub(crate) fn add(&self, v: &mut M::Tangent, a: f64, w: &M::Tangent) {
        self.manifold.add_scaled(v, M::Scalar::of(a), w);
    }

    /// `v + a·w`.
    pub(crate) fn plus(&self, v: &M::Tangent, a: f64, w: &M::Tangent) -> M::Tangent {
        let mut sum = v.clone();
        self.add(&mut sum, a, w);
        sum
    }
}
