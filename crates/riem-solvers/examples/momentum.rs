//! A solver of your own: the heavy-ball method, with one of riem's line searches for the length of each step.

use riem_core::{EuclideanObjective, Manifold, Objective, Result};
use riem_manifolds::{Sphere, faer::Col};
use riem_solvers::solver::{Problem, Solver, State};
use riem_solvers::{GradientDescent, Run, StrongWolfe};

/// Searches along `−gradient + share · (the last direction)`.
struct Momentum {
    share: f64,
}

impl<M: Manifold<Scalar = f64>, O: Objective<M>> Solver<M, O> for Momentum {
    /// The last direction, carried to the current point, and the last step.
    type Memory = Option<(M::Tangent, f64)>;

    fn start(&self, _: &Problem<M, O>) -> Result<Self::Memory> {
        Ok(None)
    }

    fn step(
        &mut self,
        last: &mut Self::Memory,
        problem: &Problem<M, O>,
        at: &mut State<M, O>,
    ) -> Result<Option<f64>> {
        let manifold = problem.manifold();
        let (mut direction, mut guess) = (manifold.scaled(-1.0, at.gradient()), 1.0);
        // Momentum that points uphill is dropped.
        if let Some((old, step)) =
            last.take().filter(|(old, _)| manifold.inner(at.point(), old, &direction) > 0.0)
        {
            manifold.add_scaled(&mut direction, self.share, &old);
            guess = step;
        }
        let Some((t, next)) = problem.search(at, &direction, guess, &mut StrongWolfe::default())? else {
            return Ok(None);
        };
        let (step, mut carried) = (manifold.scaled(t, &direction), [direction]);
        manifold.transport(at.point(), &step, next.point(), &mut carried)?;
        (*at, *last) = (next, carried.into_iter().next().map(|direction| (direction, t)));
        Ok(Some(t))
    }
}

fn main() -> Result<()> {
    // The least eigenvalue of diag(1, 2, …, 50).
    let (sphere, times) = (Sphere::new(50), |x: &Col<f64>| Col::from_fn(50, |i| (1 + i) as f64 * x[i]));
    let objective = EuclideanObjective::new(&sphere, |x| x.transpose() * times(x), |x| 2.0 * times(x));
    let start = Col::from_fn(50, |_| 50_f64.sqrt().recip());
    let report = Run::new(Momentum { share: 0.9 }).minimize(&sphere, &objective, start.clone())?;
    let plain = GradientDescent::new(StrongWolfe::default()).minimize(&sphere, &objective, start)?;
    println!("with momentum: {report}\nwithout: {plain}");
    assert!(report.converged() && (report.cost - 1.0).abs() < 1e-12);
    Ok(())
}
