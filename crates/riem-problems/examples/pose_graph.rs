//! A robot's poses from the motions between them, by Levenberg–Marquardt. The start has drifted off the loop.

use riem_core::{EuclideanFunction, Random, Result, SumOfSquares};
use riem_manifolds::faer::{Col, Mat};
use riem_manifolds::{Euclidean, Manifold, Power, Product, Rotations, Sample};
use riem_solvers::LevenbergMarquardt;

/// A rotation and a position.
type Pose = (Mat<f64>, Col<f64>);

/// The second pose as the first sees it.
fn motion((r, t): &Pose, (to_r, to_t): &Pose) -> Pose {
    (r.transpose() * to_r, r.transpose() * (to_t - t))
}

fn main() -> Result<()> {
    let (n, mut random) = (12, Random::new(1));
    let manifold = Power::new(Product::new(Rotations::new(3), Euclidean::new(3)), n);
    let truth = manifold.random_point(&mut random);
    let ends = (0..n).flat_map(|i| [(i, (i + 1) % n), (i, (i + 4) % n)]);
    let edges: Vec<_> = ends.map(|(i, j)| (i, j, motion(&truth[i], &truth[j]))).collect();

    // Twelve residuals an edge. They are linear in the poses' entries, so they are their own derivative.
    let misfit = |x: &Vec<Pose>| {
        let of_edge = |(i, j, (turn, shift)): &(usize, usize, Pose)| {
            let (r, t) = (&x[*j].0 - &x[*i].0 * turn, &x[*j].1 - &x[*i].1 - &x[*i].0 * shift);
            (0..12).map(move |k| if k < 9 { r[(k % 3, k / 3)] } else { t[k - 9] })
        };
        edges.iter().flat_map(of_edge).collect()
    };
    let residuals = EuclideanFunction::new(&manifold, misfit, |_, weights| {
        let mut gradient: Vec<Pose> = vec![(Mat::zeros(3, 3), Col::zeros(3)); n];
        for ((i, j, (turn, shift)), w) in edges.iter().zip(weights.chunks(12)) {
            let (r, t) = (Mat::from_fn(3, 3, |a, b| w[a + 3 * b]), Col::from_fn(3, |a| w[9 + a]));
            gradient[*i].0 -= &r * turn.transpose() + &t * shift.transpose();
            gradient[*i].1 -= &t;
            gradient[*j].0 += r;
            gradient[*j].1 += t;
        }
        gradient
    })
    .with_derivative(|_, v| misfit(v));
    let start =
        manifold.retract(&truth, &manifold.scaled(0.5, &manifold.random_tangent(&truth, &mut random)))?;
    let report = LevenbergMarquardt::default().minimize(&manifold, &SumOfSquares(residuals), start)?;
    println!("{report}, in {:?}", report.elapsed);

    // Moving all poses together changes nothing, so compare them as the first sees them.
    for i in 0..n {
        let (found, right) = (motion(&report.point[0], &report.point[i]), motion(&truth[0], &truth[i]));
        assert!((found.0 - right.0).norm_max() < 1e-7 && (found.1 - right.1).norm_max() < 1e-7);
    }
    assert!(report.converged());
    Ok(())
}
