//! The weighted sums over a stack that means are made of, wherever the stack is.

use riem_core::{Error, Result};
use riem_kernels::dense::{Dense, cholesky, eigen, product, scale_columns, scaled, square, to_rows};
use riem_kernels::{Kernel, Matrices, Moments, Term, Want};
use riem_manifolds::SpdPoint;
use riem_manifolds::faer::Mat;

/// A stack with weights that sum to 1.
pub(crate) trait Sums {
    fn size(&self) -> usize;

    fn moments(&self) -> Result<Moments>;

    /// The kernel for one more matrix of this size.
    fn kernel(&self) -> Kernel {
        Kernel::choose(self.size(), 1)
    }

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
        match midpoint(&self.moments()?, self.size(), self.kernel()) {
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

/// `L (LᵀBL)^(−½) Lᵀ` with the right determinant, where `LLᵀ` is the arithmetic mean and `B` the mean inverse.
fn midpoint(moments: &Moments, n: usize, kernel: Kernel) -> Result<SpdPoint> {
    let out_of_range = || Error::domain("the arithmetic or the harmonic mean is out of range");
    let lower = cholesky(square(&moments.arithmetic, n).transpose()).ok_or_else(out_of_range)?;
    let inverse = Matrices { kernel, ..Matrices::new(&moments.inverse, n) };
    let root = inverse.spectral_sum(&to_rows(lower.transpose()), Term::Root, Want::Sum)?.matrix;
    // Factored with its rows and columns reversed, the root gives a lower triangular factor of its inverse.
    let reversed = cholesky(square(&root, n).reverse_rows_and_cols()).ok_or_else(out_of_range)?;
    let shrink = f64::invert_lower(reversed.as_ref()).transpose().reverse_rows_and_cols().to_owned();
    let factor = product(lower.as_ref(), shrink.as_ref());
    let excess = (0..n).map(|k| factor[(k, k)].ln()).sum::<f64>() - 0.5 * moments.log_determinant;
    SpdPoint::from_factor(scaled((-excess / n as f64).exp(), factor.as_ref()).as_ref())
}

impl Sums for Matrices<'_> {
    fn size(&self) -> usize {
        self.n
    }

    fn moments(&self) -> Result<Moments> {
        Matrices::moments(self)
    }

    /// While matrices are small, a whole batch of the stack's kernel costs less than loading other code.
    fn kernel(&self) -> Kernel {
        if self.n <= 32 { self.kernel } else { Kernel::choose(self.n, 1) }
    }

    fn spectral(&self, frame: &[f64], term: Term) -> Result<(f64, Vec<f64>)> {
        self.spectral_sum(frame, term, Want::Sum).map(|sum| (sum.scalar, sum.matrix))
    }
}
