//! Recovers a subspace from samples of which a third are outliers, by the sum of their distances from it.
//!
//! Unlike the squared distances of PCA, this cost is least at the subspace itself, where it has a kink.

use riem_autodiff::Cost;
use riem_core::{Logarithm, Random, Result, Sample};
use riem_manifolds::Grassmann;
use riem_manifolds::faer::Mat;
use riem_solvers::{Lbfgs, Stop, Subgradient};

fn main() -> Result<()> {
    let (grassmann, mut random) = (Grassmann::new(10, 3)?, Random::new(1));
    let truth = grassmann.random_point(&mut random);
    let inliers = &truth * Mat::from_fn(3, 90, |_, _| random.normal());
    let samples = Mat::from_fn(10, 90, |i, j| if j % 3 == 0 { random.normal() } else { inliers[(i, j)] });

    let squared = Cost::new(|u| (&samples - u * (u.transpose() * &samples)).squared_norm());
    let pca = Lbfgs::default().minimize(&grassmann, &squared, grassmann.random_point(&mut random))?.point;
    let distances = Cost::new(|u| (&samples - u * (u.transpose() * &samples)).column_norms().sum());
    let report =
        Subgradient::default().stop(Stop::iterations(1100)).minimize(&grassmann, &distances, pca.clone())?;

    let (before, after) = (grassmann.distance(&pca, &truth)?, grassmann.distance(&report.point, &truth)?);
    println!("{report}\nPCA is off by {before:.1e}, and this by {after:.1e}");
    assert!(after < 1e-4 * before);
    Ok(())
}
