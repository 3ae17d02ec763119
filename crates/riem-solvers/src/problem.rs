//! A manifold and an objective as the methods see them: in `f64`, with every evaluation counted.

use std::cell::Cell;

use riem_core::{Error, Manifold, Need, Objective, Real, Result};

use crate::Counts;
use crate::history::History;

/// A point whose cost is known.
pub(crate) struct Trial<M: Manifold, O: Objective<M>> {
    point: M::Point,
    pub(crate) cost: f64,
    cache: O::Cache,
}

/// A point whose cost and gradient are known and finite.
pub(crate) struct State<M: Manifold, O: Objective<M>> {
    pub(crate) point: M::Point,
    pub(crate) cost: f64,
    pub(crate) gradient: M::Tangent,
    pub(crate) gradient_norm: f64,
    pub(crate) cache: O::Cache,
}

pub(crate) struct Problem<'a, M, O> {
    pub(crate) manifold: &'a M,
    pub(crate) objective: &'a O,
    /// A gradient norm that is sure to end the run.
    pub(crate) sufficient_norm: f64,
    pub(crate) history: Cell<History>,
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

fn epsilon<T: Real>() -> f64 {
    T::epsilon().as_f64()
}

/// Below this, a scalar's neighbours lose digits to underflow.
fn smallest<T: Real>() -> f64 {
    (T::min_positive_value() / T::epsilon()).as_f64()
}

impl<'a, M: Manifold, O: Objective<M>> Problem<'a, M, O> {
    pub(crate) fn new(manifold: &'a M, objective: &'a O) -> Self {
        Self { manifold, objective, sufficient_norm: 0.0, history: Cell::default(), counts: Cell::default() }
    }

    /// The machine epsilon of the manifold's scalars.
    pub(crate) fn epsilon(&self) -> f64 {
        epsilon::<M::Scalar>()
    }

    pub(crate) fn underflows(&self, value: f64) -> bool {
        value.abs() < smallest::<M::Scalar>()
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts.get()
    }

    pub(crate) fn count(&self, update: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        update(&mut counts);
        self.counts.set(counts);
    }

    /// Evaluates the cost, finite or not. A point that could not be formed still counts as an evaluation.
    pub(crate) fn evaluate(&self, point: Result<M::Point>, need: Need) -> Result<Trial<M, O>> {
        self.count(|counts| counts.costs += 1);
        let point = point?;
        let (cost, cache) = self.objective.evaluate(self.manifold, &point, need)?;
        Ok(Trial { point, cost: cost.as_f64(), cache })
    }

    pub(crate) fn differentiate(&self, trial: Trial<M, O>) -> Result<State<M, O>> {
        let Trial { point, cost, mut cache } = trial;
        if !cost.is_finite() {
            return Err(Error::domain(format!("the cost is {cost}; start from a point where it is finite")));
        }
        self.count(|counts| counts.gradients += 1);
        let gradient = self.objective.gradient(self.manifold, &point, &mut cache)?;
        let gradient_norm = self.norm(&point, &gradient);
        if !gradient_norm.is_finite() {
            return Err(Error::domain("the gradient is not finite; check its formula, or start elsewhere"));
        }
        Ok(State { point, cost, gradient, gradient_norm, cache })
    }

    pub(crate) fn state(&self, point: Result<M::Point>, need: Need) -> Result<State<M, O>> {
        self.differentiate(self.evaluate(point, need)?)
    }

    /// The objective's own Hessian applied to `v`, if it has one.
    pub(crate) fn hessian(&self, at: &mut State<M, O>, v: &M::Tangent) -> Result<Option<M::Tangent>> {
        let product = self.objective.hessian(self.manifold, &at.point, &mut at.cache, v)?;
        self.count(|counts| counts.hessians += usize::from(product.is_some()));
        Ok(product)
    }

    /// The gradient after `step`, carried back, less the gradient at `at`. `None` outside the domain.
    pub(crate) fn gradient_change(&self, at: &State<M, O>, step: &M::Tangent) -> Result<Option<M::Tangent>> {
        let change = || {
            let near = self.state(self.manifold.retract(&at.point, step), Need::Gradient)?;
            let (mut back, mut gradient) = ([self.scaled(-1.0, step)], [near.gradient]);
            self.manifold.transport(&at.point, step, &near.point, &mut back)?;
            self.manifold.transport(&near.point, &back[0], &at.point, &mut gradient)?;
            Ok(self.plus(&gradient[0], -1.0, &at.gradient))
        };
        feasible(change())
    }

    pub(crate) fn resolution(&self, cost: f64) -> f64 {
        self.objective.resolution(M::Scalar::of(cost)).as_f64()
    }

    /// Whether the objective claims to have no rounding error at all.
    pub(crate) fn has_exact_costs(&self) -> bool {
        self.resolution(1.0) == 0.0
    }

    /// The largest change in a cost of this size that is likely enough to be rounding to look into, or NaN if
    /// none is. A cost that has cancelled to nothing still has the errors of terms as large as its descent.
    pub(crate) fn suspect_change(&self, cost: f64) -> f64 {
        if self.has_exact_costs() {
            return f64::NAN;
        }
        let few_digits = 1e3 * self.epsilon();
        (cost.abs() * few_digits.max(1e-10)).max(self.history.get().descent * few_digits)
    }

    pub(crate) fn inner(&self, p: &M::Point, u: &M::Tangent, v: &M::Tangent) -> f64 {
        self.manifold.inner(p, u, v).as_f64()
    }

    pub(crate) fn norm(&self, p: &M::Point, v: &M::Tangent) -> f64 {
        self.manifold.norm(p, v).as_f64()
    }

    /// `⟨v, g⟩ / ‖g‖` for the gradient `g` at `at`, also where the product alone is out of range.
    pub(crate) fn along_gradient(&self, at: &State<M, O>, v: &M::Tangent) -> f64 {
        let product = self.inner(&at.point, v, &at.gradient);
        if product.is_finite() && !self.underflows(product) {
            return product / at.gradient_norm;
        }
        -self.inner(&at.point, v, &self.downhill(at))
    }

    /// The direction of steepest descent, of length 1.
    pub(crate) fn downhill(&self, at: &State<M, O>) -> M::Tangent {
        self.scaled(-at.gradient_norm.recip(), &at.gradient)
    }

    pub(crate) fn scaled(&self, a: f64, v: &M::Tangent) -> M::Tangent {
        self.manifold.scaled(M::Scalar::of(a), v)
    }

    /// `v ← a·v`.
    pub(crate) fn scale(&self, v: &mut M::Tangent, a: f64) {
        self.manifold.scale(v, M::Scalar::of(a));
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
