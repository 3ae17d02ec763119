//! A first penalty for each constraint, measured so that it follows the units of the cost, the constraint and the
//! variable.

use riem_core::{Manifold, Need, Objective, Random, Real, Result};

use super::constraint::Constraint;
use super::lagrangian::{Row, Term};
use crate::problem::{Problem, State};

/// How many times as curved as the cost a first penalty is. Each round then gains about a digit.
const STIFFNESS: f64 = 10.0;

/// So many values of a constraint have their gradients measured one by one.
const SAMPLE: usize = 64;
/// If those differ much, so do all, up to this many.
const MOST_MEASURED: usize = 10_000;

/// A random mixture of a constraint's values, each over its unit. Its gradient is as long as a typical one's.
struct Mixture<'a, M: Manifold> {
    constraint: &'a Constraint<'a, M>,
    weights: Vec<f64>,
}

impl<'a, M: Manifold> Mixture<'a, M> {
    fn new(constraint: &'a Constraint<'a, M>, units: &[f64]) -> Self {
        let mut random = Random::new(0);
        let shares: Vec<f64> = units.iter().map(|_| random.normal()).collect();
        let size = shares.iter().fold(0.0, |size, share| share.hypot(size));
        Self {
            constraint,
            weights: shares.iter().zip(units).map(|(share, unit)| share / size / unit).collect(),
        }
    }

    fn steepness(&self, manifold: &M, p: &M::Point) -> Result<f64> {
        Ok(manifold.norm(p, &self.gradient(manifold, p, &mut ())?).as_f64())
    }
}

impl<M: Manifold> Objective<M> for Mixture<'_, M> {
    type Cache = ();

    fn evaluate(&self, manifold: &M, p: &M::Point, _: Need) -> Result<(M::Scalar, ())> {
        let values = self.constraint.values(manifold, p, Some(self.weights.len()))?;
        Ok((M::Scalar::of(values.iter().zip(&self.weights).map(|(value, weight)| value * weight).sum()), ()))
    }

    fn gradient(&self, manifold: &M, p: &M::Point, (): &mut ()) -> Result<M::Tangent> {
        self.constraint.weighted_gradient(manifold, p, &self.weights)
    }
}

/// How fast the gradient changes along a unit `direction`, over a length on which it does so evenly.
fn curvature<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    at: &State<M, O>,
    direction: &M::Tangent,
) -> Result<f64> {
    let (mut length, mut longer) = (1.0, None::<f64>);
    for _ in 0..14 {
        let change = problem.gradient_change(at, &problem.scaled(length, direction))?;
        let change = change.map_or(f64::INFINITY, |change| problem.norm(&at.point, &change));
        let quotient = change / length;
        if change <= 1e-3 * at.gradient_norm {
            if longer.is_some() {
                return Ok(quotient);
            }
            length *= 100.0;
        } else if change <= 0.3 * at.gradient_norm
            || longer.is_some_and(|was| (quotient / was).ln().abs() < 1.0)
        {
            return Ok(quotient);
        } else {
            (length, longer) = (length / 30.0, Some(quotient));
        }
    }
    Ok(longer.filter(|quotient| quotient.is_finite()).unwrap_or(0.0))
}

fn usable(value: f64) -> Option<f64> {
    Some(value).filter(|value| value.is_normal())
}

/// The length of each value's gradient, or of a typical one's.
fn steepnesses<M: Manifold>(
    constraint: &Constraint<'_, M>,
    manifold: &M,
    p: &M::Point,
    count: usize,
) -> Result<Vec<f64>> {
    let alone = |index: usize| {
        Mixture { constraint, weights: (0..count).map(|i| f64::from(i == index)).collect() }
            .steepness(manifold, p)
    };
    if count > SAMPLE {
        let sample =
            (0..SAMPLE).map(|k| alone(k * (count - 1) / (SAMPLE - 1))).collect::<Result<Vec<_>>>()?;
        let typical = Mixture::new(constraint, &vec![1.0; count]).steepness(manifold, p)?;
        if count > MOST_MEASURED || sample.iter().all(|slope| (0.3..3.0).contains(&(slope / typical))) {
            return Ok(vec![typical; count]);
        }
    }
    (0..count).map(alone).collect()
}

impl<'a, M: Manifold> Term<'a, M> {
    /// The term of `constraint` for a run that starts `at` a point.
    pub(super) fn first<O: Objective<M>>(
        constraint: &'a Constraint<'a, M>,
        problem: &Problem<'_, M, O>,
        at: &State<M, O>,
    ) -> Result<Self> {
        let values = constraint.values(problem.manifold, &at.point, None)?;
        let slopes = steepnesses(constraint, problem.manifold, &at.point, values.len())?;
        let steepest = usable(slopes.iter().copied().fold(0.0, f64::max)).unwrap_or(1.0);
        let units: Vec<f64> = slopes.iter().map(|&slope| usable(slope).unwrap_or(steepest)).collect();
        let mixture = Mixture::new(constraint, &units);
        let own = Problem::new(problem.manifold, &mixture);
        let here = own.state(Ok(at.point.clone()), Need::Gradient)?;
        let across = usable(here.gradient_norm).map(|_| own.downhill(&here));
        let (bend, cost_bend) =
            match across.or_else(|| usable(at.gradient_norm).map(|_| problem.downhill(at))) {
                Some(across) if !values.is_empty() => {
                    (curvature(&own, &here, &across)?, curvature(problem, at, &across)?)
                }
                _ => (0.0, 0.0),
            };
        // A curved value may be level here, and steep where it reaches zero.
        let at_zero = |i: usize| {
            usable(slopes[i].max((2.0 * values[i].abs() * bend * units[i]).sqrt())).unwrap_or(units[i])
        };
        let most = |measure: &dyn Fn(usize) -> f64| (0..values.len()).map(measure).fold(0.0, f64::max);
        // The multiplier, about the ratio of the gradients, turns the constraint's curvature into the cost's.
        let borrowed = at.gradient_norm * most(&|i| bend * units[i] / at_zero(i));
        let if_flat =
            usable(at.gradient_norm / most(&|i| values[i].abs() / at_zero(i))).or(usable(at.gradient_norm));
        let stiffness = STIFFNESS * usable(cost_bend.max(borrowed)).or(if_flat).unwrap_or(1.0);
        let row = |steepness: f64| Row {
            multiplier: 0.0,
            penalty: usable(stiffness / steepness / steepness).unwrap_or(1.0),
            steepness,
        };
        Ok(Self { constraint, rows: (0..values.len()).map(at_zero).map(row).collect(), growth: 1.0 })
    }

    /// Lowers the penalties if the constraint has become far steeper by `p`, and says whether it did.
    pub(super) fn soften(&mut self, manifold: &M, p: &M::Point) -> Result<bool> {
        let units: Vec<f64> = self.rows.iter().map(|row| self.growth * row.steepness).collect();
        let growth = Mixture::new(self.constraint, &units).steepness(manifold, p)?;
        let has_grown = growth > 30.0 && growth.is_finite();
        if has_grown {
            self.rows.iter_mut().for_each(|row| row.penalty /= growth * growth);
            self.growth *= growth;
        }
        Ok(has_grown)
    }
}
