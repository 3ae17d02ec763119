//! `riem.minimize`, and the checks of derivatives.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyStopIteration;
use pyo3::prelude::*;
use riem_core::{Error, Random, Result, Sample, SumOfSquares};
use riem_solvers::{AugmentedLagrangian, Constraint, Iterate, LevenbergMarquardt, Method, Report, Stop};

use super::erased::{Erased, Parts};
use super::functions::{Cost, Function, Slope};
use super::geometry::{Geometry, Numbers, raise};

/// `riem._minimize.Condition`.
#[derive(FromPyObject)]
struct Condition<'py> {
    function: Bound<'py, PyAny>,
    is_equality: bool,
}

/// `riem._minimize.Task`.
#[derive(FromPyObject)]
pub(crate) struct Task<'py> {
    function: Bound<'py, PyAny>,
    has_hessian: bool,
    method: String,
    constraints: Vec<Condition<'py>>,
    constraint_tolerance: Option<f64>,
    /// Each of these that is given must hold. With neither, the point is checked.
    absolute_tolerance: Option<f64>,
    relative_tolerance: Option<f64>,
    max_iterations: usize,
    max_evaluations: Option<usize>,
    max_seconds: Option<f64>,
    observer: Option<Bound<'py, PyAny>>,
}

/// `riem._native.Solution`.
#[derive(IntoPyObject)]
pub(crate) struct Solution<'py> {
    point: Numbers<'py>,
    cost: f64,
    gradient_norm: f64,
    converged: bool,
    reason: &'static str,
    explanation: String,
    iterations: usize,
    costs: usize,
    gradients: usize,
    hessians: usize,
    violation: f64,
    multipliers: Vec<Vec<f64>>,
}

impl Task<'_> {
    fn stop<'a, 'm: 'a>(&self) -> Stop<'a, Erased<'m>> {
        let rules = [
            self.absolute_tolerance.map(Stop::gradient_norm),
            self.relative_tolerance.map(Stop::relative_gradient_norm),
        ];
        let goal = rules.into_iter().flatten().reduce(Stop::and).unwrap_or_else(Stop::minimum);
        let time = self.max_seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let limits = [self.max_evaluations.map(Stop::evaluations), time.map(Stop::time)];
        limits.into_iter().flatten().fold(goal.or_iterations(self.max_iterations), Stop::or)
    }

    fn show(&self, iterate: &Iterate<'_, Erased<'_>>) -> PyResult<()> {
        let Some(observer) = self.observer.as_ref().filter(|_| iterate.iteration > 0) else { return Ok(()) };
        let point = iterate.manifold.write_point(iterate.point).map_err(raise)?.into_pyarray(observer.py());
        observer.call1((point, iterate.cost, iterate.gradient_norm, iterate.iteration)).map(drop)
    }

    /// The report, the violation and the multipliers. What the callback raises is kept in `raised`.
    fn run(
        &self,
        manifold: &Erased<'_>,
        start: Parts,
        raised: &Cell<Option<PyErr>>,
    ) -> Result<(Report<Parts>, f64, Vec<Vec<f64>>)> {
        let observer = |iterate: &Iterate<'_, Erased<'_>>| match self.show(iterate) {
            Ok(()) => ControlFlow::Continue(()),
            Err(error) => {
                raised.set(Some(error));
                ControlFlow::Break(())
            }
        };
        let cost = Cost { function: Function::new(self.function.clone()), has_hessian: self.has_hessian };
        let report = match self.method.as_str() {
            "augmented-lagrangian" => {
                let functions: Vec<_> =
                    self.constraints.iter().map(|given| Function::new(given.function.clone())).collect();
                let constrain = |(given, function): (&Condition<'_>, _)| match given.is_equality {
                    true => Constraint::zero(function),
                    false => Constraint::non_negative(function),
                };
                let constraints: Vec<_> = self.constraints.iter().zip(&functions).map(constrain).collect();
                let solver = AugmentedLagrangian::default();
                let run = self
                    .constraint_tolerance
                    .map_or(solver, |given| solver.tolerance(given))
                    .stop(self.stop());
                let found =
                    run.observe(observer).minimize_subject_to(manifold, &cost, &constraints, start)?;
                return Ok((found.report, found.violation, found.multipliers));
            }
            "levenberg-marquardt" => {
                let run = LevenbergMarquardt::default().stop(self.stop()).observe(observer);
                run.minimize(manifold, &SumOfSquares(cost.function), start)
            }
            name => {
                name.parse::<Method>()?.stop(self.stop()).observe(observer).minimize(manifold, &cost, start)
            }
        };
        report.map(|report| (report, 0.0, Vec::new()))
    }
}

fn given_point(manifold: &Erased<'_>, numbers: &PyReadonlyArray1<'_, f64>) -> PyResult<Parts> {
    let refuse = |error| raise(Error::domain(format!("the start is not on the manifold: {error}")));
    manifold.read_point(numbers.as_slice()?).map_err(refuse)
}

#[pyfunction]
pub(crate) fn minimize<'py>(
    py: Python<'py>,
    geometry: &Geometry,
    start: PyReadonlyArray1<'py, f64>,
    task: Task<'py>,
) -> PyResult<Solution<'py>> {
    let (manifold, raised) = (geometry.manifold(py)?, Cell::default());
    let (report, violation, multipliers) =
        task.run(&manifold, given_point(&manifold, &start)?, &raised).map_err(raise)?;
    if let Some(error) = raised.take().filter(|error| !error.is_instance_of::<PyStopIteration>(py)) {
        return Err(error);
    }
    Ok(Solution {
        point: manifold.write_point(&report.point).map_err(raise)?.into_pyarray(py),
        cost: report.cost,
        gradient_norm: report.gradient_norm,
        converged: report.converged(),
        reason: report.stop_reason.name(),
        explanation: match report.evidence {
            Some(evidence) => format!("{}: {evidence}", report.stop_reason),
            None => report.stop_reason.to_string(),
        },
        iterations: report.iterations,
        costs: report.counts.costs,
        gradients: report.counts.gradients,
        hessians: report.counts.hessians,
        violation,
        multipliers,
    })
}

#[pyfunction]
pub(crate) fn check_gradient<'py>(
    py: Python<'py>,
    geometry: &Geometry,
    point: PyReadonlyArray1<'py, f64>,
    function: Bound<'py, PyAny>,
    seed: u64,
    of_hessian: bool,
) -> PyResult<()> {
    let (manifold, function) = (geometry.manifold(py)?, Function::new(function));
    let point = given_point(&manifold, &point)?;
    if !of_hessian {
        let cost = Cost { function, has_hessian: false };
        return riem_core::check_gradient(&manifold, &cost, &point, seed).map_err(raise);
    }
    let direction = manifold.random_direction(&point, &mut Random::new(seed));
    let slope = Slope { function, direction: manifold.write_direction(&point, &direction).map_err(raise)? };
    // A slope along a fixed direction does depend on how its point is written.
    riem_core::check_gradient(&Erased { has_equivalents: false, ..manifold }, &slope, &point, seed).map_err(|error| {
        raise(match error {
            Error::Check { defect, tolerance, .. } => Error::domain(format!(
                "hessp does not match finite differences of the gradient: off by {defect:.1e}, where {tolerance:.1e} is allowed"
            )),
            error => error,
        })
    })
}
