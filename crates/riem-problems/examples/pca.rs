//! The leading principal subspace, as the maximum of `tr XᵀCX` on the Grassmann manifold.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Mat, Side};
use riem_manifolds::{Grassmann, Logarithm, Sample};
use riem_solvers::TrustRegions;

fn main() -> Result<()> {
    let (n, k, mut random) = (60, 4, Random::new(1));
    let samples = Mat::from_fn(n, 300, |_, _| random.normal());
    let covariance = &samples * samples.transpose() / 300.0;

    let grassmann = Grassmann::new(n, k)?;
    // The cost and the gradient share a product, so one closure gives both.
    let objective = EuclideanObjective::joint(&grassmann, |x| {
        let product = &covariance * x;
        (-(x.transpose() * &product).diagonal().column_vector().sum(), -2.0 * product)
    })
    .with_hessian(|_, v| -2.0 * (&covariance * v));
    let report =
        TrustRegions::default().minimize(&grassmann, &objective, grassmann.random_point(&mut random))?;
    println!("{report}");

    let eigen = covariance.self_adjoint_eigen(Side::Lower).expect("the matrix is finite");
    assert!(
        report.converged()
            && grassmann.distance(&report.point, &eigen.U().subcols(n - k, k).to_owned())? < 1e-6
    );
    Ok(())
}
