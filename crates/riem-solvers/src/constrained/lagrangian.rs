//! The objective of one round: Powell, Hestenes and Rockafellar's augmented Lagrangian.

use riem_core::{Manifold, Need, Objective, Real, Result};

use super::constraint::{Constraint, Kind};

/// What one value of a constraint adds to the cost.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) multiplier: f64,
    pub(super) penalty: f64,
    /// The length of the value's gradient where it is zero, as estimated at the start.
    pub(super) steepness: f64,
}

pub(super) struct Term<'a, M: Manifold> {
    pub(super) constraint: &'a Constraint<'a, M>,
    pub(super) rows: Vec<Row>,
    /// How many times as steep as those estimates the constraint has been seen to be.
    pub(super) growth: f64,
}

/// A term at one point.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) cost: f64,
    /// `λ − ρc`, which for an inequality stops at zero. With these, the term's gradient is the Lagrangian's.
    pub(super) multipliers: Vec<f64>,
    pub(super) violation: f64,
    /// The size of each value that should be zero, as it is an equality's or has a multiplier, and else 0.
    pub(super) errors: Vec<f64>,
}

impl<M: Manifold> Term<'_, M> {
    fn read(&self, manifold: &M, p: &M::Point) -> Result<Reading> {
        let values = self.constraint.values(manifold, p, Some(self.rows.len()))?;
        let mut reading = Reading { violation: self.constraint.violation(&values), ..Reading::default() };
        for (&value, &Row { multiplier, penalty, .. }) in values.iter().zip(&self.rows) {
            let binds = self.constraint.kind == Kind::Zero || penalty * value < multiplier;
            let felt = if binds { value } else { multiplier / penalty };
            reading.cost += felt * (penalty * felt / 2.0 - multiplier);
            reading.multipliers.push(if binds { multiplier - penalty * value } else { 0.0 });
            reading.errors.push(if binds { value.abs() } else { 0.0 });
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

    /// How much the gradient at `p` changes if the multipliers become those of its `readings`.
    pub(super) fn pull(&self, manifold: &M, p: &M::Point, readings: &[Reading]) -> Result<f64> {
        let mut pull = 0.0_f64;
        for (term, reading) in self.terms.iter().zip(readings) {
            let changes: Vec<f64> =
                term.rows.iter().zip(&reading.multipliers).map(|(row, new)| new - row.multiplier).collect();
            pull = pull
                .hypot(manifold.norm(p, &term.constraint.weighted_gradient(manifold, p, &changes)?).as_f64());
        }
        Ok(pull)
    }

    /// The largest curvature of the penalties that have a multiplier, or 0.
    pub(super) fn stiffest(&self) -> f64 {
        let rows = self.terms.iter().flat_map(|term| term.rows.iter().map(|row| (row, term.growth)));
        let binding = rows.filter(|(row, _)| row.multiplier != 0.0);
        binding.map(|(row, growth)| row.penalty * (growth * row.steepness).powi(2)).fold(0.0, f64::max)
    }
}

pub(super) fn added_cost(readings: &[Reading]) -> f64 {
    readings.iter().map(|reading| reading.cost).sum()
}

pub(super) fn violation(readings: &[Reading]) -> f64 {
    readings.iter().map(|reading| reading.violation).fold(0.0, f64::max)
}

pub(super) fn error(readings: &[Reading]) -> f64 {
    readings.iter().flat_map(|reading| &reading.errors).fold(0.0, |most, error| error.max(most))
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
