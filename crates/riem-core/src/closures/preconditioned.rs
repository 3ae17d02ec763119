//! A preconditioner from a closure, for any objective or vector function.

use crate::{Embedded, Need, Objective, Result, VectorFunction};

/// An [`Objective`] or a [`VectorFunction`] with a [preconditioner](Objective::precondition).
///
/// The closure gets the point and a tangent vector, in the coordinates of the surrounding space. Its result is
/// [projected](Embedded::to_tangent) on the tangent space. For one that can fail, implement the trait's method.
#[derive(Clone, Copy, Debug)]
pub struct Preconditioned<O, P> {
    inner: O,
    preconditioner: P,
}

impl<O, P> Preconditioned<O, P> {
    /// Adds `preconditioner` to `inner`. The manifold tells the compiler the closure's argument types.
    pub fn new<M: Embedded>(_manifold: &M, inner: O, preconditioner: P) -> Self
    where
        P: Fn(&M::Point, &M::Ambient) -> M::Ambient,
    {
        Self { inner, preconditioner }
    }

    fn apply<M: Embedded>(&self, manifold: &M, p: &M::Point, v: &M::Tangent) -> Result<Option<M::Tangent>>
    where
        P: Fn(&M::Point, &M::Ambient) -> M::Ambient,
    {
        manifold.to_tangent(p, &(self.preconditioner)(p, &manifold.to_ambient(p, v))).map(Some)
    }
}

impl<M: Embedded, O: Objective<M>, P: Fn(&M::Point, &M::Ambient) -> M::Ambient> Objective<M>
    for Preconditioned<O, P>
{
    type Cache = O::Cache;

    fn evaluate(&self, manifold: &M, p: &M::Point, need: Need) -> Result<(M::Scalar, O::Cache)> {
        self.inner.evaluate(manifold, p, need)
    }

    fn gradient(&self, manifold: &M, p: &M::Point, cache: &mut O::Cache) -> Result<M::Tangent> {
        self.inner.gradient(manifold, p, cache)
    }

    fn hessian(
        &self,
        manifold: &M,
        p: &M::Point,
        cache: &mut O::Cache,
        v: &M::Tangent,
    ) -> Result<Option<M::Tangent>> {
        self.inner.hessian(manifold, p, cache, v)
    }

    fn precondition(
        &self,
        manifold: &M,
        p: &M::Point,
        _: &O::Cache,
        v: &M::Tangent,
    ) -> Result<Option<M::Tangent>> {
        self.apply(manifold, p, v)
    }

    fn resolution(&self, cost: M::Scalar) -> M::Scalar {
        self.inner.resolution(cost)
    }
}

impl<M: Embedded, F: VectorFunction<M>, P: Fn(&M::Point, &M::Ambient) -> M::Ambient> VectorFunction<M>
    for Preconditioned<F, P>
{
    fn values(&self, manifold: &M, p: &M::Point) -> Result<Vec<M::Scalar>> {
        self.inner.values(manifold, p)
    }

    fn weighted_gradient(&self, manifold: &M, p: &M::Point, weights: &[M::Scalar]) -> Result<M::Tangent> {
        self.inner.weighted_gradient(manifold, p, weights)
    }

    fn derivative(&self, manifold: &M, p: &M::Point, v: &M::Tangent) -> Result<Option<Vec<M::Scalar>>> {
        self.inner.derivative(manifold, p, v)
    }

    fn precondition(&self, manifold: &M, p: &M::Point, v: &M::Tangent) -> Result<Option<M::Tangent>> {
        self.apply(manifold, p, v)
    }
}
