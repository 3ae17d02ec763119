//! The two ends of a mean over parts.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use riem_stats::{Defect, Entries, Error, Validation, Warning, distributed};

use crate::centers::{Centers, Tally, skipped};
use crate::failure::Failure;
use crate::given::{Floats, Matrices, Settings, Treatment, optional_slice};
use crate::pool;

/// The fields of `riem._dask.Part`.
#[derive(FromPyObject)]
pub(crate) struct Part<'py> {
    first_index: usize,
    weights: Option<Floats<'py>>,
    peers: Option<Matrices<'py>>,
    treatment: Treatment,
}

/// `riem._native.PartialSums`.
#[derive(IntoPyObject)]
pub(crate) struct PartialSums<'py> {
    sums: Bound<'py, PyArray1<f64>>,
    skipped: Vec<usize>,
    /// Of all but the skipped matrices, which are told of once for the whole stack.
    warnings: Vec<String>,
}

#[pyfunction]
pub(crate) fn partial_sums<'py>(
    py: Python<'py>,
    matrices: Matrices<'py>,
    part: Part<'py>,
    request: Floats<'py>,
) -> PyResult<PartialSums<'py>> {
    let (matrices, peers) = (matrices.view(), part.peers.as_ref().map(Matrices::view));
    let (weights, request) = (optional_slice(&part.weights)?, request.as_slice()?);
    let Part { first_index, treatment, .. } = part;
    let (sums, warnings) = pool::run(py, |monitor| {
        let answer = |peers: Option<Entries<'_>>| {
            matrices.lend(|entries| {
                let validation = treatment.validation(monitor).numbered_from(first_index);
                let stack = peers.into_iter().fold(validation, Validation::among).apply_to(entries)?;
                Ok((distributed::partial_sums(&stack, weights, request)?, stack.warnings().to_vec()))
            })
        };
        peers.map_or_else(|| answer(None), |peers| peers.lend(|peers| answer(Some(peers))))
    })?;
    Ok(PartialSums {
        sums: sums.into_pyarray(py),
        skipped: skipped(&warnings).to_vec(),
        warnings: warnings
            .iter()
            .filter(|told| !matches!(told, Warning::Skipped(_)))
            .map(Warning::to_string)
            .collect(),
    })
}

/// Whether some of the matrices have a channel that is stuck, or may be, beside the others.
#[pyfunction]
pub(crate) fn has_stuck_channel(py: Python<'_>, matrices: Matrices<'_>) -> PyResult<bool> {
    let matrices = matrices.view();
    pool::run(py, |monitor| {
        let validation = || Validation::default().monitor(monitor).skip_invalid(true);
        let check = matrices.lend(|entries| validation().check_entries(entries))?;
        Ok(check.matrices.iter().any(|matrix| matches!(matrix.defect, Some(Defect::StuckChannel { .. }))))
    })
}

/// The solver runs on the calling thread, where Dask finds its scheduler. It starts no parallel work.
#[pyfunction]
pub(crate) fn distributed_mean<'py>(
    py: Python<'py>,
    n: usize,
    start: Option<Floats<'py>>,
    settings: Settings,
    run_pass: Py<PyAny>,
) -> PyResult<Centers<'py>> {
    let start = optional_slice(&start)?;
    let pass = |request: &[f64]| {
        let answer = Python::attach(|py| -> PyResult<Vec<f64>> {
            let sums = run_pass.bind(py).call1((PyArray1::from_slice(py, request),))?;
            Ok(sums.extract::<Floats<'_>>()?.as_slice()?.to_vec())
        });
        answer.map_err(|error| Error::External(Box::new(error)))
    };
    let mut tally = Tally::default();
    py.detach(|| {
        let options = settings.options()?;
        let options = start.map_or(options, |start| options.start(start));
        tally.add(0, &distributed::mean(n, &options, pass)?, &[])
    })
    .map_err(|error| Failure::from(error).raise(py))?;
    Ok(tally.into_centers(py))
}
