use std::marker::PhantomData;

use faer::Col;
use riem_core::{
    CurvatureBound, Embedded, Exponential, Logarithm, Manifold, OpenSet, ParallelTransport, Random, Result,
    Sample,
};

use crate::Scalar;
use crate::entries::{Entries, entrywise_arithmetic, finite, normal_vector};

/// The vectors of length `n`, with the dot product.
#[derive(Clone, Copy, Debug)]
pub struct Euclidean<T = f64> {
    n: usize,
    scalar: PhantomData<T>,
}

impl Euclidean {
    /// The space of `n` coordinates, in `f64`.
    pub fn new(n: usize) -> Self {
        Self { n, scalar: PhantomData }
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Euclidean<T> {
        Euclidean { n: self.n, scalar: PhantomData }
    }
}

impl<T: Scalar> Manifold for Euclidean<T> {
    type Scalar = T;
    type Point = Col<T>;
    type Tangent = Col<T>;

    fn dimension(&self) -> usize {
        self.n
    }

    fn inner(&self, _: &Col<T>, u: &Col<T>, v: &Col<T>) -> T {
        u.dot(v)
    }

    fn zero(&self, _: &Col<T>) -> Col<T> {
        Col::zeros(self.n)
    }

    entrywise_arithmetic!();

    fn retract(&self, p: &Col<T>, v: &Col<T>) -> Result<Col<T>> {
        p.require_shape("the point", self.n, 1)?;
        self.tangent_defect(p, v)?;
        finite(p.plus(T::one(), v))
    }

    fn transport(&self, _: &Col<T>, _: &Col<T>, _: &Col<T>, _: &mut [Col<T>]) -> Result<()> {
        Ok(())
    }

    fn validate(&self, p: &Col<T>) -> Result<()> {
        p.require_point(self.n, 1)
    }

    fn tangent_defect(&self, _: &Col<T>, v: &Col<T>) -> Result<T> {
        v.require_shape("the tangent vector", self.n, 1).map(|()| T::zero())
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
        gradient.require_shape("the Euclidean gradient", self.n, 1).map(|()| gradient.clone())
    }

    fn riemannian_hessian(
        &self,
        _: &Col<T>,
        _: &Col<T>,
        hessian_v: &Col<T>,
        _: &Col<T>,
        (): &mut Self::HessianCache,
    ) -> Result<Col<T>> {
        hessian_v.require_shape("the Hessian product", self.n, 1).map(|()| hessian_v.clone())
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
        normal_vector(self.n, random)
    }

    fn random_tangent(&self, _: &Col<T>, random: &mut Random) -> Col<T> {
        normal_vector(self.n, random)
    }
}
