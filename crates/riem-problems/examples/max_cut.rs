//! Goemans and Williamson's relaxation of the largest cut of a graph, on the elliptope, with its dual bound.

use riem_core::{EuclideanObjective, Random, Result};
use riem_manifolds::faer::{Col, Mat, Side};
use riem_manifolds::{Elliptope, Sample};
use riem_solvers::{Stop, TrustRegions};

fn main() -> Result<()> {
    let (n, rank, mut random) = (100, 14, Random::new(1));
    // A quarter of the Laplacian: for a vector x of signs, xᵀLx counts the edges cut.
    let mut l = Mat::<f64>::zeros(n, n);
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|_| random.normal() > 1.0) {
        for (entry, change) in [((i, i), 0.25), ((j, j), 0.25), ((i, j), -0.25), ((j, i), -0.25)] {
            l[entry] += change;
        }
    }

    let elliptope = Elliptope::new(n, rank)?;
    let objective = EuclideanObjective::joint(&elliptope, |y| {
        let ly = &l * y;
        (-(y.transpose() * &ly).diagonal().column_vector().sum(), -2.0 * ly)
    })
    .with_hessian(|_, v| -2.0 * (&l * v));
    let start = elliptope.random_point(&mut Random::new(2));
    let report =
        TrustRegions::default().stop(Stop::gradient_norm(1e-6)).minimize(&elliptope, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    // Any diagonal D with D − L semidefinite bounds every cut by its trace.
    let (y, lyy) = (&report.point, &l * &report.point * report.point.transpose());
    let slack = Mat::from_fn(n, n, |i, j| if i == j { lyy[(i, i)] } else { 0.0 }) - &l;
    let lowest = slack.self_adjoint_eigenvalues(Side::Lower).expect("the matrix is finite")[0];
    let bound = lyy.diagonal().column_vector().sum() - n as f64 * lowest.min(0.0);
    let cuts = (0..100).map(|_| {
        let sides = y * Col::from_fn(rank, |_| random.normal());
        let signs = Col::from_fn(n, |i| sides[i].signum());
        signs.transpose() * &l * &signs
    });
    let cut = cuts.fold(0.0, f64::max);
    println!("a cut of {cut} edges; none has more than {bound:.2}");
    assert!(
        report.converged() && (bound + report.cost).abs() < 1e-3 && (0.878 * bound..=bound).contains(&cut)
    );
    Ok(())
}
