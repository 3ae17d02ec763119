//! Distances, geodesics and tangent vectors.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use riem_stats::{Error, Stack, Warning};

use crate::broadcast::{self, Side, Times};
use crate::given::{Floats, Matrices, Treatment};
use crate::pool;

/// The fields of `riem._operands.Operands`.
#[derive(FromPyObject)]
pub(crate) struct Operands<'py> {
    first: Matrices<'py>,
    second: Option<Matrices<'py>>,
    second_is_reference: bool,
    treatment: Treatment,
}

/// `riem._native.Numbers`.
#[derive(IntoPyObject)]
pub(crate) struct Numbers<'py> {
    numbers: Bound<'py, PyArray1<f64>>,
    /// How many matrices of the first stack were kept.
    kept: usize,
    warnings: Vec<String>,
    second_warnings: Vec<String>,
    own_mean_warning: Option<String>,
}

impl<'py> Operands<'py> {
    /// Validates the stacks, and runs `work` on them. Without a second, it gets the first twice.
    fn run(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&Side<'_, '_>, &Side<'_, '_>) -> Result<Vec<f64>, Error> + Send,
    ) -> PyResult<Numbers<'py>> {
        let (first, second) = (self.first.view(), self.second.as_ref().map(Matrices::view));
        let Self { treatment, second_is_reference, .. } = *self;
        let texts = |stack: &Stack<'_>| stack.warnings().iter().map(Warning::to_string).collect::<Vec<_>>();
        let finish = |stack: &Stack<'_>, other: Option<Side<'_, '_>>| {
            let side = Side { stack, leading: first.leading() };
            let numbers = work(&side, other.as_ref().unwrap_or(&side))?;
            let second_warnings = other.map_or_else(Vec::new, |other| texts(other.stack));
            Ok((numbers, stack.count(), texts(stack), second_warnings, stack.warning_at_own_mean()))
        };
        let (numbers, kept, warnings, second_warnings, own_mean) = pool::run(py, |monitor| {
            first.lend(|entries| {
                let Some(second) = &second else {
                    return finish(&treatment.validation(monitor).apply_to(entries)?, None);
                };
                second.lend(|others| {
                    let validation = treatment.validation(monitor);
                    let (stack, other) = if second_is_reference {
                        validation.apply_with_reference(entries, others)?
                    } else {
                        validation.apply_to_both(entries, others)?
                    };
                    finish(&stack, Some(Side { stack: &other, leading: second.leading() }))
                })
            })
        })?;
        let own_mean_warning = own_mean.as_ref().map(Warning::to_string);
        Ok(Numbers { numbers: numbers.into_pyarray(py), kept, warnings, second_warnings, own_mean_warning })
    }
}

#[pyfunction]
pub(crate) fn paired_distances<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    metric: &str,
) -> PyResult<Numbers<'py>> {
    operands.run(py, |first, second| {
        let metric = metric.parse()?;
        broadcast::pairs(first, second, &Times::NONE, 1, |first, second, _| {
            riem_stats::paired_distances(first, second, metric)
        })
    })
}

#[pyfunction]
pub(crate) fn geodesics<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    metric: &str,
    times: Floats<'py>,
    shape: Vec<usize>,
) -> PyResult<Numbers<'py>> {
    let times = Times { values: times.as_slice()?, shape: &shape };
    operands.run(py, |first, second| {
        let (metric, area) =
            (metric.parse()?, first.stack.size().pow(2) << usize::from(first.stack.is_complex()));
        broadcast::pairs(first, second, &times, area, |from, to, times| {
            riem_stats::geodesics(from, to, times, metric)
        })
    })
}

#[pyfunction]
pub(crate) fn distance_table<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    metric: &str,
) -> PyResult<Numbers<'py>> {
    let has_second = operands.second.is_some();
    operands.run(py, |rows, columns| {
        if has_second {
            riem_stats::cross_distances(rows.stack, columns.stack, metric.parse()?)
        } else {
            riem_stats::pairwise_distances(rows.stack, metric.parse()?)
        }
    })
}

#[pyfunction]
pub(crate) fn tangent_vectors<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    reference: Floats<'py>,
    metric: &str,
) -> PyResult<Numbers<'py>> {
    let reference = reference.as_slice()?;
    operands.run(py, |data, _| riem_stats::tangent_vectors_with(data.stack, reference, metric.parse()?))
}

/// The only operand is the reference.
#[pyfunction]
pub(crate) fn untangent_vectors<'py>(
    py: Python<'py>,
    operands: Operands<'py>,
    vectors: Floats<'py>,
    metric: &str,
) -> PyResult<Numbers<'py>> {
    let vectors = vectors.as_slice()?;
    operands.run(py, |reference, _| {
        riem_stats::from_tangent_vectors_with(vectors, reference.stack, metric.parse()?)
    })
}
