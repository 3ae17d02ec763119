//! Vector functions whose derivatives are the ordinary ones, which the manifold converts.

use crate::{Embedded, Result, VectorFunction};

type Values<'a, P, S> = Box<dyn Fn(&P) -> Vec<S> + 'a>;
type Transposed<'a, P, S, A> = Box<dyn Fn(&P, &[S]) -> A + 'a>;
type Derivative<'a, P, S, A> = Box<dyn Fn(&P, &A) -> Vec<S> + 'a>;

/// A [`VectorFunction`] from closures with ordinary, **Euclidean** derivatives. For one that can fail, implement
/// the trait.
pub struct EuclideanFunction<'a, M: Embedded> {
    values: Values<'a, M::Point, M::Scalar>,
    weighted_gradient: Transposed<'a, M::Point, M::Scalar, M::Ambient>,
    derivative: Option<Derivative<'a, M::Point, M::Scalar, M::Ambient>>,
}

impl<'a, M: Embedded> EuclideanFunction<'a, M> {
    /// From the values, and `Jᵀw` as a closure of the point and the weights `w`. The manifold tells the compiler
    /// their argument types.
    pub fn new(
        _manifold: &M,
        values: impl Fn(&M::Point) -> Vec<M::Scalar> + 'a,
        weighted_gradient: impl Fn(&M::Point, &[M::Scalar]) -> M::Ambient + 'a,
    ) -> Self {
        Self { values: Box::new(values), weighted_gradient: Box::new(weighted_gradient), derivative: None }
    }

    /// Adds `Jv`, as a closure of the point and the direction `v`.
    #[must_use]
    pub fn with_derivative(self, derivative: impl Fn(&M::Point, &M::Ambient) -> Vec<M::Scalar> + 'a) -> Self {
        Self { derivative: Some(Box::new(derivative)), ..self }
    }
}

impl<M: Embedded> VectorFunction<M> for EuclideanFunction<'_, M> {
    fn values(&self, _: &M, p: &M::Point) -> Result<Vec<M::Scalar>> {
        Ok((self.values)(p))
    }

    fn weighted_gradient(&self, manifold: &M, p: &M::Point, weights: &[M::Scalar]) -> Result<M::Tangent> {
        manifold.riemannian_gradient(p, &(self.weighted_gradient)(p, weights))
    }

    fn derivative(&self, manifold: &M, p: &M::Point, v: &M::Tangent) -> Result<Option<Vec<M::Scalar>>> {
        Ok(self.derivative.as_ref().map(|derivative| derivative(p, &manifold.to_ambient(p, v))))
    }
}
