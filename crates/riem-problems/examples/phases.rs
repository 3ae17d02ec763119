//! Phase synchronisation: 100 phases from noisy measurements of their differences, as the maximum of `zᴴCz`.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat, c64};
use riem_manifolds::{ComplexCircles, Sample};
use riem_solvers::{BarzilaiBorwein, Stop};

fn main() -> Result<()> {
    let (n, mut random) = (100, Random::new(1));
    let circles = ComplexCircles::new(n);
    let truth = circles.random_point(&mut random);
    let noise = Mat::from_fn(n, n, |_, _| c64::new(random.normal(), random.normal()));
    let c = Mat::from_fn(n, n, |i, j| {
        (truth[i] * truth[j].conj() + noise[(i, j)] + noise[(j, i)].conj()) / n as f64
    });

    let objective = EuclideanObjective::joint(&circles, |z| {
        let cz = &c * z;
        (-(z.adjoint() * &cz).re, Col::from_fn(n, |i| -2.0 * cz[i]))
    });
    let start = circles.random_point(&mut Random::new(2));
    let report =
        BarzilaiBorwein::default().stop(Stop::gradient_norm(1e-6)).minimize(&circles, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    // The generalised power method, from the true phases, finds the same ones up to a common turn.
    let by_powers = (0..100).fold(truth, |z, _| {
        let cz = &c * &z;
        Col::from_fn(n, |i| cz[i] / cz[i].norm())
    });
    assert!(report.converged() && n as f64 - (by_powers.adjoint() * &report.point).norm() < 1e-9);
    Ok(())
}
