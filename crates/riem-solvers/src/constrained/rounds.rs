//! The rounds of the augmented Lagrangian method, and what changes between them.

use std::time::Instant;

use riem_core::{Manifold, Need, Objective, Result};

use super::lagrangian::{Lagrangian, Reading, added_cost, error, violation};
use crate::problem::Problem;
use crate::run::consult;
use crate::run::sealed::Task;
use crate::{Counts, Iterate, Lbfgs, Record, Report, Stop, StopReason};

/// A round ends once its gradient is this share of what new multipliers would add to it.
const SOLVED: f64 = 0.1;
/// After this many iterations, so does one whose gradient is small enough to end a feasible run.
const PATIENCE: usize = 5;
/// Rounds in a row that may fail to halve the least error so far, each raising a penalty tenfold.
const IDLE_ROUNDS: usize = 12;

pub(super) struct Rounds<'a, 'b, M: Manifold, O> {
    /// Its start is that of the next round.
    task: Task<'a, 'b, M, O>,
    lagrangian: Lagrangian<'b, M, O>,
    tolerance: f64,
    began: Instant,
    pub(super) iterations: usize,
    pub(super) counts: Counts,
    /// Whether the caller has yet to see the start.
    is_fresh: bool,
}

impl<'a, 'b, M: Manifold + 'a, O: Objective<M>> Rounds<'a, 'b, M, O> {
    /// `counts` is the work done since the run `began`.
    pub(super) fn new(
        task: Task<'a, 'b, M, O>,
        lagrangian: Lagrangian<'b, M, O>,
        tolerance: f64,
        began: Instant,
        counts: Counts,
    ) -> Self {
        Self { task, lagrangian, tolerance, began, iterations: 0, counts, is_fresh: true }
    }

    /// The report of the last round, and the constraints at its end.
    pub(super) fn run(&mut self, epsilon: f64) -> Result<(Report<M::Point>, Vec<Reading>)> {
        let (manifold, mut haven) = (self.task.manifold, self.task.start.clone());
        let mut least_violation = violation(&self.lagrangian.read(manifold, &haven)?);
        let mut distances = vec![f64::INFINITY; self.lagrangian.terms.len()];
        let (mut least, mut most, mut idle, mut escapes) = (f64::INFINITY, 0.0_f64, 0, 0);
        loop {
            let (mut report, is_final) = self.round()?;
            let readings = self.lagrangian.read(manifold, &report.point)?;
            let (error, reason) = (error(&readings), report.stop_reason);
            let has_escaped = matches!(reason, StopReason::Unbounded | StopReason::DomainEdge);
            if !is_final && !has_escaped && idle == 0 && self.soften(&report.point)? {
                self.task.start = report.point;
                continue;
            }
            let is_at_floor = error <= epsilon.powf(0.75) * most;
            let has_failed = reason == StopReason::StepFailed && !is_at_floor;
            if is_final || (error <= self.tolerance && !has_escaped) || has_failed {
                return Ok((report, readings));
            }
            // A cost that falls off where the constraints do not hold may only show that the penalties are too weak.
            // If it took long to fall, one more try is enough.
            if has_escaped {
                let pull = self.lagrangian.pull(manifold, &report.point, &readings)?;
                let outweighs_cost = (report.gradient_norm / pull - 1.0).abs() < 0.01;
                if outweighs_cost || escapes >= if report.iterations > 20 { 1 } else { 4 } {
                    return Ok((report, readings));
                }
                escapes += 1;
                self.lagrangian
                    .terms
                    .iter_mut()
                    .flat_map(|term| &mut term.rows)
                    .for_each(|row| row.penalty *= 1e3);
                continue;
            }
            idle = if error < least / 2.0 { 0 } else { idle + 1 };
            (least, most) = (least.min(error), most.max(error));
            let is_spent = idle >= 2
                || matches!(reason, StopReason::Rounding | StopReason::StepFailed)
                || error <= 4.0 * epsilon * most;
            if (is_at_floor && is_spent) || idle >= IDLE_ROUNDS {
                report.stop_reason = if is_at_floor { StopReason::Rounding } else { StopReason::Infeasible };
                return Ok((report, readings));
            }
            if !is_at_floor {
                self.raise_penalties(&readings, &mut distances);
            }
            if violation(&readings) < least_violation {
                (haven, least_violation) = (report.point.clone(), violation(&readings));
            } else if idle > 0 && !is_at_floor && self.cost_at(&haven)? < self.cost_at(&report.point)? {
                self.task.start = haven.clone();
                continue;
            }
            for (term, reading) in self.lagrangian.terms.iter_mut().zip(readings) {
                term.rows.iter_mut().zip(reading.multipliers).for_each(|(row, new)| row.multiplier = new);
            }
            self.task.start = report.point;
        }
    }

    fn soften(&mut self, p: &M::Point) -> Result<bool> {
        let manifold = self.task.manifold;
        self.lagrangian
            .terms
            .iter_mut()
            .try_fold(false, |so_far, term| Ok(term.soften(manifold, p)? | so_far))
    }

    /// Of each value that is farther from zero than half its constraint's farthest was, which `distances` keeps.
    fn raise_penalties(&mut self, readings: &[Reading], distances: &mut [f64]) {
        for ((term, reading), last) in self.lagrangian.terms.iter_mut().zip(readings).zip(distances) {
            let mut farthest = 0.0_f64;
            for (row, &error) in term.rows.iter_mut().zip(&reading.errors) {
                let lags = *last > 0.0 && error > self.tolerance && error / row.steepness > *last / 2.0;
                row.penalty *= if lags { 10.0 } else { 1.0 };
                farthest = farthest.max(error / row.steepness);
            }
            *last = farthest;
        }
    }

    fn cost_at(&mut self, p: &M::Point) -> Result<f64> {
        self.counts.costs += 1;
        Ok(Problem::new(self.task.manifold, &self.lagrangian).evaluate(Ok(p.clone()), Need::Cost)?.cost)
    }

    /// Minimises the Lagrangian until new multipliers are due. The flag says that the caller has ended the run.
    fn round(&mut self) -> Result<(Report<M::Point>, bool)> {
        let (manifold, start, lagrangian) = (self.task.manifold, self.task.start.clone(), &self.lagrangian);
        let (mut failure, mut is_final, tolerances) = (None, false, self.task.stop.tolerances().to_vec());
        let mut verdict_on = |inner: &Iterate<'_, M>| -> Result<Option<StopReason>> {
            if inner.iteration == 0 && !std::mem::take(&mut self.is_fresh) {
                return Ok(None);
            }
            let readings = lagrangian.read(manifold, inner.point)?;
            let record = Record {
                iteration: self.iterations + inner.iteration,
                cost: inner.cost - added_cost(&readings),
                counts: self.counts.plus(inner.counts),
                elapsed: self.began.elapsed(),
                ..inner.record
            };
            let verdict =
                consult(&mut self.task.observers, &mut self.task.stop, &Iterate { record, ..*inner });
            let is_feasible = error(&readings) <= self.tolerance;
            is_final = verdict.is_some_and(|reason| is_feasible || !reason.converged());
            if is_final || is_feasible {
                return Ok(verdict);
            }
            // The gradient vanishes where the constraints are level and violated, and so does their pull.
            let is_level = verdict.is_some() && inner.iteration >= PATIENCE;
            let is_solved = is_level
                || inner.gradient_norm <= SOLVED * lagrangian.pull(manifold, inner.point, &readings)?;
            Ok(is_solved.then_some(StopReason::UserRule))
        };
        let rule = |inner: &Iterate<'_, M>| {
            verdict_on(inner).unwrap_or_else(|error| {
                failure = Some(error);
                Some(StopReason::Cancelled)
            })
        };
        let stop = Stop::by_rule(Box::new(rule), tolerances);
        let report =
            Lbfgs::expecting(lagrangian.stiffest()).stop(stop).minimize(manifold, lagrangian, start)?;
        self.iterations += report.iterations;
        self.counts = self.counts.plus(report.counts);
        failure.map_or(Ok((report, is_final)), Err)
    }
}
