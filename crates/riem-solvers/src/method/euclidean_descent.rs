use std::ops::ControlFlow;

use riem_core::{Need, Objective, OpenSet, Real, Result};

use super::accepted;
use crate::line::{Accepted, Curve, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::step::Halving;
use crate::{Armijo, Report};

/// The paper's baseline: the Euclidean gradient method `x − t f′(x)`, kept inside an [`OpenSet`].
///
/// Each search starts from the smaller of 1 and the step that reaches the boundary, and halves until Armijo's
/// test holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct EuclideanDescent {
    armijo: Armijo,
}

impl EuclideanDescent {
    /// Takes β from `armijo`.
    pub fn new(armijo: Armijo) -> Self {
        Self { armijo }
    }

    run_methods!();
}

struct Segment<'a, M: OpenSet> {
    manifold: &'a M,
    origin: &'a M::Point,
    gradient: M::Ambient,
}

impl<M: OpenSet> Curve<M> for Segment<'_, M> {
    fn is_bounded(&self) -> bool {
        true
    }

    fn point(&self, t: f64) -> Result<M::Point> {
        self.manifold.euclidean_step(self.origin, M::Scalar::of(t), &self.gradient)
    }

    fn slope(&self, _: f64, point: &M::Point, gradient: &M::Tangent) -> Result<f64> {
        Ok(-self.manifold.dot(&self.manifold.euclidean_gradient(point, gradient), &self.gradient).as_f64())
    }
}

impl<M: OpenSet, O: Objective<M>> Solve<M, O> for EuclideanDescent {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        task.iterate(Need::Gradient, |problem, state| {
            let (manifold, origin) = (problem.manifold, &state.point);
            let gradient = manifold.euclidean_gradient(origin, &state.gradient);
            let slope = -manifold.dot(&gradient, &gradient).as_f64();
            let guess = manifold.step_to_boundary(origin, &gradient)?.as_f64().min(1.0);
            let (search, segment) =
                (Search::new(state.gradient_norm, slope, guess), Segment { manifold, origin, gradient });
            let Accepted { t, state: next, .. } =
                accepted!(search.along(problem, state, &segment, &mut Halving(self.armijo.beta))?);
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
