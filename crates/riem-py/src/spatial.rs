//! Spatial filters, and what they are learned from.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use riem_stats::Validation;

use crate::given::{Floats, Matrices};
use crate::maps::{Numbers, Operands};
use crate::pool;
use crate::signals::{self, Array, FromSignals};

#[pyfunction]
pub(crate) fn mean_epochs<'py>(
    py: Python<'py>,
    arrays: Vec<Array<'py>>,
    members: PyReadonlyArray1<'py, usize>,
    classes: usize,
) -> PyResult<FromSignals<'py>> {
    let members = members.as_slice()?;
    signals::run(py, &arrays, |_| 8, |signals| riem_stats::mean_epochs(&signals, members, classes))
}

#[pyfunction]
pub(crate) fn filtered_epochs<'py>(
    py: Python<'py>,
    arrays: Vec<Array<'py>>,
    filters: Floats<'py>,
) -> PyResult<FromSignals<'py>> {
    let filters = filters.as_slice()?;
    let cost = |rows: usize| filters.len() / rows.max(1) + 8;
    signals::run(py, &arrays, cost, |signals| riem_stats::filtered_epochs(&signals, filters))
}

#[pyfunction]
pub(crate) fn filtered_matrices<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    filters: Floats<'py>,
) -> PyResult<Numbers<'py>> {
    let filters = filters.as_slice()?;
    operands.run(py, 1, |data, _| riem_stats::filtered_matrices(data.stack, filters))
}

/// The filters, and whether they converged.
#[pyfunction]
pub(crate) fn joint_diagonalizer<'py>(
    py: Python<'py>,
    matrices: Matrices<'py>,
) -> PyResult<(Bound<'py, PyArray1<f64>>, bool)> {
    let matrices = matrices.view();
    let found = pool::run(py, |monitor| {
        let validation = Validation::default().monitor(monitor);
        matrices.lend(|entries| Ok(riem_stats::joint_diagonalizer(&validation.apply_to(entries)?)?))
    })?;
    Ok((found.filters.into_pyarray(py), found.converged))
}
