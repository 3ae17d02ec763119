use std::time::Instant;

use riem_core::{Error, Manifold, Need, Objective, Result};

use super::constraint::Constraint;
use super::lagrangian::{Lagrangian, Reading, Term, added_cost, largest};
use super::report::ConstrainedReport;
use crate::problem::Problem;
use crate::run::sealed::Task;
use crate::run::{consult, run_methods};
use crate::{Counts, Iterate, Lbfgs, Record, Report, Run, Stop, StopReason};

/// A round ends once its gradient is this share of what new multipliers would add to it.
const SOLVED: f64 = 0.1;
/// Rounds in a row that may fail to halve the least error so far, each raising the penalty tenfold.
const IDLE_ROUNDS: usize = 10;

/// The augmented Lagrangian method, for equality and inequality [`Constraint`]s. Each round runs [`Lbfgs`] on
///
/// ```text
/// f(x) − Σ λᵢcᵢ(x) + ½ρ Σ cᵢ(x)²
/// ```
///
/// with each inequality counted only while `cᵢ < λᵢ/ρ`, and then sets `λ ← λ − ρc`. Each constraint's penalty ρ
/// starts from the problem's own curvature, and rises when a round does not halve that constraint's error. The start
/// need not be feasible.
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

    /// Minimises with the default [`Stop`]. See [`Run::minimize_subject_to`].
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
        let mut rounds = Rounds {
            task,
            lagrangian,
            tolerance,
            began,
            iterations: 0,
            counts: Counts::default(),
            is_fresh: true,
        };
        rounds.counts = problem.counts();
        let (last, readings) = rounds.run(problem.epsilon())?;
        let cost = Problem::new(manifold, objective).evaluate(Ok(last.point.clone()), Need::Cost)?.cost;
        let counts = Counts { costs: rounds.counts.costs + 1, ..rounds.counts };
        Ok(ConstrainedReport {
            report: Report { cost, iterations: rounds.iterations, counts, elapsed: began.elapsed(), ..last },
            violation: largest(&readings, |reading| reading.violation),
            multipliers: readings.into_iter().map(|reading| reading.multipliers).collect(),
        })
    }
}

struct Rounds<'a, 'b, M: Manifold, O> {
    /// Its start is that of the next round.
    task: Task<'a, 'b, M, O>,
    lagrangian: Lagrangian<'b, M, O>,
    tolerance: f64,
    began: Instant,
    iterations: usize,
    counts: Counts,
    /// Whether the caller has yet to see the start.
    is_fresh: bool,
}

impl<'a, M: Manifold + 'a, O: Objective<M>> Rounds<'a, '_, M, O> {
    /// The report of the last round, and the constraints at its end.
    fn run(&mut self, epsilon: f64) -> Result<(Report<M::Point>, Vec<Reading>)> {
        let mut errors = vec![0.0; self.lagrangian.terms.len()];
        let (mut least, mut most, mut idle, mut has_escaped) = (f64::INFINITY, 0.0_f64, 0, false);
        loop {
            let (mut report, is_final) = self.round()?;
            let readings = self.lagrangian.read(self.task.manifold, &report.point)?;
            let (error, reason) = (largest(&readings, |reading| reading.error), report.stop_reason);
            let is_feasible = error <= self.tolerance;
            if is_final || is_feasible || matches!(reason, StopReason::StepFailed) {
                return Ok((report, readings));
            }
            // A cost that falls off where the constraints do not hold may only show that the penalty is too weak.
            if matches!(reason, StopReason::Unbounded | StopReason::DomainEdge) {
                if std::mem::replace(&mut has_escaped, true) {
                    return Ok((report, readings));
                }
                self.lagrangian.terms.iter_mut().for_each(|term| term.penalty *= 1e3);
                continue;
            }
            idle = if error < least / 2.0 { 0 } else { idle + 1 };
            (least, most) = (least.min(error), most.max(error));
            let is_at_floor = error <= epsilon.powf(0.75) * most;
            let is_spent = idle >= 2 || reason == StopReason::Rounding || error <= 4.0 * epsilon * most;
            if (is_at_floor && is_spent) || idle >= IDLE_ROUNDS {
                report.stop_reason = if is_at_floor { StopReason::Rounding } else { StopReason::Infeasible };
                return Ok((report, readings));
            }
            for ((term, reading), last) in self.lagrangian.terms.iter_mut().zip(readings).zip(&mut errors) {
                let lags = *last > 0.0 && reading.error > self.tolerance.max(*last / 2.0);
                term.penalty *= if lags && !is_at_floor { 10.0 } else { 1.0 };
                (term.multipliers, *last) = (reading.multipliers, reading.error);
                term.measure_steepness(self.task.manifold, &report.point)?;
            }
            self.task.start = report.point;
        }
    }

    /// Minimises the Lagrangian until new multipliers are due. The flag says that the caller has ended the run.
    fn round(&mut self) -> Result<(Report<M::Point>, bool)> {
        let (manifold, start, lagrangian) = (self.task.manifold, self.task.start.clone(), &self.lagrangian);
        let (mut failure, mut is_final, tolerances) = (None, false, self.task.stop.tolerances().to_vec());
        let rule = |inner: &Iterate<'_, M>| {
            if inner.iteration == 0 && !std::mem::take(&mut self.is_fresh) {
                return None;
            }
            let readings = match lagrangian.read(manifold, inner.point) {
                Ok(readings) => readings,
                Err(error) => {
                    failure = Some(error);
                    return Some(StopReason::Cancelled);
                }
            };
            let record = Record {
                iteration: self.iterations + inner.iteration,
                cost: inner.cost - added_cost(&readings),
                counts: self.counts.plus(inner.counts),
                elapsed: self.began.elapsed(),
                ..inner.record
            };
            let verdict =
                consult(&mut self.task.observers, &mut self.task.stop, &Iterate { record, ..*inner });
            let is_feasible = largest(&readings, |reading| reading.error) <= self.tolerance;
            is_final = verdict.is_some_and(|reason| is_feasible || !reason.converged());
            let is_solved = inner.gradient_norm <= SOLVED * largest(&readings, |reading| reading.pull);
            verdict.filter(|_| is_final).or((is_solved && !is_feasible).then_some(StopReason::UserRule))
        };
        let stop = Stop::by_rule(Box::new(rule), tolerances);
        let stiffest =
            lagrangian.terms.iter().map(|term| term.penalty * term.steepness.powi(2)).fold(0.0, f64::max);
        let report = Lbfgs::expecting(stiffest).stop(stop).minimize(manifold, lagrangian, start)?;
        self.iterations += report.iterations;
        self.counts = self.counts.plus(report.counts);
        failure.map_or(Ok((report, is_final)), Err)
    }
}
