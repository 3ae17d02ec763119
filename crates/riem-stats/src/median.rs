//! The geometric median. Its cost is smooth but at the data, where the minimiser often lies. L-BFGS runs until
//! it comes close to a matrix of the stack, and that matrix is then tested as the answer.

use std::cell::Cell;

use riem_core::{Need, Objective};
use riem_kernels::dense::{scaled, square, symmetric_part, to_rows};
use riem_kernels::{Matrices, Term, Want};
use riem_manifolds::{Spd, SpdPoint, SpdTangent};
use riem_solvers::{Lbfgs, Stop};

use crate::mean::center;
use crate::options::kept_weights;
use crate::sums::Sums;
use crate::{Center, Error, Metric, Options, Result, Stack, StopReason};

/// Within this distance a matrix counts as the current point.
const COINCIDENT: f64 = 1e-9;
/// A matrix is tested once it is nearer than this fraction of the average distance.
const NEAR: f64 = 0.05;

/// The geometric median: the matrix with the least weighted sum of affine-invariant distances to the stack.
/// Outliers move it less than they move the mean. If it is one of the matrices, that matrix is returned.
pub fn median(stack: &Stack<'_>, options: &Options<'_>) -> Result<Center> {
    if options.metric != Metric::AffineInvariant {
        return Err(Error::Options(format!(
            "there is no {} median; use the affine-invariant one",
            options.metric
        )));
    }
    options.require_plain_solver("the median")?;
    center(stack, stack.matrices(), kept_weights(options.weights, stack)?, options, median_of)
}

struct DistanceSum<'a> {
    matrices: &'a Matrices<'a>,
    /// The distance and the index of the matrix nearest to the last point evaluated.
    nearest: Cell<(f64, usize)>,
}

impl Objective<Spd> for DistanceSum<'_> {
    /// The subgradient of least norm.
    type Cache = SpdTangent;

    fn evaluate(&self, _: &Spd, x: &SpdPoint, _: Need) -> riem_core::Result<(f64, SpdTangent)> {
        let frame = to_rows(x.inverse_factor().as_ref());
        let sum = self.matrices.spectral_sum(&frame, Term::UnitLog { radius: COINCIDENT }, Want::Sum)?;
        self.nearest.set(sum.nearest);
        let pull = square(&sum.matrix, self.matrices.n);
        // Matrices at the point itself hold back a pull of up to their weight.
        let left = if pull.norm_l2() > sum.coincident_weight {
            1.0 - sum.coincident_weight / pull.norm_l2()
        } else {
            0.0
        };
        Ok((sum.scalar, SpdTangent::from_whitened(scaled(-left, pull).as_ref())?))
    }

    fn gradient(&self, _: &Spd, _: &SpdPoint, gradient: &mut SpdTangent) -> riem_core::Result<SpdTangent> {
        Ok(gradient.clone())
    }

    fn resolution(&self, cost: f64) -> f64 {
        1e-10 * (cost + 1.0)
    }
}

fn median_of(matrices: &Matrices<'_>, start: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
    let (spd, objective) = (Spd::new(matrices.n), DistanceSum { matrices, nearest: Cell::new((0.0, 0)) });
    let mut point = start.map_or_else(|| matrices.start(), Ok)?;
    let (mut tested, mut iterations, mut passes) = (Vec::new(), 0, 0);
    loop {
        let untested_is_near = |iterate: &riem_solvers::Iterate<'_, Spd>| {
            let (distance, index) = objective.nearest.get();
            distance < NEAR * iterate.cost && !tested.contains(&index)
        };
        let stop = options
            .max_iterations(options.max_iterations - iterations)
            .stop()
            .or(Stop::when(untested_is_near));
        let report = Lbfgs::default().stop(stop).minimize(&spd, &objective, point)?;
        (iterations, passes) = (iterations + report.iterations, passes + report.counts.costs);
        let (distance, index) = objective.nearest.get();
        let is_candidate = !tested.contains(&index) && (!report.converged() || distance <= COINCIDENT);
        let found = Center { iterations, passes, ..Center::of(&report)? };
        if !is_candidate {
            return Ok(found);
        }
        tested.push(index);
        let candidate = data_point(matrices, index)?;
        let (cost, subgradient) = objective.evaluate(&spd, &candidate, Need::Gradient)?;
        passes += 1;
        let gradient_norm = subgradient.whitened().norm_l2();
        if gradient_norm <= options.tolerance {
            let matrix = to_rows(symmetric_part(square(matrices.matrix(index), matrices.n)).as_ref());
            return Ok(Center {
                matrix,
                stop_reason: StopReason::GradientNorm,
                gradient_norm,
                passes,
                ..found
            });
        }
        if report.converged() || report.stop_reason == StopReason::Iterations {
            return Ok(Center { passes, ..found });
        }
        point = if cost < report.cost { candidate } else { report.point };
    }
}

/// A matrix of the stack, factored by the stack's own kernel, so that it is at no distance from itself.
fn data_point(matrices: &Matrices<'_>, index: usize) -> Result<SpdPoint> {
    let upper = Matrices { data: matrices.matrix(index), weights: None, ..*matrices }.factors(false)?;
    Ok(SpdPoint::from_factor(square(&upper, matrices.n).transpose())?)
}
