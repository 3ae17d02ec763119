//! The smallest eigenvalue of a symmetric matrix, as the minimum of `xᵀAx` on the sphere.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Mat, Side};
use riem_manifolds::{Sample, Sphere};
use riem_solvers::Lbfgs;

fn main() -> Result<()> {
    let (n, mut random) = (100, Random::new(1));
    let noise = Mat::from_fn(n, n, |_, _| random.normal());
    let a = &noise + noise.transpose();

    let sphere = Sphere::new(n);
    let objective = EuclideanObjective::new(&sphere, |x| x.transpose() * &a * x, |x| 2.0 * (&a * x));
    let report = Lbfgs::default().minimize(&sphere, &objective, sphere.random_point(&mut random))?;
    println!("{report}");

    let smallest = a.self_adjoint_eigenvalues(Side::Lower).expect("the matrix is finite")[0];
    assert!(report.converged() && (report.cost - smallest).abs() < 1e-10);
    Ok(())
}
