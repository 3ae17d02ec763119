//! The scale of the cost and of each constraint's value, from their gradients, so that penalties follow the units of
//! all three: the cost's, the value's and the variable's.

use riem_core::{Manifold, Need, Objective, Random, Result};

use super::Units;
use super::lagrangian::{Lagrangian, Reading, Row};
use super::method::LONG_MEMORY;
use crate::coordinates::Coordinates;
use crate::problem::Problem;

/// So many values have their gradients measured one by one. Of more, a sample of this size comes first.
const SAMPLE: usize = 256;
/// If the sample differs by more than this factor from the typical gradient, all are measured, up to so many.
const ALIKE: (f64, usize) = (3.0, 10_000);
/// The cost's curvature is measured over this share of the way to the constraints.
const PROBE: f64 = 0.01;

/// The scale of one value.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The length of its gradient, so that the value over this is a distance. It is 0 where the value is level.
    pub(super) steepness: f64,
    /// The change in the value if each coordinate changed by its own size. Its rounding is ε times this.
    pub(super) sensitivity: f64,
}

/// The scale of each value at `p`.
pub(super) fn of_values<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, Lagrangian<'_, M, O>>,
    p: &M::Point,
) -> Result<Vec<Scale>> {
    let (count, coordinates) = (problem.objective.rows.len(), Coordinates::at(problem.manifold, p));
    let measure = |weights: Vec<f64>| {
        problem.budget.require_room()?;
        let gradient = problem.objective.weighted_gradient(problem.manifold, p, &weights)?;
        Ok(Scale {
            steepness: problem.objective.steepness(problem.manifold, p, &gradient),
            sensitivity: coordinates.size_along(&gradient),
        })
    };
    let alone = |index: usize| measure((0..count).map(|i| f64::from(i == index)).collect());
    if count > SAMPLE {
        let sample =
            (0..SAMPLE).map(|k| alone(k * (count - 1) / (SAMPLE - 1))).collect::<Result<Vec<Scale>>>()?;
        // A random mixture's gradient is as long as a typical value's.
        let mut random = Random::new(0);
        let steepness =
            measure((0..count).map(|_| random.normal() / (count as f64).sqrt()).collect())?.steepness;
        let is_typical = |scale: &Scale| (scale.steepness / steepness).ln().abs() < ALIKE.0.ln();
        if count > ALIKE.1 || sample.iter().all(is_typical) {
            let sensitivity = sample.iter().map(|scale| scale.sensitivity).fold(0.0, f64::max);
            return Ok(vec![Scale { steepness, sensitivity }; count]);
        }
    }
    (0..count).map(alone).collect()
}

/// A length over which the problem changes: the distance to the farthest violated constraint, or the size of the
/// point. The origin has no size, and takes the distance to the nearest constraint.
pub(super) fn length(rows: &[Row], scales: &[Scale], reading: &Reading, point_size: f64) -> f64 {
    let distances = |of: fn(Row, f64) -> f64| {
        let rows = rows.iter().zip(scales).zip(&reading.values);
        rows.map(move |((row, scale), value)| of(*row, *value) / scale.steepness)
            .filter(|distance| distance.is_normal())
    };
    let length = distances(Row::violation).fold(point_size, f64::max);
    if length > 0.0 { length } else { distances(|_, value| value.abs()).reduce(f64::min).unwrap_or(1.0) }
}

/// The length of the cost's gradient at `p` or, if that is larger, the one to expect after at most `length` on the way
/// to the constraints. A start is often where the cost alone is least.
pub(super) fn of_cost<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, Lagrangian<'_, M, O>>,
    (p, reading): (&M::Point, &Reading),
    scales: &[Scale],
    length: f64,
) -> Result<f64> {
    let (lagrangian, plain) =
        (problem.objective, Problem::new(problem.manifold, problem.objective.objective, problem.budget));
    let here = plain.state(Ok(p.clone()), Need::Gradient)?;
    let misses = lagrangian.each(reading, |row, value| row.violation(value).copysign(value));
    let weights: Vec<f64> =
        misses.iter().zip(scales).map(|(miss, scale)| -miss / scale.steepness / scale.steepness).collect();
    let way = lagrangian.weighted_gradient(problem.manifold, p, &weights)?;
    let steepness = |gradient: &M::Tangent| lagrangian.steepness(problem.manifold, p, gradient);
    let (slope, share) = (steepness(&here.gradient), (length / steepness(&way)).min(1.0));
    if !steepness(&way).is_normal() {
        return Ok(slope);
    }
    let changes =
        plain.changes(&here, PROBE * share, &lagrangian.units.applied(problem.manifold, p, way, 2))?;
    Ok(slope.max(changes.map_or(0.0, |(_, turn)| steepness(&turn) / PROBE)))
}

/// The coordinates' units, if the problem is small enough for the solver to make up for a poor choice.
pub(super) fn of_coordinates<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, Lagrangian<'_, M, O>>,
    (p, reading): (&M::Point, &Reading),
) -> Result<Units> {
    let (count, coordinates) = (reading.values.len(), Coordinates::at(problem.manifold, p));
    if count > SAMPLE || problem.manifold.dimension() > LONG_MEMORY || coordinates.values.is_empty() {
        return Ok(Units::default());
    }
    let entries = |index: usize| {
        problem.budget.require_room()?;
        let weights: Vec<f64> = (0..count).map(|i| f64::from(i == index)).collect();
        Ok(coordinates.split(&problem.objective.weighted_gradient(problem.manifold, p, &weights)?).0)
    };
    let gradients = (0..count).map(entries).collect::<Result<Vec<_>>>()?;
    Ok(Units::of(&coordinates.values, &reading.values, &gradients, coordinates.curved_dimension() > 0))
}
