//! The maximum-likelihood Gaussian, on the product of a Euclidean space (the mean) and the SPD cone.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Euclidean, Product, Spd, SpdPoint};
use riem_solvers::Lbfgs;

fn main() -> Result<()> {
    let (n, count, mut random) = (3, 500, Random::new(1));
    let samples: Vec<Col<f64>> =
        (0..count).map(|_| Col::from_fn(n, |i| 2.0 + (1 + i) as f64 * random.normal())).collect();
    let average = samples.iter().fold(Col::zeros(n), |sum, x| sum + x) / count as f64;
    let scatter = |about: &Col<f64>| {
        samples.iter().fold(Mat::zeros(n, n), |sum, x| sum + (x - about) * (x - about).transpose())
            / count as f64
    };

    let gaussians = Product::new(Euclidean::new(n), Spd::new(n));
    // Twice the negative log-likelihood of a sample, less a constant.
    let objective = EuclideanObjective::joint(&gaussians, |(mean, covariance)| {
        let precision = covariance.inverse();
        let misfit = &precision * scatter(mean);
        let cost = covariance.log_determinant() + misfit.diagonal().column_vector().sum();
        (cost, (2.0 * &precision * (mean - &average), &precision - misfit * &precision))
    });
    let report = Lbfgs::default().minimize(&gaussians, &objective, (Col::zeros(n), SpdPoint::identity(n)))?;
    println!("{report}");

    let (mean, covariance) = &report.point;
    assert!(report.converged() && (mean - &average).norm_l2() < 1e-6);
    assert!((covariance.matrix() - scatter(&average)).norm_l2() < 1e-6);
    Ok(())
}
