//! Fits a mixture of Gaussians by maximum likelihood: weights on a simplex, and a mean and a precision matrix for each.

use riem_autodiff::Cost;
use riem_core::{Random, Result};
use riem_manifolds::faer::{Col, Mat, col};
use riem_manifolds::{Euclidean, Power, Product, Simplex, Spd, SpdPoint};
use riem_solvers::Lbfgs;

const SAMPLES: usize = 600;
const CENTERS: [[f64; 2]; 3] = [[-4.0, 0.0], [4.0, 1.0], [0.0, 6.0]];

fn main() -> Result<()> {
    let mut random = Random::new(1);
    let samples =
        Mat::from_fn(2, SAMPLES, |i, j| CENTERS[j % 3][i] + (1.0 - 0.5 * i as f64) * random.normal());

    let cost = Cost::new(|point| {
        let parts = point.all_parts();
        let log_densities = parts[1..].chunks(2).enumerate().map(|(k, component)| {
            let (centred, precision) = (&samples - component[0].broadcast(2, SAMPLES), component[1]);
            let squares = centred.entrywise_mul(precision * centred).column_sums();
            parts[0].entry(k, 0).ln() + (precision.log_det() - squares) / 2.0
        });
        let table =
            log_densities.reduce(|table, row| table.join_rows(row)).expect("there are three components");
        -table.column_log_sum_exp().mean()
    });
    let manifold = Product::new(Simplex::new(3), Power::new(Product::new(Euclidean::new(2), Spd::new(2)), 3));
    let components =
        [col![-1.0, 0.0], col![1.0, 0.0], col![0.0, 3.0]].map(|mean| (mean, SpdPoint::identity(2)));
    let report =
        Lbfgs::default().minimize(&manifold, &cost, (Col::full(3, 1.0 / 3.0), components.to_vec()))?;

    println!("{report}");
    for ((mean, _), center) in report.point.1.iter().zip(CENTERS) {
        println!("mean ({:.2}, {:.2})", mean[0], mean[1]);
        assert!(report.converged() && (mean[0] - center[0]).hypot(mean[1] - center[1]) < 0.3);
    }
    Ok(())
}
