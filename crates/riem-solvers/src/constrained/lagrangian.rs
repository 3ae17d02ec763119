//! The objective of one round: Powell, Hestenes and Rockafellar's augmented Lagrangian.

use riem_core::{Error, Manifold, Need, Objective, Real, Result};

use super::constraint::{Constraint, Kind};

/// What one constraint adds to the cost.
pub(super) struct Term<'a, M: Manifold> {
    pub(super) constraint: &'a Constraint<'a, M>,
    pub(super) multipliers: Vec<f64>,
    pub(super) penalty: f64,
    /// The typical length of one value's gradient.
    pub(super) steepness: f64,
}

/// A term at one point.
pub(super) struct Reading {
    pub(super) cost: f64,
    /// `λ − ρc`, which for an inequality stops at zero. With these, the term's gradient is the Lagrangian's.
    pub(super) multipliers: Vec<f64>,
    pub(super) violation: f64,
    /// The largest value that should be zero: an equality's, or one with a multiplier.
    pub(super) error: f64,
    /// About how much the gradient changes when the multipliers do.
    pub(super) pull: f64,
}

impl<M: Manifold> Term<'_, M> {
    fn read(&self, manifold: &M, p: &M::Point) -> Result<Reading> {
        let values = self.constraint.values(manifold, p)?;
        Error::require_shape(
            "a constraint's list of values",
            (values.len(), 1),
            (self.multipliers.len(), 1),
        )?;
        let violation = self.constraint.violation(&values);
        let mut reading = Reading { cost: 0.0, multipliers: Vec::new(), violation, error: 0.0, pull: 0.0 };
        for (&value, &multiplier) in values.iter().zip(&self.multipliers) {
            let binds = self.constraint.kind == Kind::Zero || self.penalty * value < multiplier;
            let felt = if binds { value } else { multiplier / self.penalty };
            reading.cost += felt * (self.penalty * felt / 2.0 - multiplier);
            reading.multipliers.push(if binds { multiplier - self.penalty * value } else { 0.0 });
            reading.error = reading.error.max(if binds { value.abs() } else { 0.0 });
            reading.pull = reading.pull.hypot(self.steepness * self.penalty * felt);
        }
        Ok(reading)
    }
}

pub(super) struct Lagrangian<'a, M: Manifold, O> {
    pub(super) objective: &'a O,
    pub(super) terms: Vec<Term<'a, M>>,
}

impl<M: Manifold, O> Lagrangian<'_, M, O> {
    pub(super) fn read(&self, manifold: &M, p: &M::Point) -> Result<Vec<Reading>> {
        self.terms.iter().map(|term| term.read(manifold, p)).collect()
    }
}

pub(super) fn added_cost(readings: &[Reading]) -> f64 {
    readings.iter().map(|reading| reading.cost).sum()
}

pub(super) fn largest(readings: &[Reading], part: fn(&Reading) -> f64) -> f64 {
    readings.iter().map(part).fold(0.0, f64::max)
}

impl<M: Manifold, O: Objective<M>> Objective<M> for Lagrangian<'_, M, O> {
    type Cache = (O::Cache, Vec<Reading>);

    fn evaluate(&self, manifold: &M, p: &M::Point, need: Need) -> Result<(M::Scalar, Self::Cache)> {
        let ((cost, cache), readings) =
            (self.objective.evaluate(manifold, p, need)?, self.read(manifold, p)?);
        Ok((cost + M::Scalar::of(added_cost(&readings)), (cache, readings)))
    }

    fn gradient(
        &self,
        manifold: &M,
        p: &M::Point,
        (cache, readings): &mut Self::Cache,
    ) -> Result<M::Tangent> {
        let mut gradient = self.objective.gradient(manifold, p, cache)?;
        for (term, Reading { multipliers, .. }) in self.terms.iter().zip(readings) {
            if multipliers.iter().any(|multiplier| *multiplier != 0.0) {
                let force = term.constraint.weighted_gradient(manifold, p, multipliers)?;
                manifold.add_scaled(&mut gradient, M::Scalar::of(-1.0), &force);
            }
        }
        Ok(gradient)
    }

    fn resolution(&self, cost: M::Scalar) -> M::Scalar {
        self.objective.resolution(cost)
    }
}
