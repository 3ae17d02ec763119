//! The most likely weights of five known normal components, on the simplex. The data never draws on the last.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Sample, Simplex};
use riem_solvers::{Lbfgs, Stop};

fn main() -> Result<()> {
    let (n, k, mut random) = (500, 5, Random::new(1));
    let samples: Vec<f64> =
        (0..n).map(|i| [0.0, 0.0, 3.0, 6.0, 6.0, 6.0, 9.0][i % 7] + random.normal()).collect();
    let densities = Mat::from_fn(n, k, |i, c| (-0.5 * (samples[i] - 3.0 * c as f64).powi(2)).exp());
    let negative_log_likelihood = |weights: &Col<f64>| {
        let likelihoods = &densities * weights;
        let gradient = densities.transpose() * Col::from_fn(n, |i| -1.0 / likelihoods[i] / n as f64);
        (-likelihoods.iter().map(|likelihood| likelihood.ln()).sum::<f64>() / n as f64, gradient)
    };

    let simplex = Simplex::new(k);
    let objective = EuclideanObjective::joint(&simplex, negative_log_likelihood);
    let start = simplex.random_point(&mut Random::new(2));
    let report =
        Lbfgs::default().stop(Stop::gradient_norm(1e-6)).minimize(&simplex, &objective, start.clone())?;
    println!("{report}, in {:?}\nweights {:.3?}", report.elapsed, report.point.iter().collect::<Vec<_>>());

    let by_expectation_maximisation = (0..300).fold(start, |weights, _| {
        let gradient = negative_log_likelihood(&weights).1;
        Col::from_fn(k, |c| -weights[c] * gradient[c])
    });
    assert!(report.converged() && (&report.point - by_expectation_maximisation).norm_max() < 1e-5);
    Ok(())
}
