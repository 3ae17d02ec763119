//! A first penalty for each constraint, measured so that it follows the units of the cost, the constraint and the
//! variable.

use riem_core::{Error, Manifold, Need, Objective, Random, Real, Result};

use super::constraint::Constraint;
use super::lagrangian::Term;
use crate::problem::{Problem, State};

/// How many times as curved as the cost a first penalty is. Each round then gains about a digit.
const STIFFNESS: f64 = 10.0;

/// A random mixture of a constraint's values, whose gradient is as long as a typical one's.
struct Mixture<'a, M: Manifold> {
    constraint: &'a Constraint<'a, M>,
    weights: Vec<f64>,
}

impl<'a, M: Manifold> Mixture<'a, M> {
    fn new(constraint: &'a Constraint<'a, M>, count: usize) -> Self {
        let (mut random, size) = (Random::new(0), (count as f64).sqrt().recip());
        Self { constraint, weights: (0..count).map(|_| size.copysign(random.normal())).collect() }
    }
}

impl<M: Manifold> Objective<M> for Mixture<'_, M> {
    type Cache = ();

    fn evaluate(&self, manifold: &M, p: &M::Point, _: Need) -> Result<(M::Scalar, ())> {
        let values = self.constraint.values(manifold, p)?;
        Error::require_shape("a constraint's list of values", (values.len(), 1), (self.weights.len(), 1))?;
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

impl<'a, M: Manifold> Term<'a, M> {
    /// The term of `constraint` for a run that starts `at` a point.
    pub(super) fn first<O: Objective<M>>(
        constraint: &'a Constraint<'a, M>,
        problem: &Problem<'_, M, O>,
        at: &State<M, O>,
    ) -> Result<Self> {
        let values = constraint.values(problem.manifold, &at.point)?;
        let mixture = Mixture::new(constraint, values.len());
        let own = Problem::new(problem.manifold, &mixture);
        let here = own.state(Ok(at.point.clone()), Need::Gradient)?;
        let (steepness, size) =
            (here.gradient_norm, values.iter().fold(0.0, |most, value| value.abs().max(most)));
        let usable = |value: f64| Some(value).filter(|value| value.is_normal());
        let mut stiffness = None;
        if steepness.is_normal() {
            let across = own.downhill(&here);
            // The multiplier, about the ratio of the gradients, turns the constraint's curvature into the cost's.
            let borrowed = at.gradient_norm / steepness * curvature(&own, &here, &across)?;
            let if_flat = usable(at.gradient_norm * steepness / size).or(usable(at.gradient_norm));
            stiffness = usable(curvature(problem, at, &across)?.max(borrowed)).or(if_flat);
        }
        let penalty = stiffness.and_then(|stiffness| usable(STIFFNESS * stiffness / steepness / steepness));
        Ok(Self {
            constraint,
            multipliers: vec![0.0; values.len()],
            penalty: penalty.unwrap_or(1.0),
            steepness,
        })
    }

    pub(super) fn measure_steepness(&mut self, manifold: &M, p: &M::Point) -> Result<()> {
        let gradient =
            Mixture::new(self.constraint, self.multipliers.len()).gradient(manifold, p, &mut ())?;
        self.steepness = manifold.norm(p, &gradient).as_f64();
        Ok(())
    }
}
