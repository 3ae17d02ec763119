//! Objectives made of closures.

use crate::{Embedded, Manifold, Need, Objective, Result};

type Function<'a, P, T> = Box<dyn Fn(&P) -> T + Send + Sync + 'a>;
type Product<'a, P, V> = Box<dyn Fn(&P, &V) -> V + Send + Sync + 'a>;

enum FirstOrder<'a, P, S, G> {
    Apart(Function<'a, P, S>, Function<'a, P, G>),
    Joint(Function<'a, P, (S, G)>),
}

/// An objective from a cost and its ordinary, **Euclidean** gradient. The manifold converts the derivatives.
pub struct EuclideanObjective<'a, M: Embedded> {
    first_order: FirstOrder<'a, M::Point, M::Scalar, M::Ambient>,
    hessian: Option<Product<'a, M::Point, M::Ambient>>,
}

/// What a [`EuclideanObjective`] remembers of a point.
pub struct EuclideanCache<M: Embedded> {
    gradient: Option<M::Ambient>,
    hessian: M::HessianCache,
}

impl<'a, M: Embedded> EuclideanObjective<'a, M> {
    /// From two closures. The manifold tells the compiler their argument types.
    pub fn new(
        _manifold: &M,
        cost: impl Fn(&M::Point) -> M::Scalar + Send + Sync + 'a,
        euclidean_gradient: impl Fn(&M::Point) -> M::Ambient + Send + Sync + 'a,
    ) -> Self {
        Self { first_order: FirstOrder::Apart(Box::new(cost), Box::new(euclidean_gradient)), hessian: None }
    }

    /// From one closure that returns the cost and the Euclidean gradient, for when they share their work.
    pub fn joint(
        _manifold: &M,
        cost_and_gradient: impl Fn(&M::Point) -> (M::Scalar, M::Ambient) + Send + Sync + 'a,
    ) -> Self {
        Self { first_order: FirstOrder::Joint(Box::new(cost_and_gradient)), hessian: None }
    }

    /// Adds the Euclidean Hessian, as a closure of the point and the vector that it is applied to.
    #[must_use]
    pub fn with_hessian(
        mut self,
        euclidean_hessian: impl Fn(&M::Point, &M::Ambient) -> M::Ambient + Send + Sync + 'a,
    ) -> Self {
        self.hessian = Some(Box::new(euclidean_hessian));
        self
    }

    fn euclidean_gradient<'c>(&self, p: &M::Point, cache: &'c mut Option<M::Ambient>) -> &'c M::Ambient {
        cache.get_or_insert_with(|| match &self.first_order {
            FirstOrder::Apart(_, gradient) => gradient(p),
            FirstOrder::Joint(both) => both(p).1,
        })
    }
}

impl<M: Embedded> Objective<M> for EuclideanObjective<'_, M> {
    type Cache = EuclideanCache<M>;

    fn evaluate(&self, _: &M, p: &M::Point, _: Need) -> Result<(M::Scalar, Self::Cache)> {
        let (cost, gradient) = match &self.first_order {
            FirstOrder::Apart(cost, _) => (cost(p), None),
            FirstOrder::Joint(both) => {
                let (cost, gradient) = both(p);
                (cost, Some(gradient))
            }
        };
        Ok((cost, EuclideanCache { gradient, hessian: Default::default() }))
    }

    fn gradient(&self, manifold: &M, p: &M::Point, cache: &mut Self::Cache) -> Result<M::Tangent> {
        manifold.riemannian_gradient(p, self.euclidean_gradient(p, &mut cache.gradient))
    }

    fn hessian(
        &self,
        manifold: &M,
        p: &M::Point,
        cache: &mut Self::Cache,
        v: &M::Tangent,
    ) -> Result<Option<M::Tangent>> {
        let Some(hessian) = &self.hessian else { return Ok(None) };
        let hessian_v = hessian(p, &manifold.to_ambient(p, v));
        manifold
            .riemannian_hessian(
                p,
                self.euclidean_gradient(p, &mut cache.gradient),
                &hessian_v,
                v,
                &mut cache.hessian,
            )
            .map(Some)
    }
}

/// An objective from a cost and its **Riemannian** gradient, which must be a tangent vector.
pub struct RiemannianObjective<'a, M: Manifold> {
    cost: Function<'a, M::Point, M::Scalar>,
    gradient: Function<'a, M::Point, M::Tangent>,
    hessian: Option<Product<'a, M::Point, M::Tangent>>,
}

impl<'a, M: Manifold> RiemannianObjective<'a, M> {
    /// From two closures. The manifold tells the compiler their argument types.
    pub fn new(
        _manifold: &M,
        cost: impl Fn(&M::Point) -> M::Scalar + Send + Sync + 'a,
        riemannian_gradient: impl Fn(&M::Point) -> M::Tangent + Send + Sync + 'a,
    ) -> Self {
        Self { cost: Box::new(cost), gradient: Box::new(riemannian_gradient), hessian: None }
    }

    /// Adds the Riemannian Hessian, as a closure of the point and the vector that it is applied to.
    #[must_use]
    pub fn with_hessian(
        mut self,
        riemannian_hessian: impl Fn(&M::Point, &M::Tangent) -> M::Tangent + Send + Sync + 'a,
    ) -> Self {
        self.hessian = Some(Box::new(riemannian_hessian));
        self
    }
}

impl<M: Manifold> Objective<M> for RiemannianObjective<'_, M> {
    type Cache = ();

    fn evaluate(&self, _: &M, p: &M::Point, _: Need) -> Result<(M::Scalar, ())> {
        Ok(((self.cost)(p), ()))
    }

    fn gradient(&self, manifold: &M, p: &M::Point, (): &mut ()) -> Result<M::Tangent> {
        well_shaped(manifold, p, (self.gradient)(p))
    }

    fn hessian(&self, manifold: &M, p: &M::Point, (): &mut (), v: &M::Tangent) -> Result<Option<M::Tangent>> {
        self.hessian.as_ref().map(|hessian| well_shaped(manifold, p, hessian(p, v))).transpose()
    }
}

/// Only the shape is held against `v`: near a minimiser, rounding alone can make most of it normal.
fn well_shaped<M: Manifold>(manifold: &M, p: &M::Point, v: M::Tangent) -> Result<M::Tangent> {
    manifold.tangent_defect(p, &v).map(|_| v)
}
