use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use riem_kernels::{Matrices, Monitor};

use crate::check::Tolerances;
use crate::subspace::Subspace;
use crate::{Check, Defect, Diagnosis, Error, InvalidMatrices, Remedy, Result, Stack, Warning};

/// How numbers become a [`Stack`]: their precision, and the remedies for invalid matrices.
///
/// No remedy is applied unless asked for, and each shows in [`Stack::warnings`]. They apply in the order project,
/// shrink, skip.
///
/// ```
/// use riem_stats::{Stack, Validation};
///
/// // Two channels that always sum to zero.
/// let matrices = [1.0, -1.0, -1.0, 1.0, 4.0, -4.0, -4.0, 4.0];
/// assert!(Stack::new(&matrices, 2).unwrap_err().to_string().contains("rank 1 of 2"));
/// let stack = Validation::default().project(true).apply(&matrices, 2)?;
/// assert!((riem_stats::mean(&stack)?.matrix[1] + 2.0).abs() < 1e-8);
/// # Ok::<(), riem_stats::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Validation<'a> {
    precision: Option<f64>,
    project: bool,
    subspace: Option<Arc<Subspace>>,
    shrink: f64,
    skip_invalid: bool,
    first_index: usize,
    monitor: Option<Monitor<'a>>,
}

/// A stack after projection and shrinking, before its matrices are judged.
struct Prepared<'a> {
    stack: Stack<'a>,
    tolerances: Tolerances,
    /// Matrices whose defect the projection would hide.
    hidden: Vec<Option<Defect>>,
}

impl<'a> Validation<'a> {
    /// The relative precision that the entries were stored in, such as `f32::EPSILON`. Tolerances follow it. By
    /// default it is `f64`'s, unless every entry is an `f32` and some are not integers.
    pub fn precision(self, epsilon: f64) -> Self {
        Self { precision: Some(epsilon), ..self }
    }

    /// Works in the subspace that the matrices span together, and gives results in the original coordinates.
    pub fn project(self, project: bool) -> Self {
        Self { project, subspace: None, ..self }
    }

    /// Works in the same subspace as `stack`, projected or not, so that the two can be compared.
    pub fn subspace_of(self, stack: &Stack<'_>) -> Self {
        Self { project: false, subspace: stack.subspace.clone(), ..self }
    }

    /// Replaces each matrix `C` by `(1 − amount)·C + amount·tr(C)/n·I`, for an amount from 0 to 1.
    pub fn shrink(self, amount: f64) -> Self {
        Self { shrink: amount, ..self }
    }

    /// Leaves invalid matrices out. Weights and labels still have one entry for each matrix given.
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }

    /// Numbers the matrices in errors and warnings from `first_index`, for a part of a larger stack.
    pub fn numbered_from(self, first_index: usize) -> Self {
        Self { first_index, ..self }
    }

    /// Is told, from any thread, how many matrices or pairs were just processed, during validation and all later
    /// work on the stack. Returning false ends that work with [`Error::Interrupted`].
    pub fn monitor(self, monitor: &'a (dyn Fn(usize) -> bool + Sync)) -> Self {
        Self { monitor: Some(monitor), ..self }
    }

    /// Validates `n × n` matrices, stored row by row and one after another. They are copied only for a remedy.
    pub fn apply(&self, data: &'a [f64], n: usize) -> Result<Stack<'a>> {
        let prepared = self.prepare(data, n)?;
        let Prepared { stack, tolerances, hidden } = &prepared;
        let mut suspects =
            stack.matrices().screen(tolerances.asymmetry(), tolerances.doubtful_condition())?;
        suspects.extend((0..hidden.len()).filter(|&index| hidden[index].is_some()));
        suspects.sort_unstable();
        suspects.dedup();
        let (invalid, warning) = self.judge(&prepared, &prepared.diagnose(&suspects)?)?;
        let mut stack = prepared.stack;
        if let Some(invalid) = invalid {
            if !self.skip_invalid || invalid.defects.len() == invalid.count {
                return Err(invalid.into());
            }
            let skipped: Vec<usize> = invalid.defects.iter().map(|(index, _)| *index).collect();
            let is_kept = |index: &usize| skipped.binary_search(&(index + self.first_index)).is_err();
            let kept: Vec<usize> = (0..invalid.count).filter(is_kept).collect();
            stack.data = Cow::Owned(stack.gather(&kept));
            stack.kept = Some(kept);
            stack.warnings.push(Warning::Skipped(skipped));
        }
        stack.warnings.extend(warning);
        Ok(stack)
    }

    /// Diagnoses every matrix, after projecting and shrinking if asked to. Invalid matrices are no error here.
    pub fn check(&self, data: &'a [f64], n: usize) -> Result<Check> {
        let prepared = self.prepare(data, n)?;
        let diagnoses = prepared.diagnose(&(0..prepared.stack.count()).collect::<Vec<_>>())?;
        let (invalid, warning) = self.judge(&prepared, &diagnoses)?;
        Ok(Check {
            matrices: diagnoses.into_iter().map(|(_, diagnosis)| diagnosis).collect(),
            shared_rank: Subspace::spanned_by(&prepared.stack.data, prepared.tolerances)?.rank(),
            invalid,
            warnings: prepared.stack.warnings.into_iter().chain(warning).collect(),
        })
    }

    fn prepare(&self, data: &'a [f64], n: usize) -> Result<Prepared<'a>> {
        if data.is_empty() {
            return Err(Error::Empty);
        }
        if !n.checked_mul(n).is_some_and(|area| data.len().is_multiple_of(area)) {
            return Err(Error::Shape(format!("{} numbers do not make whole {n} × {n} matrices", data.len())));
        }
        let precision = self.precision.unwrap_or_else(|| apparent_precision(data));
        riem_core::Error::require(
            (0.0..=1e-2).contains(&precision),
            "the precision",
            precision,
            "from 0 to 0.01",
        )?;
        riem_core::Error::require(
            (0.0..=1.0).contains(&self.shrink),
            "`shrink`",
            self.shrink,
            "from 0 to 1",
        )?;
        let mut tolerances = Tolerances { n, precision: precision.max(f64::EPSILON) };
        let (given, monitor, mut hidden) = (data.len() / (n * n), self.monitor, Vec::new());
        let (kept, subspace, warnings) = (None, self.subspace.clone(), Vec::new());
        let mut stack = Stack { data: Cow::Borrowed(data), n, given, kept, subspace, warnings, monitor };
        if let Some(subspace) = &stack.subspace {
            crate::stack::require_same_size(subspace.size(), n)?;
            subspace.require_inside(data, tolerances)?;
        } else if self.project {
            let subspace = Subspace::spanned_by(data, tolerances)?;
            stack.warnings.push(Warning::Projected { rank: subspace.rank(), size: n });
            stack.subspace = (1..n).contains(&subspace.rank()).then(|| Arc::new(subspace));
        }
        if let Some(subspace) = &stack.subspace {
            hidden = data.par_chunks_exact(n * n).map(|matrix| tolerances.entry_defect(matrix)).collect();
            (stack.data, stack.n) = (Cow::Owned(subspace.reduce(data)), subspace.rank());
            tolerances.n = stack.n;
        }
        if self.shrink > 0.0 {
            let n = stack.n;
            stack.data.to_mut().chunks_exact_mut(n * n).for_each(|matrix| shrink(matrix, n, self.shrink));
            stack.warnings.push(Warning::Shrunk(self.shrink));
        }
        Ok(Prepared { stack, tolerances, hidden })
    }

    fn judge(
        &self,
        prepared: &Prepared<'_>,
        diagnoses: &[(usize, Diagnosis)],
    ) -> Result<(Option<InvalidMatrices>, Option<Warning>)> {
        let (mut defects, mut matrices, mut worst) = (Vec::new(), Vec::new(), 0.0_f64);
        for &(index, diagnosis) in diagnoses {
            defects.extend(diagnosis.defect.map(|defect| (self.first_index + index, defect)));
            if let Some(condition) =
                diagnosis.condition.filter(|c| *c >= prepared.tolerances.doubtful_condition())
            {
                matrices.push(self.first_index + index);
                worst = worst.max(condition);
            }
        }
        let precision = prepared.tolerances.precision;
        let warning = (!matrices.is_empty()).then_some(Warning::IllConditioned {
            matrices,
            condition: worst,
            precision,
        });
        if defects.is_empty() {
            return Ok((None, warning));
        }
        let remedy = prepared.remedy(diagnoses, &defects)?;
        Ok((Some(InvalidMatrices { defects, count: prepared.stack.given, remedy }), warning))
    }
}

impl Prepared<'_> {
    fn diagnose(&self, indices: &[usize]) -> Result<Vec<(usize, Diagnosis)>> {
        let matrices: Matrices<'_> = self.stack.matrices();
        let one = |&index: &usize| {
            self.stack.tick(1)?;
            let hidden = self.hidden.get(index).copied().flatten();
            let spoilt = hidden.map(|defect| Diagnosis { rank: None, condition: None, defect: Some(defect) });
            Ok((index, spoilt.unwrap_or_else(|| self.tolerances.diagnose(matrices.matrix(index)))))
        };
        // Most stacks have nothing to diagnose, and should not wake a thread for it.
        if indices.is_empty() { Ok(Vec::new()) } else { indices.par_iter().map(one).collect() }
    }

    fn remedy(&self, diagnoses: &[(usize, Diagnosis)], defects: &[(usize, Defect)]) -> Result<Remedy> {
        let some_valid = defects.len() < self.stack.given;
        let is_null =
            |defect: &Defect| matches!(defect, Defect::Singular { .. } | Defect::DeadChannel { .. });
        let null = diagnoses.iter().filter(|(_, diagnosis)| diagnosis.defect.as_ref().is_some_and(is_null));
        if let Some(best_rank) =
            null.filter_map(|(_, diagnosis)| diagnosis.rank).max().filter(|&rank| rank > 0)
        {
            if Subspace::spanned_by(&self.stack.data, self.tolerances)?.rank()
                <= best_rank.min(self.stack.n - 1)
            {
                return Ok(Remedy::Project);
            }
            if is_null(&defects[0].1) {
                return Ok(if 2 * defects.len() > self.stack.given {
                    Remedy::Shrink
                } else {
                    Remedy::SkipOrShrink
                });
            }
        }
        Ok(match defects[0].1 {
            Defect::Asymmetric { .. } => Remedy::Symmetrize,
            Defect::NegativeEigenvalue { .. } if some_valid => Remedy::SkipOrShrink,
            _ if some_valid => Remedy::Skip,
            _ => Remedy::Recompute,
        })
    }
}

/// Data that was widened from `f32` keeps `f32`'s rounding.
fn apparent_precision(data: &[f64]) -> f64 {
    let single = data.iter().all(|&x| f64::from(x as f32) == x || x.is_nan())
        && data.iter().any(|x| x.fract().abs() > 0.0);
    if single { f64::from(f32::EPSILON) } else { f64::EPSILON }
}

fn shrink(matrix: &mut [f64], n: usize, amount: f64) {
    let target: f64 = matrix.iter().step_by(n + 1).map(|entry| entry / n as f64).sum();
    // A matrix that is not finite stays as it is, so that the error names the right entry.
    if matrix.iter().all(|entry| entry.is_finite()) {
        matrix.iter_mut().for_each(|entry| *entry *= 1.0 - amount);
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry += amount * target);
    }
}
