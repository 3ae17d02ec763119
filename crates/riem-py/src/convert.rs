//! Python's arguments into the library's, and the library's errors into Python's.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use riem_stats::{Error, Options, Stack, Validation, Warning};

use crate::pool::Monitor;

pub(crate) type Input<'py> = PyReadonlyArray1<'py, f64>;
pub(crate) type Output<'py> = Bound<'py, PyArray1<f64>>;

pyo3::import_exception!(riem._errors, RiemError);
pyo3::import_exception!(riem._errors, InvalidMatricesError);

/// The fields of `riem._arrays.Matrices`.
#[derive(FromPyObject)]
pub(crate) struct Given<'py> {
    data: Input<'py>,
    n: usize,
    precision: Option<f64>,
    project: bool,
    shrink: f64,
    skip_invalid: bool,
}

/// Matrices with their remedies, free of the GIL.
#[derive(Clone)]
pub(crate) struct Matrices<'a> {
    pub(crate) data: &'a [f64],
    pub(crate) n: usize,
    pub(crate) validation: Validation<'a>,
}

impl Given<'_> {
    pub(crate) fn view(&self) -> PyResult<Matrices<'_>> {
        let validation =
            Validation::default().project(self.project).shrink(self.shrink).skip_invalid(self.skip_invalid);
        let validation = self.precision.into_iter().fold(validation, Validation::precision);
        Ok(Matrices { data: self.data.as_slice()?, n: self.n, validation })
    }
}

impl<'a> Matrices<'a> {
    pub(crate) fn validate(self, monitor: Monitor<'a>) -> Result<Stack<'a>, Error> {
        self.validation.monitor(monitor).apply(self.data, self.n)
    }
}

/// The fields of `riem._centers.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    metric: String,
    solver: String,
    tol: f64,
    max_iterations: usize,
    memory_budget: Option<usize>,
}

impl Settings {
    pub(crate) fn options<'a>(&self) -> Result<Options<'a>, Error> {
        let options = Options::default().metric(self.metric.parse()?).solver(self.solver.parse()?);
        let options = options.tolerance(self.tol).max_iterations(self.max_iterations);
        Ok(self.memory_budget.into_iter().fold(options, Options::memory_budget))
    }
}

pub(crate) fn messages(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

pub(crate) fn skipped(stack: &Stack<'_>) -> Vec<usize> {
    let indices = |warning: &Warning| {
        if let Warning::Skipped(indices) = warning { Some(indices.clone()) } else { None }
    };
    stack.warnings().iter().find_map(indices).unwrap_or_default()
}

pub(crate) fn invalid_indices(error: &Error) -> Vec<usize> {
    let Error::Invalid(invalid) = error else { return Vec::new() };
    invalid.defects().iter().map(|(index, _)| *index).collect()
}

pub(crate) fn raise(error: Error) -> PyErr {
    match error {
        Error::Invalid(_) => InvalidMatricesError::new_err((error.to_string(), invalid_indices(&error))),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::External(cause) => {
            cause.downcast().map_or_else(|other| RiemError::new_err(other.to_string()), |own| *own)
        }
        _ => RiemError::new_err(error.to_string()),
    }
}
