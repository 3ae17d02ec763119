use faer::{Col, Mat};
use riem_core::{Error, Result};
use riem_kernels::threaded::product;

use super::pattern::Pattern;
use crate::Scalar;
use crate::entries::Entries;
use crate::orthonormal::cross;

#[derive(Clone, Debug)]
pub(super) enum Term<T> {
    Dense(Mat<T>),
    Product { left: Mat<T>, right: Mat<T> },
    Sparse { pattern: Pattern, values: Col<T> },
}

/// A large matrix as a sum of sparse, factored and dense ones, which is never formed. The Euclidean derivatives on
/// [`FixedRank`](crate::FixedRank) have this type. A [`Mat`] converts to it with `into`.
#[derive(Clone, Debug)]
pub struct ImplicitMatrix<T = f64> {
    pub(super) shape: (usize, usize),
    pub(super) terms: Vec<Term<T>>,
}

impl<T: Scalar> From<Mat<T>> for ImplicitMatrix<T> {
    fn from(dense: Mat<T>) -> Self {
        Self { shape: dense.shape(), terms: vec![Term::Dense(dense)] }
    }
}

impl<T: Scalar> ImplicitMatrix<T> {
    /// `values` at the positions of `pattern`, and zeros elsewhere. Values at one position add up.
    pub fn sparse(pattern: &Pattern, values: Col<T>) -> Result<Self> {
        values.require_shape("the list of values", pattern.positions.len(), 1)?;
        Ok(Self { shape: pattern.shape, terms: vec![Term::Sparse { pattern: pattern.clone(), values }] })
    }

    /// `left·rightᵀ`.
    pub fn product(left: Mat<T>, right: Mat<T>) -> Result<Self> {
        right
            .require_shape("the right factor", right.nrows(), left.ncols())
            .map(|()| Self::of_factors(left, right))
    }

    pub(super) fn of_factors(left: Mat<T>, right: Mat<T>) -> Self {
        Self { shape: (left.nrows(), right.nrows()), terms: vec![Term::Product { left, right }] }
    }

    /// The sum of two matrices of one shape.
    pub fn plus(mut self, other: Self) -> Result<Self> {
        Error::require_shape("the second term", other.shape, self.shape)?;
        self.terms.extend(other.terms);
        Ok(self)
    }

    /// The entries at the positions of `pattern`, in their order.
    pub fn entries(&self, pattern: &Pattern) -> Result<Col<T>> {
        Error::require_shape("the pattern", pattern.shape, self.shape)?;
        let at = |entry: &dyn Fn((usize, usize)) -> T| {
            Col::from_fn(pattern.positions.len(), |index| entry(pattern.positions[index]))
        };
        let parts = self.terms.iter().map(|term| match term {
            Term::Dense(dense) => at(&|position| dense[position]),
            Term::Product { left, right } => pattern.entries_of(left, right),
            Term::Sparse { pattern: own, values } => {
                let mut sums = std::collections::HashMap::new();
                for (position, &value) in own.positions.iter().zip(values.iter()) {
                    *sums.entry(*position).or_insert(T::zero()) += value;
                }
                at(&|position| sums.get(&position).copied().unwrap_or(T::zero()))
            }
        });
        Ok(parts.reduce(|sum, part| sum.plus(T::one(), &part)).expect("every matrix has a term"))
    }

    /// The whole matrix.
    pub fn to_dense(&self) -> Mat<T> {
        let mut sum = Mat::zeros(self.shape.0, self.shape.1);
        for term in &self.terms {
            match term {
                Term::Dense(dense) => sum.add_times(T::one(), dense),
                Term::Product { left, right } => {
                    sum.add_times(T::one(), &product(left.as_ref(), right.transpose()))
                }
                Term::Sparse { pattern, values } => {
                    pattern.positions.iter().zip(values.iter()).for_each(|(&at, &value)| sum[at] += value);
                }
            }
        }
        sum
    }

    /// `Z·v` and `Zᵀ·u`.
    pub(super) fn products(&self, v: &Mat<T>, u: &Mat<T>) -> [Mat<T>; 2] {
        let times = |a: &Mat<T>, b: &Mat<T>| product(a.as_ref(), b.as_ref());
        let parts = self.terms.iter().map(|term| match term {
            Term::Dense(dense) => [times(dense, v), cross(dense, u)],
            Term::Product { left, right } => [times(left, &cross(right, v)), times(right, &cross(left, u))],
            Term::Sparse { pattern, values } => pattern.products(values, v, u),
        });
        let sum = parts.reduce(|[a, b], [c, d]| [a.plus(T::one(), &c), b.plus(T::one(), &d)]);
        sum.expect("every matrix has a term")
    }
}
