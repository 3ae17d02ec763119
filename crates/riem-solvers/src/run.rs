//! The one iteration loop.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::Instant;

use riem_core::{Manifold, Need, Objective, Result};

use crate::history::History;
use crate::problem::{Problem, State};
use crate::stall::Stall;
use crate::{Iterate, Record, Report, Stop, StopReason};

/// One of this crate's solvers, able to minimise `O` on `M`. Use it as a bound, with [`Run::new`], in code
/// that is generic over the solver.
pub trait Solver<M: Manifold, O: Objective<M>>: sealed::Solve<M, O> {}

impl<M: Manifold, O: Objective<M>, S: sealed::Solve<M, O>> Solver<M, O> for S {}

pub(crate) mod sealed {
    use super::{Manifold, Objective, Report, Result};

    /// Everything about a run but the solver.
    pub struct Task<'a, 'b, M: Manifold, O> {
        pub(crate) manifold: &'b M,
        pub(crate) objective: &'b O,
        pub(crate) start: M::Point,
        pub(crate) stop: crate::Stop<'a, M>,
        pub(crate) observers: Vec<super::Observer<'a, M>>,
    }

    pub trait Solve<M: Manifold, O: Objective<M>> {
        fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
        where
            M: 'a;
    }
}

type Observer<'a, M> = Box<dyn FnMut(&Iterate<'_, M>) -> ControlFlow<()> + 'a>;

/// What one iteration did: the step that it took, or why it could take none.
pub(crate) type Outcome = Result<ControlFlow<StopReason, f64>>;

/// A solver with its stopping rule and observers, ready to [`minimize`](Self::minimize).
#[must_use]
pub struct Run<'a, S, M: Manifold> {
    solver: S,
    stop: Stop<'a, M>,
    observers: Vec<Observer<'a, M>>,
}

impl<'a, S, M: Manifold + 'a> Run<'a, S, M> {
    /// A run with the default [`Stop`] and no observers.
    pub fn new(solver: S) -> Self {
        Self { solver, stop: Stop::default(), observers: Vec::new() }
    }

    /// Replaces the stopping rule.
    pub fn stop(self, stop: Stop<'a, M>) -> Self {
        Self { stop, ..self }
    }

    /// Calls `observer` at the start and after each iteration. `ControlFlow::Break` cancels the run.
    pub fn observe(mut self, observer: impl FnMut(&Iterate<'_, M>) -> ControlFlow<()> + 'a) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    /// Appends a [`Record`] to `history` at the start and after each iteration.
    pub fn record(self, history: &'a mut Vec<Record>) -> Self {
        self.observe(|iterate| {
            history.push(**iterate);
            ControlFlow::Continue(())
        })
    }

    /// Writes a line to `out`, such as `std::io::stderr()`, at the start and after each iteration. A line that
    /// cannot be written does not end the run.
    pub fn progress(self, mut out: impl Write + 'a) -> Self {
        self.observe(move |iterate| {
            writeln!(out, "{}", **iterate).ok();
            ControlFlow::Continue(())
        })
    }

    /// Minimises `objective` from `start`.
    ///
    /// Fails if a parameter is out of range, `start` is off the manifold, the cost or gradient is not finite
    /// there, or a Hessian product is not finite. A run that does not converge is no error: see
    /// [`Report::stop_reason`].
    pub fn minimize<O: Objective<M>>(
        self,
        manifold: &M,
        objective: &O,
        start: M::Point,
    ) -> Result<Report<M::Point>>
    where
        S: Solver<M, O>,
    {
        let (solver, task) = self.into_task(manifold, objective, start);
        solver.solve(task)
    }

    pub(crate) fn into_task<'b, O>(
        self,
        manifold: &'b M,
        objective: &'b O,
        start: M::Point,
    ) -> (S, sealed::Task<'a, 'b, M, O>) {
        (self.solver, sealed::Task { manifold, objective, start, stop: self.stop, observers: self.observers })
    }
}

impl<'a, M: Manifold + 'a, O: Objective<M>> sealed::Task<'a, '_, M, O> {
    /// Repeats `advance` until a rule fires. `need` is what the method wants at each point.
    pub(crate) fn iterate(
        mut self,
        need: Need,
        mut advance: impl FnMut(&Problem<'_, M, O>, &mut State<M, O>) -> Outcome,
    ) -> Result<Report<M::Point>> {
        let began = Instant::now();
        self.stop.validate()?;
        self.manifold.validate(&self.start)?;
        let mut problem = Problem::new(self.manifold, self.objective);
        let mut state = problem.state(Ok(self.start), need)?;
        problem.sufficient_norm = self.stop.sufficient_gradient_norm(state.gradient_norm);
        // Toward a minimiser at zero the gradient meets no floor, so one is set by the rounding of the start.
        let epsilon = problem.epsilon();
        let last_digit = (epsilon * state.gradient_norm).min(epsilon.powf(0.75));
        let floor = if self.stop.asks_for_zero() { last_digit } else { 0.0 };
        let first_norm = state.gradient_norm;
        // No problem that can be solved has its least value this far below where it starts.
        let abyss = -state.cost.abs().max(first_norm).max(1.0) / epsilon.powi(4);
        let has_tolerance = self.stop.has_tolerance();
        let mut stall = Stall::new(need);
        let (mut iteration, mut step) = (0, 0.0);
        let stop_reason = loop {
            let State { cost, gradient_norm, .. } = state;
            let (counts, elapsed) = (problem.counts(), began.elapsed());
            let record = Record { iteration, cost, gradient_norm, step, counts, elapsed };
            let iterate =
                Iterate { manifold: self.manifold, point: &state.point, gradient: &state.gradient, record };
            match consult(&mut self.observers, &mut self.stop, &iterate) {
                Some(reason) => break reason,
                None if cost < abyss => break StopReason::Unbounded,
                None if gradient_norm == 0.0 => break StopReason::GradientNorm,
                None if gradient_norm <= floor || problem.underflows(gradient_norm) => {
                    break StopReason::Rounding;
                }
                None => {}
            }
            // Who asks for so many iterations gets them, as long as each takes about one evaluation.
            let is_wasteful = |since: &Record| {
                let is_slow = 2 * (counts.costs - since.counts.costs) > 3 * (iteration - since.iteration);
                has_tolerance || (is_slow && !problem.has_exact_costs())
            };
            if let Some(reason) = stall.reason(&problem, &state, &record, is_wasteful)? {
                break reason;
            }
            match advance(&problem, &mut state)? {
                ControlFlow::Continue(taken) => step = taken,
                ControlFlow::Break(reason) => break reason,
            }
            iteration += 1;
        };
        let State { point, cost, gradient_norm, .. } = state;
        let is_stuck = matches!(stop_reason, StopReason::Rounding | StopReason::StepFailed);
        let has_fallen_far = cost < abyss * epsilon.powi(2) && gradient_norm > first_norm / 1e3;
        // Neither a kink nor a wrong gradient lets the gradient shrink to its last digits over short steps.
        let History { last_step, travelled, .. } = problem.history.get();
        let has_faded =
            gradient_norm <= 1e2 * epsilon * first_norm && last_step <= epsilon.cbrt() * travelled;
        let stop_reason = match is_stuck {
            true if has_fallen_far => StopReason::Unbounded,
            true if has_faded => StopReason::Rounding,
            _ => stop_reason,
        };
        let (counts, elapsed) = (problem.counts(), began.elapsed());
        Ok(Report { point, cost, gradient_norm, iterations: iteration, counts, elapsed, stop_reason })
    }
}

/// Shows `iterate` to every observer, and says whether one of them or the stopping rule ends the run.
pub(crate) fn consult<'a, M: Manifold + 'a>(
    observers: &mut [Observer<'a, M>],
    stop: &mut Stop<'a, M>,
    iterate: &Iterate<'_, M>,
) -> Option<StopReason> {
    let cancelled =
        observers.iter_mut().fold(false, |so_far, observer| so_far | observer(iterate).is_break());
    stop.reason(iterate).or(cancelled.then_some(StopReason::Cancelled))
}

/// Lets a solver start the chain `.stop(…).minimize(…)` without a trait in scope.
macro_rules! run_methods {
    (before_minimize) => {
        /// Begins a [`Run`](crate::Run) with this stopping rule.
        pub fn stop<'a, M: riem_core::Manifold + 'a>(
            self,
            stop: crate::Stop<'a, M>,
        ) -> crate::Run<'a, Self, M> {
            crate::Run::new(self).stop(stop)
        }

        /// Begins a [`Run`](crate::Run) with this observer. See [`Run::observe`](crate::Run::observe).
        pub fn observe<'a, M: riem_core::Manifold + 'a>(
            self,
            observer: impl FnMut(&crate::Iterate<'_, M>) -> std::ops::ControlFlow<()> + 'a,
        ) -> crate::Run<'a, Self, M> {
            crate::Run::new(self).observe(observer)
        }

        /// Begins a [`Run`](crate::Run) that keeps a history. See [`Run::record`](crate::Run::record).
        pub fn record<'a, M: riem_core::Manifold + 'a>(
            self,
            history: &'a mut Vec<crate::Record>,
        ) -> crate::Run<'a, Self, M> {
            crate::Run::new(self).record(history)
        }

        /// Begins a [`Run`](crate::Run) that writes its progress. See [`Run::progress`](crate::Run::progress).
        pub fn progress<'a, M: riem_core::Manifold + 'a>(
            self,
            out: impl std::io::Write + 'a,
        ) -> crate::Run<'a, Self, M> {
            crate::Run::new(self).progress(out)
        }
    };
    () => {
        crate::run::run_methods!(before_minimize);

        /// Minimises with the default [`Stop`](crate::Stop). See [`Run::minimize`](crate::Run::minimize).
        pub fn minimize<M: riem_core::Manifold, O: riem_core::Objective<M>>(
            self,
            manifold: &M,
            objective: &O,
            start: M::Point,
        ) -> riem_core::Result<crate::Report<M::Point>>
        where
            Self: crate::Solver<M, O>,
        {
            crate::Run::new(self).minimize(manifold, objective, start)
        }
    };
}
pub(crate) use run_methods;
