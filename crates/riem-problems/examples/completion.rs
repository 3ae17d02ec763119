//! A 2,000 × 2,000 matrix of rank 5 from 3% of its entries. The matrix is never formed.

use riem_core::{Random, Result, TryEuclideanObjective};
use riem_manifolds::faer::Mat;
use riem_manifolds::{FixedRank, ImplicitMatrix, Pattern, Projection};
use riem_solvers::{BarzilaiBorwein, Stop};

fn main() -> Result<()> {
    let (n, rank, share, mut random) = (2000, 5, 0.03, Random::new(1));
    let [left, right] = [(); 2].map(|()| Mat::from_fn(n, rank, |_, _| random.normal()));
    let truth = ImplicitMatrix::product(left, right)?;
    // The far digits of a normal number are as good as uniform.
    let mut column = || (1e9 * random.normal().abs()) as usize % n;
    let mut draw =
        |per_row| Pattern::new(n, n, &(0..n * per_row).map(|k| (k / per_row, column())).collect::<Vec<_>>());
    let (known, unseen) = (draw((share * n as f64) as usize)?, draw(1)?);
    let values = truth.entries(&known)?;

    let manifold = FixedRank::new(n, n, rank)?;
    let objective = TryEuclideanObjective::joint(&manifold, |x| {
        let errors = x.entries(&known)? - &values;
        Ok((errors.squared_norm_l2() / 2.0, ImplicitMatrix::sparse(&known, errors)?))
    });
    let start = manifold.project_point(&ImplicitMatrix::sparse(&known, &values / share)?)?;
    let report =
        BarzilaiBorwein::default().stop(Stop::gradient_norm(1e-6)).minimize(&manifold, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    assert!(
        report.converged() && (report.point.entries(&unseen)? - truth.entries(&unseen)?).norm_max() < 1e-5
    );
    Ok(())
}
