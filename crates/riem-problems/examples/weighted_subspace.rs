//! A subspace and the weights that rebuild data from it: `‖D − UW‖² + λ‖W‖²` on a product of two manifolds.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Mat, Side};
use riem_manifolds::{EuclideanMatrices, Product, Sample, Stiefel};
use riem_solvers::{Lbfgs, Stop};

fn main() -> Result<()> {
    let (n, samples, k, ridge, mut random) = (40, 100, 3, 0.1, Random::new(1));
    let data = Mat::from_fn(n, samples, |i, _| 0.1 * random.normal() / (1.0 + 0.2 * i as f64));

    let manifold = Product::new(Stiefel::new(n, k)?, EuclideanMatrices::new(k, samples));
    let objective = EuclideanObjective::joint(&manifold, |(u, w)| {
        let error = u * w - &data;
        let cost = error.squared_norm_l2() + ridge * w.squared_norm_l2();
        (cost, (2.0 * (&error * w.transpose()), 2.0 * (u.transpose() * &error + ridge * w)))
    });
    let start = manifold.random_point(&mut Random::new(2));
    let report = Lbfgs::default().stop(Stop::gradient_norm(1e-6)).minimize(&manifold, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    // The leading singular values give the least cost.
    let squares =
        (&data * data.transpose()).self_adjoint_eigenvalues(Side::Lower).expect("the matrix is finite");
    let least = data.squared_norm_l2() - squares[n - k..].iter().sum::<f64>() / (1.0 + ridge);
    assert!(report.converged() && (report.cost - least).abs() < 1e-9);
    Ok(())
}
