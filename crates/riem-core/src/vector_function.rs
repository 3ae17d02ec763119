//! Functions with several values, such as residuals and constraints.

use crate::{Manifold, Need, Objective, Real, Result};

/// A smooth function from a manifold to vectors of one length, with products by its Jacobian `J`.
///
/// [`EuclideanFunction`](crate::EuclideanFunction) implements it from closures and ordinary derivatives.
pub trait VectorFunction<M: Manifold> {
    /// The values at `p`. Outside the function's domain, return [`Error::Domain`](crate::Error::Domain) or a value
    /// that is not finite.
    fn values(&self, manifold: &M, p: &M::Point) -> Result<Vec<M::Scalar>>;

    /// `Jᵀw`: the Riemannian gradient at `p` of the sum of the values, each times its weight.
    fn weighted_gradient(&self, manifold: &M, p: &M::Point, weights: &[M::Scalar]) -> Result<M::Tangent>;

    /// `Jv`: how fast the values change along `v`. Only Levenberg–Marquardt asks for it. The default is `None`.
    fn derivative(&self, _manifold: &M, _p: &M::Point, _v: &M::Tangent) -> Result<Option<Vec<M::Scalar>>> {
        Ok(None)
    }

    /// A [preconditioner](Objective::precondition) for the [`SumOfSquares`], close to the inverse of `JᵀJ`, applied
    /// to `v`. The default is `None`.
    fn precondition(&self, _manifold: &M, _p: &M::Point, _v: &M::Tangent) -> Result<Option<M::Tangent>> {
        Ok(None)
    }
}

/// Half the sum of the squares of a function's values, as an objective for any solver and for
/// [`check_gradient`](crate::check_gradient).
#[derive(Clone, Copy, Debug)]
pub struct SumOfSquares<F>(pub F);

impl<M: Manifold, F: VectorFunction<M>> Objective<M> for SumOfSquares<F> {
    /// The residuals.
    type Cache = Vec<M::Scalar>;

    fn evaluate(&self, manifold: &M, p: &M::Point, _: Need) -> Result<(M::Scalar, Self::Cache)> {
        let residuals = self.0.values(manifold, p)?;
        let sum: f64 = residuals.iter().map(|residual| residual.as_f64().powi(2)).sum();
        Ok((M::Scalar::of(sum / 2.0), residuals))
    }

    fn gradient(&self, manifold: &M, p: &M::Point, residuals: &mut Self::Cache) -> Result<M::Tangent> {
        self.0.weighted_gradient(manifold, p, residuals)
    }

    fn precondition(
        &self,
        manifold: &M,
        p: &M::Point,
        _: &Self::Cache,
        v: &M::Tangent,
    ) -> Result<Option<M::Tangent>> {
        self.0.precondition(manifold, p, v)
    }
}
