//! Tyler's robust estimate of a covariance's shape: the minimum of `ln det S + (n/N) Σ ln xᵢᵀS⁻¹xᵢ`.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Spd, SpdPoint};
use riem_solvers::Lbfgs;

fn main() -> Result<()> {
    let (n, count, mut random) = (4, 200, Random::new(1));
    // Dividing by a normal number gives tails so heavy that the sample covariance is useless.
    let mut heavy_tailed = || Col::from_fn(n, |i| (1 + i) as f64 * random.normal()) / random.normal();
    let samples: Vec<Col<f64>> = (0..count).map(|_| heavy_tailed()).collect();
    let weight = n as f64 / count as f64;
    let reweighted = |inverse: &Mat<f64>| {
        samples.iter().fold(Mat::zeros(n, n), |sum, x| {
            sum + weight / (x.transpose() * inverse * x) * (x * x.transpose())
        })
    };

    let spd = Spd::new(n);
    let objective = EuclideanObjective::joint(&spd, |s| {
        let inverse = s.inverse();
        let logs: f64 = samples.iter().map(|x| f64::ln(x.transpose() * &inverse * x)).sum();
        (s.log_determinant() + weight * logs, &inverse - &inverse * reweighted(&inverse) * &inverse)
    });
    let report = Lbfgs::default().minimize(&spd, &objective, SpdPoint::identity(n))?;
    println!("{report}");

    let mut fixed_point = SpdPoint::identity(n);
    for _ in 0..200 {
        fixed_point = SpdPoint::new(reweighted(&fixed_point.inverse()).as_ref())?;
    }
    // The estimate is defined up to scale.
    let shape = |s: &SpdPoint| s.matrix() / s.matrix().norm_l2();
    assert!(report.converged() && (shape(&report.point) - shape(&fixed_point)).norm_l2() < 1e-7);
    Ok(())
}
