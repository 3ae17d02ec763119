//! L-BFGS for a mean whose cost is the affine-invariant one where the matrices are close.

use riem_core::{Need, Objective, Result};
use riem_kernels::dense::{scaled, square, to_rows};
use riem_manifolds::faer::Mat;
use riem_manifolds::{Spd, SpdPoint, SpdTangent};
use riem_passes::memory::require_matrices;
use riem_solvers::{Lbfgs, Report};

use crate::Options;
use crate::karcher::SOLVER_MATRICES;
use crate::sums::{Sums, Term};

/// The cost and the whitened gradient.
type Evaluation = (f64, Mat<f64>);

/// A function on the positive definite matrices.
pub(super) struct Cost<'a> {
    pub(super) at: &'a dyn Fn(&SpdPoint) -> Result<Evaluation>,
    /// The change in a cost that rounding could explain.
    pub(super) resolution: &'a dyn Fn(f64) -> f64,
}

impl Cost<'_> {
    pub(super) fn minimise(&self, start: SpdPoint, options: &Options<'_>) -> Result<Report<SpdPoint>> {
        require_matrices(SOLVER_MATRICES, start.size())?;
        Lbfgs::default().stop(options.stop()).minimize(&Spd::new(start.size()), self, start)
    }
}

/// Minimises the scalar sum of `term`.
pub(super) fn minimise(
    sums: &dyn Sums,
    term: Term,
    start: SpdPoint,
    options: &Options<'_>,
) -> Result<Report<SpdPoint>> {
    let at = |x: &SpdPoint| {
        let (cost, pull) = sums.spectral(&to_rows(x.inverse_factor().as_ref()), term)?;
        Ok((cost, scaled(-1.0, square(&pull, sums.size()))))
    };
    Cost { at: &at, resolution: &riem_passes::squared_distance_resolution }.minimise(start, options)
}

/// About the condition number, with the diagonal scaled to 1.
pub(super) fn condition(point: &SpdPoint) -> f64 {
    let (inverse, matrix) = (point.inverse_factor(), point.matrix());
    (0..point.size()).map(|j| (inverse.col(j).norm_l2() * matrix[(j, j)].sqrt()).powi(2)).sum()
}

impl Objective<Spd> for Cost<'_> {
    type Cache = SpdTangent;

    fn evaluate(&self, _: &Spd, x: &SpdPoint, _: Need) -> Result<(f64, SpdTangent)> {
        let (cost, gradient) = (self.at)(x)?;
        Ok((cost, SpdTangent::from_whitened(gradient.as_ref())?))
    }

    fn gradient(&self, _: &Spd, _: &SpdPoint, gradient: &mut SpdTangent) -> Result<SpdTangent> {
        Ok(gradient.clone())
    }

    fn resolution(&self, cost: f64) -> f64 {
        (self.resolution)(cost)
    }
}
