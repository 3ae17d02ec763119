//! A binary tree in the Poincaré ball, placed so that distances are those along its edges.

use riem_core::{EuclideanObjective, Result};
use riem_manifolds::faer::Col;
use riem_manifolds::{Logarithm, PoincareBall, Power};
use riem_solvers::{Lbfgs, Stop};

/// The edges between two nodes. Node 0 is the root, and the children of `i` are `2i + 1` and `2i + 2`.
fn hops(i: usize, j: usize) -> f64 {
    if i == j { 0.0 } else { 1.0 + hops(i.min(j), (i.max(j) - 1) / 2) }
}

/// A drawing without crossings, with each level of the tree on a ring.
fn on_its_ring(node: usize) -> Col<f64> {
    let level = (node + 1).ilog2();
    let angle = std::f64::consts::TAU * (node as f64 + 1.5) / f64::from(1 << level);
    Col::from_fn(2, |c| 0.2 * f64::from(level) * [angle.cos(), angle.sin()][c])
}

fn main() -> Result<()> {
    let (nodes, dimension, edge) = (15, 2, 1.5);
    let pairs: Vec<_> = (0..nodes).flat_map(|i| (0..i).map(move |j| (i, j, edge * hops(i, j)))).collect();

    let ball = PoincareBall::new(dimension);
    let manifold = Power::new(ball, nodes);
    let objective = EuclideanObjective::joint(&manifold, |x| {
        let gaps: Vec<f64> = x.iter().map(|x| 1.0 - x.iter().map(|x| x * x).sum::<f64>()).collect();
        let (mut stress, mut gradient) = (0.0, vec![Col::zeros(dimension); nodes]);
        for &(i, j, target) in &pairs {
            let square: f64 = (0..dimension).map(|c| (x[i][c] - x[j][c]).powi(2)).sum();
            let cosh = 1.0 + 2.0 * square / (gaps[i] * gaps[j]);
            let error = cosh.acosh() / target - 1.0;
            stress += error * error / 2.0;
            let rate = 4.0 * error / (target * (cosh * cosh - 1.0).sqrt() * gaps[i] * gaps[j]);
            for (a, b) in [(i, j), (j, i)] {
                (0..dimension)
                    .for_each(|c| gradient[a][c] += rate * (x[a][c] - x[b][c] + square / gaps[a] * x[a][c]));
            }
        }
        (stress, gradient)
    });
    let start = (0..nodes).map(on_its_ring).collect();
    let report = Lbfgs::default().stop(Stop::gradient_norm(1e-6)).minimize(&manifold, &objective, start)?;
    println!("{report}, in {:?}", report.elapsed);

    // The tree can be read back: its edges are the pairs nearer than one and a half edges.
    for &(i, j, target) in &pairs {
        assert_eq!(ball.distance(&report.point[i], &report.point[j])? < 1.5 * edge, target == edge);
    }
    assert!(report.converged());
    Ok(())
}
