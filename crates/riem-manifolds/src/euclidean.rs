use faer::Col;
use riem_core::{
    CurvatureBound, Embedded, Exponential, Logarithm, Manifold, OpenSet, ParallelTransport, Projection,
    Random, Result, Sample,
};

use crate::Scalar;
use crate::entries::{Entries, finite, normal_vector};
use crate::shape::{entrywise_vectors, shaped_manifold};

shaped_manifold! {
    /// The vectors of length `n`, with the dot product.
    ///
    /// **Accuracy.** Everything is right to rounding, at any scale short of overflow.
    Euclidean
}

impl Euclidean {
    /// The space of `n` coordinates, in `f64`.
    pub fn new(n: usize) -> Self {
        Self::of_shape(n, 1)
    }
}

impl<T: Scalar> Manifold for Euclidean<T> {
    entrywise_vectors!(Col<T>, Col<T>, dot);

    fn dimension(&self) -> usize {
        self.shape.rows
    }

    fn retract(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        self.shape.require_tangent(p, v)?;
        finite(p.plus(T::one(), v))
    }

    fn transport(&self, _: &Col<T>, _: &Col<T>, _: &Col<T>, _: &mut [Col<T>]) -> Result<()> {
        Ok(())
    }

    fn validate(&self, p: &Col<T>) -> Result<()> {
        self.shape.require_point(p)
    }

    fn tangent_defect(&self, _: &Col<T>, v: &Col<T>) -> Result<T> {
        self.shape.require("the tangent vector", v).map(|()| T::zero())
    }
}

impl<T: Scalar> Exponential for Euclidean<T> {
    fn exp(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        self.retract(p, v)
    }
}

impl<T: Scalar> Logarithm for Euclidean<T> {
    fn log(&self, p: &Col<T>, q: &Col<T>) -> Result<Col<T>> {
        self.validate(p).and(self.validate(q))?;
        finite(q.plus(-T::one(), p))
    }

    fn distance(&self, p: &Col<T>, q: &Col<T>) -> Result<T> {
        Ok(self.log(p, q)?.length())
    }

    fn squared_distance_hessian(&self, _: &Col<T>, _: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        Ok(v.clone())
    }
}

impl<T: Scalar> ParallelTransport for Euclidean<T> {}

impl<T: Scalar> CurvatureBound for Euclidean<T> {
    fn curvature_lower_bound(&self) -> T {
        T::zero()
    }
}

impl<T: Scalar> Embedded for Euclidean<T> {
    type Ambient = Col<T>;
    type HessianCache = ();

    fn to_ambient(&self, _: &Col<T>, v: &Col<T>) -> Col<T> {
        v.clone()
    }

    fn riemannian_gradient(&self, _: &Col<T>, gradient: &Col<T>) -> Result<Col<T>> {
        self.shape.require("the Euclidean gradient", gradient).map(|()| gradient.clone())
    }

    fn riemannian_hessian(
        &self,
        _: &Col<T>,
        _: &Col<T>,
        hessian_v: &Col<T>,
        _: &Col<T>,
        (): &mut Self::HessianCache,
    ) -> Result<Col<T>> {
        self.shape.require("the Hessian product", hessian_v).map(|()| hessian_v.clone())
    }
}

impl<T: Scalar> Projection for Euclidean<T> {
    fn project_point(&self, rough: &Col<T>) -> Result<Col<T>> {
        self.validate(rough).map(|()| rough.clone())
    }
}

impl<T: Scalar> OpenSet for Euclidean<T> {
    fn euclidean_gradient(&self, _: &Col<T>, gradient: &Col<T>) -> Col<T> {
        gradient.clone()
    }

    fn dot(&self, a: &Col<T>, b: &Col<T>) -> T {
        a.dot(b)
    }

    fn sup_norm(&self, a: &Col<T>) -> T {
        a.norm_max()
    }

    fn step_to_boundary(&self, _: &Col<T>, _: &Col<T>) -> Result<T> {
        Ok(T::infinity())
    }

    fn euclidean_step(&self, p: &Col<T>, t: T, gradient: &Col<T>) -> Result<Col<T>> {
        self.retract(p, &self.scaled(-t, gradient))
    }
}

impl<T: Scalar> Sample for Euclidean<T> {
    fn random_point(&self, random: &mut Random) -> Col<T> {
        normal_vector(self.shape.rows, random)
    }

    fn random_tangent(&self, _: &Col<T>, random: &mut Random) -> Col<T> {
        normal_vector(self.shape.rows, random)
    }
}
