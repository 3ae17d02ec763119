//! The nearest positive semidefinite matrix of rank 5 to a covariance.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Mat, Side};
use riem_manifolds::{PsdFixedRank, Sample};
use riem_solvers::{Stop, TrustRegions};

fn main() -> Result<()> {
    let (n, rank, mut random) = (100, 5, Random::new(1));
    let samples = Mat::from_fn(n, 2 * n, |i, _| random.normal() / (1.0 + 0.1 * i as f64));
    let a = &samples * samples.transpose() / (2 * n) as f64;

    // ¼‖YYᵀ − A‖², multiplied out so that YYᵀ is not formed.
    let (manifold, size) = (PsdFixedRank::new(n, rank)?, a.squared_norm_l2());
    let objective = EuclideanObjective::joint(&manifold, |y| {
        let (gram, ay) = (y.transpose() * y, &a * y);
        let overlap = (y.transpose() * &ay).diagonal().column_vector().sum();
        ((gram.squared_norm_l2() - 2.0 * overlap + size) / 4.0, y * gram - ay)
    })
    .with_hessian(|y, v| v * (y.transpose() * y) + y * (v.transpose() * y + y.transpose() * v) - &a * v);
    let start = manifold.random_point(&mut Random::new(2));
    let report =
        TrustRegions::default().stop(Stop::gradient_norm(1e-6)).minimize(&manifold, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    // What is left is the smaller eigenvalues.
    let values = a.self_adjoint_eigenvalues(Side::Lower).expect("the matrix is finite");
    let least = values[..n - rank].iter().map(|value| value * value).sum::<f64>() / 4.0;
    assert!(report.converged() && (report.cost - least).abs() < 1e-9);
    Ok(())
}
