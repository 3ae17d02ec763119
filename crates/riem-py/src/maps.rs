//! Distances, geodesics, tangent vectors and diagnoses. Each returns its numbers and its warnings.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use riem_stats::{Error, Stack};

use crate::convert::{Given, Input, Matrices, Output, messages, raise};
use crate::pool;

type Answer<'py> = PyResult<(Output<'py>, Vec<String>)>;

/// Validates one stack, and a second in its subspace, and then runs `work` on them.
fn on_stacks<'py>(
    py: Python<'py>,
    first: &Given<'py>,
    second: Option<&Given<'py>>,
    work: impl FnOnce(&Stack<'_>, Option<&Stack<'_>>) -> Result<Vec<f64>, Error> + Send,
) -> Answer<'py> {
    let (first, second) = (first.view()?, second.map(Given::view).transpose()?);
    let outcome = pool::run(py, |monitor| {
        let first = first.validate(monitor).map_err(|error| (error, false))?;
        let second = second.map(|given| {
            Matrices { validation: given.validation.subspace_of(&first), ..given }.validate(monitor)
        });
        let second = second.transpose().map_err(|error| (error, true))?;
        let warnings = [Some(&first), second.as_ref()]
            .into_iter()
            .flatten()
            .flat_map(|stack| messages(stack.warnings()));
        Ok((work(&first, second.as_ref()).map_err(|error| (error, false))?, warnings.collect()))
    })?;
    match outcome {
        Ok((numbers, warnings)) => Ok((numbers.into_pyarray(py), warnings)),
        Err((error @ Error::Invalid(_), true)) => {
            let arguments =
                (format!("in the second argument, {error}"), crate::convert::invalid_indices(&error));
            Err(crate::convert::InvalidMatricesError::new_err(arguments))
        }
        Err((error, _)) => Err(raise(error)),
    }
}

/// For each pair, the distance, or with `t` the point on the geodesic.
#[pyfunction]
pub(crate) fn compare<'py>(
    py: Python<'py>,
    first: Given<'py>,
    second: Given<'py>,
    metric: &str,
    t: Option<f64>,
) -> Answer<'py> {
    on_stacks(py, &first, Some(&second), |first, second| match (second.unwrap_or(first), t) {
        (second, Some(t)) => riem_stats::geodesic(first, second, t, metric.parse()?),
        (second, None) => riem_stats::paired_distances(first, second, metric.parse()?),
    })
}

/// The table, and after it the number of its rows.
#[pyfunction]
pub(crate) fn pairwise_distances<'py>(
    py: Python<'py>,
    rows: Given<'py>,
    columns: Option<Given<'py>>,
    metric: &str,
) -> PyResult<(Output<'py>, Vec<String>, usize)> {
    let mut height = 0;
    let (table, warnings) = on_stacks(py, &rows, columns.as_ref(), |rows, columns| {
        height = rows.count();
        match columns {
            Some(columns) => riem_stats::cross_distances(rows, columns, metric.parse()?),
            None => riem_stats::pairwise_distances(rows, metric.parse()?),
        }
    })?;
    Ok((table, warnings, height))
}

#[pyfunction]
pub(crate) fn tangent_vectors<'py>(py: Python<'py>, given: Given<'py>, reference: Vec<f64>) -> Answer<'py> {
    on_stacks(py, &given, None, |stack, _| riem_stats::tangent_vectors(stack, &reference))
}

#[pyfunction]
pub(crate) fn untangent_vectors<'py>(
    py: Python<'py>,
    vectors: Input<'py>,
    reference: Given<'py>,
) -> Answer<'py> {
    let vectors = vectors.as_slice()?;
    on_stacks(py, &reference, None, |reference, _| riem_stats::from_tangent_vectors(vectors, reference))
}

#[pyfunction]
pub(crate) fn check<'py>(py: Python<'py>, given: Given<'py>) -> PyResult<Bound<'py, PyDict>> {
    let Matrices { data, n, validation } = given.view()?;
    let check = pool::run(py, |monitor| validation.monitor(monitor).check(data, n))?.map_err(raise)?;
    let (report, matrices) = (PyDict::new(py), || check.matrices.iter());
    let ranks: Vec<i64> = matrices().map(|matrix| matrix.rank.map_or(-1, |rank| rank as i64)).collect();
    let conditions: Vec<f64> = matrices().map(|matrix| matrix.condition.unwrap_or(f64::INFINITY)).collect();
    let defects =
        matrices().enumerate().filter_map(|(index, matrix)| Some((index, matrix.defect?.to_string())));
    report.set_item("ranks", ranks.into_pyarray(py))?;
    report.set_item("conditions", conditions.into_pyarray(py))?;
    report.set_item("defects", defects.collect::<Vec<_>>())?;
    report.set_item("shared_rank", check.shared_rank)?;
    report.set_item("remedy", check.invalid.as_ref().map(|invalid| invalid.remedy().to_string()))?;
    report.set_item("warnings", messages(&check.warnings))?;
    Ok(report)
}
