//! The exponential of a whitened step `H`, in the two forms that the manifold needs.

use faer::Mat;
use riem_core::{Error, Result};
use riem_kernels::dense::{cholesky, compose, eigen, exponential, product, scale_columns, triangular_factor};

use crate::Scalar;
use crate::entries::{Entries, finite, require};

/// Below this norm, the series is cheaper than an eigendecomposition, and `exp H` is well conditioned.
const SHORT: f64 = 3.0;

/// `H = mean·I + rest`, with `rest` of trace zero, which is all that turns or stretches.
pub(super) struct Step<T> {
    mean: T,
    rest: Mat<T>,
}

fn overflow() -> Error {
    Error::domain("the step overflows")
}

impl<T: Scalar> Step<T> {
    pub(super) fn new(whitened: &Mat<T>) -> Result<Self> {
        let n = whitened.nrows();
        let mean = (0..n).map(|i| whitened[(i, i)]).sum::<T>() / T::of(n.max(1) as f64);
        let mut rest = whitened.clone();
        (0..n).for_each(|i| rest[(i, i)] -= mean);
        Ok(Self { mean, rest: finite(rest)? })
    }

    /// Eigenvectors and eigenvalues, largest first: reflections are accurate on rows graded in that order.
    fn spectrum(&self) -> Result<(Mat<T>, Vec<T>)> {
        let mut eigen = eigen(self.rest.as_ref())?;
        eigen.values.reverse();
        let spread = eigen.values[0] - eigen.values[eigen.values.len() - 1];
        require(spread < T::max_value().ln(), "the step overflows")?;
        Ok((eigen.vectors.reverse_cols().to_owned(), eigen.values))
    }

    /// The Cholesky factor of `exp H`, and how many times it magnifies the rounding of `H`.
    pub(super) fn factor(&self) -> Result<(Mat<T>, T)> {
        let half = T::of(0.5);
        let (factor, spread) = if self.rest.length() <= T::of(SHORT) {
            (cholesky(exponential(self.rest.as_ref())?.as_ref()), T::zero())
        } else {
            let (vectors, values) = self.spectrum()?;
            let spread = values[0] - values[values.len() - 1];
            if spread <= T::of(2.0 * SHORT) {
                (cholesky(compose(vectors.as_ref(), |k| values[k].exp()).as_ref()), spread)
            } else {
                let root = scale_columns(vectors.as_ref(), |k| (half * values[k]).exp());
                (Some(triangular_factor(root.as_ref())), if self.is_diagonal() { T::zero() } else { spread })
            }
        };
        Ok((finite(factor.ok_or_else(overflow)?.times((half * self.mean).exp()))?, (half * spread).exp()))
    }

    fn is_diagonal(&self) -> bool {
        (0..self.rest.ncols()).all(|j| self.rest.col_as_slice(j)[..j].iter().all(|&entry| entry == T::zero()))
    }

    /// The orthogonal `U` with `exp(H/2)·U` equal to [`factor`](Self::factor). The frame `L exp(H/2)` is parallel
    /// along the geodesic, so `U` is all that transport has to undo.
    pub(super) fn rotation(&self) -> Result<Mat<T>> {
        let half = T::of(0.5);
        if self.rest.length() <= T::of(SHORT) {
            // The root is well conditioned, so Cholesky's QR serves, at a fraction of Householder's cost.
            let root = exponential(self.rest.clone().times(half).as_ref())?;
            let lower = cholesky(product(root.as_ref(), root.as_ref()).as_ref()).ok_or_else(overflow)?;
            return Ok(product(root.as_ref(), T::invert_lower(lower.as_ref()).transpose()));
        }
        let (vectors, values) = self.spectrum()?;
        let root = scale_columns(vectors.as_ref(), |k| (half * (values[k] - values[0])).exp());
        finite(product(vectors.as_ref(), T::qr(root.transpose()).0.as_ref()))
    }
}
