//! Setting a run up: its solver, its stopping rule and its observers.

use std::io::Write;
use std::ops::ControlFlow;

use riem_core::{Manifold, Objective, Result};

use crate::budget::Budget;
use crate::iteration::{Monitor, Observer, iterate};
use crate::problem::Problem;
use crate::{Iterate, Record, Report, Solver, Stop};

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
        let (mut solver, mut monitor) = self.begin()?;
        let budget = Budget::new(monitor.stop.limits());
        let mut problem = Problem::new(manifold, objective, &budget);
        let mut memory = solver.start(&problem)?;
        manifold.validate(&start)?;
        let mut state = problem.state(Ok(start), solver.need())?;
        problem.sufficient_norm = monitor.stop.sufficient_gradient_norm(state.gradient_norm);
        let (goal, keeps_best, mut best) = (monitor.stop.goal(), !solver.is_descent(), None);
        let ending = iterate((&mut solver, &mut memory), &problem, &mut state, goal, &mut |at, step| {
            if keeps_best && best.as_ref().is_none_or(|(_, least, _)| at.cost < *least) {
                best = Some((at.point.clone(), at.cost, at.gradient_norm));
            }
            Ok(monitor.consult(&problem, at, (at.cost, step), true))
        })?;
        // A tolerance is met at the last point, and says nothing of an earlier one.
        let best = best.filter(|_| !ending.reason.converged());
        Ok(monitor.report(&budget, best.unwrap_or((state.point, state.cost, state.gradient_norm)), ending))
    }

    pub(crate) fn begin(self) -> Result<(S, Monitor<'a, M>)> {
        Ok((self.solver, Monitor::new(self.stop.validated()?, self.observers)))
    }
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
