//! The subspace that the matrices of a stack span together.

use rayon::prelude::*;
use riem_kernels::dense::{congruence, eigen, graded_svd, product, scale_columns, square, to_rows};
use riem_manifolds::faer::{Mat, MatRef};

use crate::check::{Tolerances, roots_of_diagonal, unit_diagonal};
use crate::{Error, Result};

pub(crate) struct Subspace {
    /// Orthonormal columns that span it.
    basis: Mat<f64>,
    /// A left inverse of the basis. Unlike the transpose, it treats channels in different units alike.
    coordinates: Mat<f64>,
}

impl Subspace {
    /// The range of the sum of the matrices that are finite and symmetric.
    pub(crate) fn spanned_by(data: &[f64], tolerances: Tolerances) -> Result<Self> {
        let n = tolerances.n;
        let mut sum = vec![0.0; n * n];
        for matrix in data.chunks_exact(n * n).filter(|matrix| tolerances.entry_defect(matrix).is_none()) {
            let size = matrix.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
            sum.iter_mut().zip(matrix).for_each(|(sum, entry)| *sum += entry / size);
        }
        let spectrum = eigen(unit_diagonal(&sum, n).as_ref())?;
        // The floor covers the rounding of a long sum.
        let noise = tolerances.noise().max(1e-13) * spectrum.values[n - 1].abs();
        let spanned: Vec<usize> = (0..n).filter(|&k| spectrum.values[k].abs() > noise).collect();
        if spanned.len() == n || spanned.is_empty() {
            return Ok(Self {
                basis: Mat::identity(n, spanned.len()),
                coordinates: Mat::identity(spanned.len(), n),
            });
        }
        let roots = roots_of_diagonal(&sum, n);
        let scaled = |scale: fn(f64) -> f64| {
            Mat::from_fn(n, spanned.len(), |i, k| {
                if roots[i] > 0.0 { scale(roots[i]) * spectrum.vectors[(i, spanned[k])] } else { 0.0 }
            })
        };
        let svd = graded_svd(scaled(|root| root).as_ref())?;
        let dual =
            product(scaled(f64::recip).as_ref(), scale_columns(svd.v.as_ref(), |k| svd.values[k]).as_ref());
        Ok(Self { basis: svd.u, coordinates: dual.transpose().to_owned() })
    }

    pub(crate) fn rank(&self) -> usize {
        self.basis.ncols()
    }

    pub(crate) fn size(&self) -> usize {
        self.basis.nrows()
    }

    /// Each matrix in the coordinates of the subspace.
    pub(crate) fn reduce(&self, data: &[f64]) -> Vec<f64> {
        congruences(self.coordinates.as_ref(), data)
    }

    /// The same for unit-free matrices, such as logarithms, by orthogonal projection.
    pub(crate) fn restrict(&self, data: &[f64]) -> Vec<f64> {
        congruences(self.basis.transpose(), data)
    }

    /// Each matrix back in the original coordinates.
    pub(crate) fn lift(&self, data: &[f64]) -> Vec<f64> {
        congruences(self.basis.as_ref(), data)
    }

    /// Refuses matrices of another stack that reach outside the subspace, which reducing would silently change.
    pub(crate) fn require_inside(&self, data: &[f64], tolerances: Tolerances) -> Result<()> {
        let n = self.size();
        let outside = |matrix: &[f64]| {
            let kept = self.lift(&self.reduce(matrix));
            let slack = 100.0 * tolerances.asymmetry();
            (0..n).map(|i| i * n + i).any(|at| (kept[at] - matrix[at]).abs() > slack * matrix[at].abs())
        };
        match data.par_chunks_exact(n * n).position_first(outside) {
            None => Ok(()),
            Some(index) => Err(Error::Shape(format!(
                "matrix {index} reaches outside the subspace of rank {} that the first stack spans; \
                 preprocess both alike, or use `shrink` instead of `project`",
                self.rank()
            ))),
        }
    }
}

fn congruences(map: MatRef<'_, f64>, data: &[f64]) -> Vec<f64> {
    let (to, from) = map.shape();
    let mut mapped = vec![0.0; data.len() / (from * from) * to * to];
    mapped.par_chunks_exact_mut(to * to).zip(data.par_chunks_exact(from * from)).for_each(|(out, matrix)| {
        out.copy_from_slice(&to_rows(congruence(map, square(matrix, from)).as_ref()));
    });
    mapped
}
