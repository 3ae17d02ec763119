//! A manifold of your own, with `riem-core` and `riem-solvers` alone: the torus of three angles.

use std::f64::consts::TAU;

use riem_core::{Manifold, Random, Result, RiemannianObjective, Sample, check_gradient, laws};
use riem_solvers::Lbfgs;

struct Torus;

type Angles = [f64; 3];

impl Manifold for Torus {
    type Scalar = f64;
    type Point = Angles;
    type Tangent = Angles;

    fn dimension(&self) -> usize {
        3
    }

    fn inner(&self, _: &Angles, u: &Angles, v: &Angles) -> f64 {
        u.iter().zip(v).map(|(u, v)| u * v).sum()
    }

    fn zero(&self, _: &Angles) -> Angles {
        [0.0; 3]
    }

    fn scale(&self, v: &mut Angles, a: f64) {
        *v = v.map(|v| a * v);
    }

    fn add_scaled(&self, v: &mut Angles, a: f64, w: &Angles) {
        v.iter_mut().zip(w).for_each(|(v, w)| *v += a * w);
    }

    fn retract(&self, p: &Angles, v: &Angles) -> Result<Angles> {
        Ok([0, 1, 2].map(|i| (p[i] + v[i]).rem_euclid(TAU)))
    }

    /// The torus is flat, so vectors keep their coordinates.
    fn transport(&self, _: &Angles, _: &Angles, _: &Angles, _: &mut [Angles]) -> Result<()> {
        Ok(())
    }
}

/// Only the checks need this.
impl Sample for Torus {
    fn random_point(&self, random: &mut Random) -> Angles {
        [(); 3].map(|()| random.uniform(0.0, TAU))
    }

    fn random_tangent(&self, _: &Angles, random: &mut Random) -> Angles {
        [(); 3].map(|()| random.normal())
    }
}

fn main() -> Result<()> {
    laws::check_manifold(&Torus, 0)?;

    // Each angle is drawn toward its own direction (x, y).
    let pulls: [(f64, f64); 3] = [(1.0, 2.0), (-3.0, 0.5), (0.2, -1.0)];
    let objective = RiemannianObjective::new(
        &Torus,
        |p| (0..3).map(|i| -pulls[i].0 * p[i].cos() - pulls[i].1 * p[i].sin()).sum(),
        |p| [0, 1, 2].map(|i| pulls[i].0 * p[i].sin() - pulls[i].1 * p[i].cos()),
    );
    check_gradient(&Torus, &objective, &[1.0; 3], 0)?;
    let report = Lbfgs::default().minimize(&Torus, &objective, [1.0; 3])?;
    println!("{report}");

    let is_right = |i: usize| (report.point[i] - pulls[i].1.atan2(pulls[i].0).rem_euclid(TAU)).abs() < 1e-7;
    assert!(report.converged() && (0..3).all(is_right));
    Ok(())
}
