//! The means or medians of many stacks in one call.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;
use riem_stats::{Center, Error, StopReason};

use crate::convert::{
    Given, Input, InvalidMatricesError, Matrices, Settings, invalid_indices, messages, raise, skipped,
};
use crate::pool;

/// A centre, with the warnings about its stack and the matrices left out of it.
pub(crate) type Found = (Center, Vec<String>, Vec<usize>);

/// `weights` and `start` hold one set for each of the `stacks`, or one for all.
#[pyfunction]
pub(crate) fn centers<'py>(
    py: Python<'py>,
    given: Given<'py>,
    stacks: usize,
    weights: Option<Input<'py>>,
    start: Option<Input<'py>>,
    settings: Settings,
    median: bool,
) -> PyResult<Bound<'py, PyDict>> {
    let (all, options) = (given.view()?, settings.options().map_err(raise)?);
    let [weights, start] =
        [&weights, &start].map(|array| array.as_ref().map(|array| array.as_slice()).transpose());
    let (weights, start, area) = (weights?, start?, all.n * all.n);
    let count = all
        .data
        .len()
        .checked_div(stacks * area)
        .filter(|&count| count > 0)
        .ok_or_else(|| raise(Error::Empty))?;
    let results: Vec<Result<Found, Error>> = pool::run(py, |monitor| {
        let one = |(index, data): (usize, &[f64])| {
            let stack = Matrices { data, ..all.clone() }.validate(monitor)?;
            let options = weights.map_or(options, |all| options.weights(share(all, index, count)));
            let options = start.map_or(options, |all| options.start(share(all, index, area)));
            let center = if median {
                riem_stats::median(&stack, &options)
            } else {
                riem_stats::mean_with(&stack, &options)
            }?;
            Ok((center, messages(stack.warnings()), skipped(&stack)))
        };
        all.data.par_chunks_exact(count * area).enumerate().map(one).collect()
    })?;
    if let Some(first @ Err(Error::Invalid(_))) = results.iter().find(|result| result.is_err()) {
        let errors =
            results.iter().enumerate().filter_map(|(stack, result)| Some((stack, result.as_ref().err()?)));
        let indices = errors
            .flat_map(|(stack, error)| invalid_indices(error).into_iter().map(move |i| stack * count + i));
        let message = first.as_ref().err().map(Error::to_string);
        return Err(InvalidMatricesError::new_err((message, indices.collect::<Vec<_>>())));
    }
    report(py, results.into_iter().collect::<Result<_, _>>().map_err(raise)?, count)
}

fn share(all: &[f64], index: usize, length: usize) -> &[f64] {
    all.get(index * length..(index + 1) * length).unwrap_or(all)
}

/// One entry for each stack under each key.
pub(crate) fn report(py: Python<'_>, found: Vec<Found>, count: usize) -> PyResult<Bound<'_, PyDict>> {
    let (report, centers) = (PyDict::new(py), || found.iter().map(|(center, ..)| center));
    let column = |value: fn(&Center) -> usize| {
        centers().map(|center| value(center) as i64).collect::<Vec<_>>().into_pyarray(py)
    };
    report.set_item(
        "matrix",
        centers().flat_map(|center| &center.matrix).copied().collect::<Vec<_>>().into_pyarray(py),
    )?;
    report.set_item(
        "gradient_norm",
        centers().map(|center| center.gradient_norm).collect::<Vec<_>>().into_pyarray(py),
    )?;
    report.set_item("iterations", column(|center| center.iterations))?;
    report.set_item("passes", column(|center| center.passes))?;
    let unfinished = centers().enumerate().filter(|(_, center)| !center.converged());
    let why = |reason: StopReason| (reason.name(), reason.to_string());
    report.set_item(
        "unfinished",
        unfinished.map(|(stack, center)| (stack, why(center.stop_reason))).collect::<Vec<_>>(),
    )?;
    report.set_item("warnings", found.iter().flat_map(|(_, warnings, _)| warnings).collect::<Vec<_>>())?;
    let skipped = found
        .iter()
        .enumerate()
        .flat_map(|(stack, (.., skipped))| skipped.iter().map(move |i| stack * count + i));
    report.set_item("skipped", skipped.collect::<Vec<_>>())?;
    Ok(report)
}
