//! The two ends of a mean over parts.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use riem_stats::{Error, distributed};

use crate::centers::report;
use crate::convert::{Given, Input, Matrices, Output, Settings, messages, raise, skipped};
use crate::pool;

/// One part's sums, its warnings, and the matrices that it left out.
#[pyfunction]
pub(crate) fn partial_sums<'py>(
    py: Python<'py>,
    given: Given<'py>,
    first_index: usize,
    weights: Option<Vec<f64>>,
    request: Input<'py>,
) -> PyResult<(Output<'py>, Vec<String>, Vec<usize>)> {
    let (part, request) = (given.view()?, request.as_slice()?);
    let part = Matrices { validation: part.validation.numbered_from(first_index), ..part };
    let (sums, warnings, left_out) = pool::run(py, |monitor| {
        let stack = part.validate(monitor)?;
        Ok((
            distributed::partial_sums(&stack, weights.as_deref(), request)?,
            messages(stack.warnings()),
            skipped(&stack),
        ))
    })?
    .map_err(raise)?;
    Ok((sums.into_pyarray(py), warnings, left_out))
}

/// The solver runs on the calling thread, where Dask finds its scheduler. It starts no parallel work.
#[pyfunction]
pub(crate) fn distributed_mean<'py>(
    py: Python<'py>,
    n: usize,
    start: Option<Vec<f64>>,
    settings: Settings,
    run_pass: Py<PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let options = settings.options().map_err(raise)?;
    let options = start.as_ref().map_or(options, |start| options.start(start));
    let pass = |request: &[f64]| {
        let answer = Python::attach(|py| -> PyResult<Vec<f64>> {
            let sums = run_pass.bind(py).call1((PyArray1::from_slice(py, request),))?;
            Ok(sums.extract::<Input<'_>>()?.as_slice()?.to_vec())
        });
        answer.map_err(|error| Error::External(Box::new(error)))
    };
    let center = py.detach(|| distributed::mean(n, &options, pass)).map_err(raise)?;
    report(py, vec![(center, Vec::new(), Vec::new())], 0)
}
