//! The rotation that best maps one cloud of points on another: the minimum of `‖RA − B‖²`.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::Mat;
use riem_manifolds::{Rotations, Sample};
use riem_solvers::ConjugateGradient;

fn main() -> Result<()> {
    let (n, rotations, mut random) = (5, Rotations::new(5), Random::new(1));
    let a = Mat::from_fn(n, 40, |_, _| random.normal());
    let b = rotations.random_point(&mut random) * &a + Mat::from_fn(n, 40, |_, _| 0.1 * random.normal());

    let objective = EuclideanObjective::new(
        &rotations,
        |r| (r * &a - &b).squared_norm_l2(),
        |r| 2.0 * (r * &a - &b) * a.transpose(),
    );
    let report = ConjugateGradient::default().minimize(&rotations, &objective, Mat::identity(n, n))?;
    println!("{report}");

    let svd = (&b * a.transpose()).svd().expect("the matrix is finite");
    assert!(report.converged() && (report.point - svd.U() * svd.V().transpose()).norm_l2() < 1e-8);
    Ok(())
}
