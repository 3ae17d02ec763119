//! The weighted sums over a stack that means are made of, wherever the stack is.

use riem_core::{Error, Result};
use riem_kernels::dense::{cholesky, congruence, eigen, product, scale_columns, square, to_rows};
use riem_kernels::{Matrices, Moments, Term, Want};
use riem_manifolds::SpdPoint;
use riem_manifolds::faer::{Mat, MatRef};

/// A stack with weights that sum to 1.
pub(crate) trait Sums {
    fn size(&self) -> usize;

    fn moments(&self) -> Result<Moments>;

    /// The scalar and the matrix sums of `term` over `frame·Aᵢ·frameᵀ`, where `frame` is row-major.
    fn spectral(&self, frame: &[f64], term: Term) -> Result<(f64, Vec<f64>)>;

    fn at_identity(&self, term: Term) -> Result<Mat<f64>> {
        let n = self.size();
        Ok(square(&self.spectral(&identity(n), term)?.1, n).to_owned())
    }

    /// A start for the affine-invariant mean that needs no eigenvalues of the stack. With every matrix scaled to
    /// determinant 1, it is the midpoint of the arithmetic and harmonic means. Its determinant is then set to
    /// the mean's, which is the geometric mean of the determinants.
    fn start(&self) -> Result<SpdPoint> {
        let (n, moments) = (self.size(), self.moments()?);
        let (arithmetic, inverse) = (square(&moments.arithmetic, n), square(&moments.inverse, n));
        match midpoint(arithmetic.transpose(), inverse.transpose(), moments.log_determinant) {
            // The sums overflow for the most extreme spreads of scale.
            Err(Error::Domain(_)) => {
                let logarithm = eigen(self.at_identity(Term::Log)?.as_ref())?;
                let root = scale_columns(logarithm.vectors.as_ref(), |k| (0.5 * logarithm.values[k]).exp());
                SpdPoint::from_factor(root.as_ref())
            }
            start => start,
        }
    }
}

pub(crate) fn identity(n: usize) -> Vec<f64> {
    to_rows(Mat::<f64>::identity(n, n).as_ref())
}

fn midpoint(arithmetic: MatRef<'_, f64>, inverse: MatRef<'_, f64>, log_determinant: f64) -> Result<SpdPoint> {
    let n = arithmetic.nrows();
    let lower = cholesky(arithmetic).ok_or_else(|| Error::domain("the arithmetic mean is out of range"))?;
    let ratio = eigen(congruence(lower.transpose(), inverse).as_ref())?;
    // The harmonic mean is at most the arithmetic one, so only rounding puts a ratio below 1.
    let logs: Vec<f64> = ratio.values.iter().map(|value| -0.25 * value.max(1.0).ln()).collect();
    let excess = (0..n).map(|k| logs[k] + lower[(k, k)].ln()).sum::<f64>() - 0.5 * log_determinant;
    let root = scale_columns(ratio.vectors.as_ref(), |k| (logs[k] - excess / n as f64).exp());
    SpdPoint::from_factor(product(lower.as_ref(), root.as_ref()).as_ref())
}

impl Sums for Matrices<'_> {
    fn size(&self) -> usize {
        self.n
    }

    fn moments(&self) -> Result<Moments> {
        Matrices::moments(self)
    }

    fn spectral(&self, frame: &[f64], term: Term) -> Result<(f64, Vec<f64>)> {
        self.spectral_sum(frame, term, Want::Sum).map(|sum| (sum.scalar, sum.matrix))
    }
}
