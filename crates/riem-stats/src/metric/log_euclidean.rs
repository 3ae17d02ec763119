//! The log-Euclidean metric: `d(A, B) = ‖log A − log B‖`.

use std::f64::consts::FRAC_1_SQRT_2;

use riem_kernels::dense::to_rows;
use riem_manifolds::SpdPoint;
use riem_passes::{Cancellation, Matrices, Packing, Step, vectors};

use super::flat::{self, Lines};
use super::velocities::{self, Axes};
use super::{Geometry, Operation, Pairs};
use crate::center::require_in_range;
use crate::field::Field;
use crate::scalar::sinh_ratio;
use crate::sums::{Sums, Term, identity, table};
use crate::{Center, Options, Result};

pub(super) struct LogEuclidean;

impl Geometry for LogEuclidean {
    fn operations(&self) -> &'static [Operation] {
        &[Operation::Distance, Operation::Geodesic, Operation::Tangent]
    }

    fn distances(&self, pairs: &Pairs<'_>) -> Result<Vec<f64>> {
        flat::distances(pairs, &logarithms, flat::Rounding::Varies)
    }

    fn geodesic(&self, pairs: &Pairs<'_>, times: &[f64]) -> Result<Vec<f64>> {
        let ends = [logarithms(&pairs.rows)?, logarithms(&pairs.columns)?];
        let between =
            Lines { ends, times, weight: FRAC_1_SQRT_2, pairs }.points().map(&[], Packing::Matrix)?;
        require_in_range(&between)?;
        exponentials(&pairs.rows.beside(&between))
    }

    /// The derivative of the exponential at `log M`, along `log A − log M`.
    fn logarithms(&self, matrices: &Matrices<'_>, reference: &SpdPoint) -> Result<Vec<f64>> {
        let Axes { to, back, roots } = Axes::of(reference, matrices)?;
        let shift: Vec<f64> = logarithm_of(reference, matrices)?.iter().map(|entry| -entry).collect();
        let slopes = table(matrices.n, |i, j| slope(roots[i], roots[j]));
        let (left, right) = (Step::Left, Step::Right);
        let steps =
            [Step::Add(&shift), left(&to), right(&to), Step::Scale(&slopes), left(&back), right(&back)];
        velocities::finish(velocities::map(&logarithms(matrices)?, matrices, &steps)?, matrices, reference)
    }

    fn exponentials(&self, tangents: &Matrices<'_>, reference: &SpdPoint, field: Field) -> Result<Vec<f64>> {
        let (Axes { to, back, roots }, shift) =
            (Axes::of(reference, tangents)?, logarithm_of(reference, tangents)?);
        let slopes = table(tangents.n, |i, j| slope(roots[i], roots[j]).recip());
        let (left, right) = (Step::Left, Step::Right);
        let steps =
            [left(&to), right(&to), Step::Scale(&slopes), left(&back), right(&back), Step::Add(&shift)];
        let (logarithms, lost) =
            (tangents.map(&steps, Packing::Matrix)?, velocities::lost_by_mixing(reference));
        require_in_range(&logarithms)?;
        velocities::require_determined(
            exponentials(&tangents.beside(&logarithms))?,
            reference,
            field,
            |most| lost * most,
        )
    }

    fn mean_of_sums(&self, sums: &dyn Sums, _: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
        options.require_plain_solver("the log-Euclidean mean")?;
        let logarithm = sums.spectral(&identity(sums.size()), Term::Log)?.1;
        Ok(Center::closed_form(exponentials(&sums.beside(&logarithm))?))
    }
}

fn logarithms(matrices: &Matrices<'_>) -> riem_core::Result<Vec<f64>> {
    matrices.logarithms(&identity(matrices.n))
}

fn exponentials(logarithms: &Matrices<'_>) -> Result<Vec<f64>> {
    // Under the identity nothing cancels.
    Ok(logarithms.exponentials(&identity(logarithms.n), Cancellation::ANY)?)
}

fn logarithm_of(reference: &SpdPoint, beside: &Matrices<'_>) -> riem_core::Result<Vec<f64>> {
    vectors::unpack(&logarithms(&beside.beside(&to_rows(reference.matrix().as_ref())))?, beside.n)
}

/// `(a² − b²)/(log a² − log b²)`.
fn slope(a: f64, b: f64) -> f64 {
    a * b * sinh_ratio((a / b).ln())
}
