//! Twelve charges on a sphere, which repel each other to the corners of an icosahedron.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::Mat;
use riem_manifolds::{Oblique, Sample};
use riem_solvers::{Lbfgs, Stop};

fn main() -> Result<()> {
    let n = 12;
    let pairs = || (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    let cosine = |x: &Mat<f64>, (i, j): (usize, usize)| (0..3).map(|c| x[(c, i)] * x[(c, j)]).sum::<f64>();

    let oblique = Oblique::new(3, n);
    let objective = EuclideanObjective::joint(&oblique, |x| {
        let (mut energy, mut gradient) = (0.0, Mat::zeros(3, n));
        for (i, j) in pairs() {
            let inverse_distance = (2.0 - 2.0 * cosine(x, (i, j))).sqrt().recip();
            energy += inverse_distance;
            for c in 0..3 {
                gradient[(c, i)] += inverse_distance.powi(3) * x[(c, j)];
                gradient[(c, j)] += inverse_distance.powi(3) * x[(c, i)];
            }
        }
        (energy, gradient)
    });
    let start = oblique.random_point(&mut Random::new(2));
    let report = Lbfgs::default().stop(Stop::gradient_norm(1e-6)).minimize(&oblique, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    let closest = pairs().map(|pair| cosine(&report.point, pair)).fold(-1.0, f64::max);
    assert!(report.converged() && (closest - 0.2_f64.sqrt()).abs() < 1e-5);
    Ok(())
}
