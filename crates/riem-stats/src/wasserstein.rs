//! The Bures–Wasserstein mean, as a Euclidean problem in a factor `G` of `X = GGᵀ`.
//!
//! Up to a constant, the cost is `½‖G‖² − tr R` with `R = Σ wᵢ √(GᵀAᵢG)`, and its gradient is `G − G⁻ᵀR`. A unit
//! step along it is the usual fixed-point iteration, which L-BFGS accelerates.

use riem_core::{Need, Objective};
use riem_kernels::Term;
use riem_kernels::dense::{Dense, gram, product, scaled, square, to_rows};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Euclidean, SpdPoint};
use riem_solvers::Lbfgs;

use crate::sums::Sums;
use crate::{Center, Options, Result};

/// The variable is `G / scale`, so that the tolerance is relative.
struct Barycenter<'a> {
    sums: &'a dyn Sums,
    scale: f64,
}

impl Barycenter<'_> {
    fn unfold(&self, entries: &Col<f64>) -> Mat<f64> {
        let n = self.sums.size();
        Mat::from_fn(n, n, |i, j| entries[i * n + j])
    }
}

impl Objective<Euclidean> for Barycenter<'_> {
    /// `R / scale²`.
    type Cache = Mat<f64>;

    fn evaluate(&self, _: &Euclidean, entries: &Col<f64>, _: Need) -> riem_core::Result<(f64, Mat<f64>)> {
        let frame = scaled(self.scale.recip(), self.unfold(entries).transpose());
        let (trace, root) = self.sums.spectral(&to_rows(frame.as_ref()), Term::Root)?;
        Ok((0.5 * entries.squared_norm_l2() - trace, square(&root, frame.nrows()).to_owned()))
    }

    fn gradient(
        &self,
        _: &Euclidean,
        entries: &Col<f64>,
        root: &mut Mat<f64>,
    ) -> riem_core::Result<Col<f64>> {
        let (q, r) = f64::qr(self.unfold(entries).as_ref());
        let pull =
            product(q.as_ref(), product(f64::invert_lower(r.transpose()).as_ref(), root.as_ref()).as_ref());
        Ok(entries.iter().zip(to_rows(pull.as_ref())).map(|(entry, pull)| entry - pull).collect())
    }
}

pub(crate) fn mean(sums: &dyn Sums, start: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
    options.require_plain_solver("the Bures–Wasserstein mean")?;
    // The mean of the square roots is the answer when the matrices commute.
    let root = sums.at_identity(Term::Root)?;
    let objective = Barycenter { sums, scale: root.norm_l2() };
    let factor = start.as_ref().map_or(&root, SpdPoint::factor);
    let entries: Col<f64> =
        to_rows(factor.as_ref()).into_iter().map(|entry| entry / objective.scale).collect();
    let report = Lbfgs::default().stop(options.stop()).minimize(
        &Euclidean::new(entries.nrows()),
        &objective,
        entries,
    )?;
    let matrix = gram(scaled(objective.scale, objective.unfold(&report.point).as_ref()).as_ref());
    let center = Center::new(to_rows(matrix.as_ref()), &report)?;
    Ok(Center { passes: center.passes + 1, ..center })
}
