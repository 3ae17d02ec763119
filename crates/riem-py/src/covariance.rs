//! Covariances of signals.

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::signals::{self, Array, FromSignals};

/// The fields of `riem._signals.Estimation`.
#[derive(FromPyObject)]
pub(crate) struct Estimation<'py> {
    estimator: String,
    window: Option<usize>,
    step: usize,
    assume_centered: bool,
    prototypes: Option<PyReadonlyArray2<'py, f64>>,
}

#[pyfunction]
pub(crate) fn covariances<'py>(
    py: Python<'py>,
    arrays: Vec<Array<'py>>,
    estimation: Estimation<'py>,
) -> PyResult<FromSignals<'py>> {
    let Estimation { estimator, window, step, assume_centered, prototypes } = estimation;
    let (prototypes, added) = match &prototypes {
        Some(rows) => (rows.as_slice()?, rows.shape()[0]),
        None => (&[][..], 0),
    };
    let repeats = window.map_or(1, |length| length.div_ceil(step.max(1))).saturating_mul(match &*estimator {
        "tyl" => 100,
        _ => 1,
    });
    let cost = |rows: usize| (rows + 3 * added + 16).saturating_mul(repeats);
    signals::run(py, &arrays, cost, |signals| {
        let signals = signals.assume_centered(assume_centered).prototypes(prototypes, added);
        let signals = window.map_or(signals, |length| signals.windows(length, step));
        riem_stats::covariances(&signals, estimator.parse()?)
    })
}

#[pyfunction]
pub(crate) fn pooled_covariance<'py>(
    py: Python<'py>,
    arrays: Vec<Array<'py>>,
    estimator: &str,
) -> PyResult<FromSignals<'py>> {
    signals::run(
        py,
        &arrays,
        |rows| rows + 16,
        |signals| riem_stats::pooled_covariance(&signals, estimator.parse()?),
    )
}
