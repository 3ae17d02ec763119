use std::time::Instant;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::constraint::Constraint;
use super::lagrangian::{Lagrangian, Term, violation};
use super::report::ConstrainedReport;
use super::rounds::Rounds;
use crate::problem::Problem;
use crate::run::run_methods;
use crate::{Counts, Report, Run};

/// The augmented Lagrangian method, for equality and inequality [`Constraint`]s. Each round runs [`Lbfgs`](crate::Lbfgs) on
///
/// ```text
/// f(x) − Σ λᵢcᵢ(x) + ½ Σ ρᵢcᵢ(x)²
/// ```
///
/// with each inequality counted only while `cᵢ < λᵢ/ρᵢ`, and then sets `λᵢ ← λᵢ − ρᵢcᵢ`. Each penalty ρᵢ starts from the
/// problem's own curvature, and rises when a round does not halve its value's error. A run that has lost its way
/// goes back to the most feasible point that it has seen. The start need not be feasible.
///
/// Stopping rules and observers see the iterations of all rounds as one run, with the cost `f` and the gradient of
/// the Lagrangian. A rule on the gradient ends it only once the constraints hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct AugmentedLagrangian {
    tolerance: Option<f64>,
}

impl AugmentedLagrangian {
    /// How far a constraint's value may be from its condition, and from zero if it has a multiplier. The default is
    /// 1e-8 (1e-4 in `f32`).
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance) }
    }

    run_methods!(before_minimize);

    /// Minimises with the default [`Stop`](crate::Stop). See [`Run::minimize_subject_to`].
    pub fn minimize_subject_to<M: Manifold, O: Objective<M>>(
        self,
        manifold: &M,
        objective: &O,
        constraints: &[Constraint<'_, M>],
        start: M::Point,
    ) -> Result<ConstrainedReport<M::Point>> {
        Run::new(self).minimize_subject_to(manifold, objective, constraints, start)
    }
}

impl<'a, M: Manifold + 'a> Run<'a, AugmentedLagrangian, M> {
    /// Minimises `objective` from `start`, under `constraints`. It fails as [`minimize`](Self::minimize) does.
    pub fn minimize_subject_to<O: Objective<M>>(
        self,
        manifold: &M,
        objective: &O,
        constraints: &[Constraint<'_, M>],
        start: M::Point,
    ) -> Result<ConstrainedReport<M::Point>> {
        let began = Instant::now();
        let (solver, task) = self.into_task(manifold, objective, start);
        let problem = Problem::new(manifold, objective);
        let tolerance =
            solver.tolerance.unwrap_or(if problem.epsilon() > f64::EPSILON { 1e-4 } else { 1e-8 });
        Error::require(tolerance >= 0.0, "the constraints' tolerance", tolerance, "zero or positive")?;
        task.stop.validate().and(manifold.validate(&task.start))?;
        let first = problem.state(Ok(task.start.clone()), Need::Gradient)?;
        let terms = constraints.iter().map(|constraint| Term::first(constraint, &problem, &first));
        let lagrangian = Lagrangian { objective, terms: terms.collect::<Result<_>>()? };
        let mut rounds = Rounds::new(task, lagrangian, tolerance, began, problem.counts());
        let (last, readings) = rounds.run(problem.epsilon())?;
        let cost = Problem::new(manifold, objective).evaluate(Ok(last.point.clone()), Need::Cost)?.cost;
        let counts = Counts { costs: rounds.counts.costs + 1, ..rounds.counts };
        Ok(ConstrainedReport {
            report: Report { cost, iterations: rounds.iterations, counts, elapsed: began.elapsed(), ..last },
            violation: violation(&readings),
            multipliers: readings.into_iter().map(|reading| reading.multipliers).collect(),
        })
    }
}
