//! The leading principal component with no negative entry, by the augmented Lagrangian method.

use riem_core::{EuclideanFunction, EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Projection, Sphere};
use riem_solvers::{AugmentedLagrangian, Constraint};

fn main() -> Result<()> {
    let (n, mut random) = (40, Random::new(1));
    let strengths = Col::from_fn(100, |_| random.normal());
    let samples = Mat::from_fn(n, 100, |i, k| if i < 10 { strengths[k] } else { 0.0 } + random.normal());
    let covariance = &samples * samples.transpose() / 100.0;

    let sphere = Sphere::new(n);
    let objective = EuclideanObjective::joint(&sphere, |x| {
        let product = &covariance * x;
        (-(x.transpose() * &product), -2.0 * product)
    });
    let entries =
        EuclideanFunction::new(&sphere, |x| x.iter().copied().collect(), |_, w| Col::from_fn(n, |i| w[i]));
    let start = sphere.project_point(&Col::ones(n))?;
    let constraints = [Constraint::non_negative(&entries)];
    let report = AugmentedLagrangian::default().minimize_subject_to(
        &sphere,
        &objective,
        &constraints,
        start.clone(),
    )?;
    let binding = report.multipliers[0].iter().filter(|multiplier| **multiplier > 0.0).count();
    println!("{report}, in {:?}\n{binding} entries are held at zero", report.elapsed);

    // The power method, with negative entries cut off at each step.
    let by_powers = (0..100).try_fold(start, |x, _| {
        let product = &covariance * x;
        sphere.project_point(&Col::from_fn(n, |i| product[i].max(0.0)))
    })?;
    assert!(report.converged() && binding > 0 && (&report.point - by_powers).norm_max() < 1e-7);
    Ok(())
}
