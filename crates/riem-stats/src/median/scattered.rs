//! The median of a stack that is known only by its sums. They serve where the cost is smooth, away from the matrices.

use std::cell::Cell;

use riem_core::{Need, Objective};
use riem_kernels::dense::{scaled, square, to_rows};
use riem_manifolds::{Spd, SpdPoint, SpdTangent};
use riem_passes::memory::zeros;
use riem_passes::{Function, Matrices, Want};
use riem_solvers::{Iterate, Lbfgs, Stop};

use crate::{Center, Options, Result, StopReason};

/// Within this distance of a matrix the search gives up.
const NEAR: f64 = 1e-4;

/// The sum of the distances from the point that `frame` whitens. With it come the sum of the unit vectors toward the
/// matrices, and then the weight of those that are near.
pub(crate) fn directions(matrices: &Matrices<'_>, frame: &[f64]) -> riem_core::Result<(f64, Vec<f64>)> {
    let mut norms = zeros(matrices.count())?;
    let want = Want::Directions { radius: NEAR, norms: &mut norms };
    let mut sums = matrices.spectral_sum(frame, Function::Log, want)?.matrix;
    let weighted = || norms.iter().enumerate().map(|(index, &norm)| (matrices.weight(index), norm));
    sums.push(weighted().filter(|&(_, norm)| norm <= NEAR).map(|(weight, _)| weight).sum());
    Ok((weighted().map(|(weight, norm)| weight * norm).sum(), sums))
}

/// Gives the [`directions`] of the whole stack.
type Ask<'a> = &'a dyn Fn(&[f64]) -> riem_core::Result<(f64, Vec<f64>)>;

/// `None` if the search comes near a matrix, or stalls.
pub(crate) fn search(ask: Ask<'_>, start: SpdPoint, options: &Options<'_>) -> Result<Option<Center>> {
    let (n, objective) = (start.matrix().nrows(), DistanceSum { ask, is_near: Cell::new(false) });
    let stop = options.stop().or(Stop::when(|_: &Iterate<'_, Spd>| objective.is_near.get()));
    let report = Lbfgs::default().stop(stop).minimize(&Spd::new(n), &objective, start)?;
    let has_ended = report.converged() || report.stop_reason == StopReason::Iterations;
    (has_ended && !objective.is_near.get()).then(|| Center::of(&report)).transpose()
}

struct DistanceSum<'a> {
    ask: Ask<'a>,
    is_near: Cell<bool>,
}

impl Objective<Spd> for DistanceSum<'_> {
    type Cache = SpdTangent;

    fn evaluate(&self, _: &Spd, x: &SpdPoint, _: Need) -> riem_core::Result<(f64, SpdTangent)> {
        let (cost, mut pull) = (self.ask)(&to_rows(x.inverse_factor().as_ref()))?;
        self.is_near.set(self.is_near.get() | (pull.pop() > Some(0.0)));
        Ok((cost, SpdTangent::from_whitened(scaled(-1.0, square(&pull, x.matrix().nrows())).as_ref())?))
    }

    fn gradient(&self, _: &Spd, _: &SpdPoint, gradient: &mut SpdTangent) -> riem_core::Result<SpdTangent> {
        Ok(gradient.clone())
    }

    fn resolution(&self, cost: f64) -> f64 {
        1e-10 * (cost + 1.0)
    }
}
