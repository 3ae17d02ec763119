//! The centre of mass of points in the hyperbolic plane.

use riem_core::{Random, Result};
use riem_manifolds::faer::Col;
use riem_manifolds::{Hyperbolic, Sample};
use riem_problems::CenterOfMass;
use riem_solvers::NewtonCg;

fn main() -> Result<()> {
    let (plane, mut random) = (Hyperbolic::new(2), Random::new(1));
    let points: Vec<Col<f64>> = (0..50).map(|_| plane.random_point(&mut random)).collect();

    let objective = CenterOfMass::new(&plane, points.clone())?;
    let report = NewtonCg::default().minimize(&plane, &objective, points[0].clone())?;
    println!("{report}");

    // The mean is the fixed point of an average with weights d / sinh d, put back on the hyperboloid.
    let minkowski = |p: &Col<f64>, q: &Col<f64>| p[0] * q[0] - p[1] * q[1] - p[2] * q[2];
    let mut mean = &points[0] + &points[1];
    for _ in 0..200 {
        let unit = &mean / minkowski(&mean, &mean).sqrt();
        let weight = |q: &Col<f64>| minkowski(&unit, q).acosh() / minkowski(&unit, q).acosh().sinh();
        mean = points.iter().fold(Col::zeros(3), |sum, q| sum + weight(q) * q);
    }
    assert!(report.converged() && (report.point - &mean / minkowski(&mean, &mean).sqrt()).norm_l2() < 1e-7);
    Ok(())
}
