mod point;
mod step;

use std::marker::PhantomData;

use faer::Mat;
pub use point::{SpdPoint, SpdTangent};
use riem_core::{
    CurvatureBound, Embedded, Exponential, Logarithm, Manifold, OpenSet, ParallelTransport, Random, Result,
    Sample,
};
use riem_kernels::dense::{
    compose, congruence, eigenvalues, graded_svd, product, scale_columns, symmetric_part,
};
use step::Step;

use crate::entries::{Entries, entrywise_arithmetic, normal_matrix, ratio, require};
use crate::orthonormal::random_frame;
use crate::{HessianCache, Scalar};

/// The symmetric positive definite matrices, under the affine-invariant metric `⟨U, V⟩ = tr(X⁻¹U X⁻¹V)`.
/// Its sectional curvature lies in [−½, 0].
#[derive(Clone, Copy, Debug)]
pub struct Spd<T = f64> {
    n: usize,
    scalar: PhantomData<T>,
}

impl Spd {
    /// The `n × n` matrices, in `f64`.
    pub fn new(n: usize) -> Self {
        Self { n, scalar: PhantomData }
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Spd<T> {
        Spd { n: self.n, scalar: PhantomData }
    }
}

impl<T: Scalar> Entries<T> for SpdTangent<T> {
    fn view(&self) -> faer::MatRef<'_, T> {
        self.0.as_ref()
    }

    fn view_mut(&mut self) -> faer::MatMut<'_, T> {
        self.0.as_mut()
    }
}

impl<T: Scalar> Spd<T> {
    /// The eigenvectors and log-eigenvalues of `q` whitened by `p`. They come from the SVD of its factor, whose
    /// condition number is the square root of the matrix's.
    fn relative(&self, p: &SpdPoint<T>, q: &SpdPoint<T>) -> Result<(Mat<T>, Vec<T>)> {
        self.validate(p).and(self.validate(q))?;
        let svd = graded_svd(product(p.inverse_factor().as_ref(), q.factor().as_ref()).as_ref())?;
        let logs: Vec<T> = svd.values.iter().map(|value| T::of(2.0) * value.ln()).collect();
        require(logs.iter().all(|log| log.is_finite()), "the matrices are too far apart to compare")?;
        Ok((svd.u, logs))
    }
}

impl<T: Scalar> Manifold for Spd<T> {
    type Scalar = T;
    type Point = SpdPoint<T>;
    type Tangent = SpdTangent<T>;

    fn dimension(&self) -> usize {
        self.n * (self.n + 1) / 2
    }

    fn inner(&self, _: &SpdPoint<T>, u: &SpdTangent<T>, v: &SpdTangent<T>) -> T {
        u.dot(v)
    }

    fn zero(&self, _: &SpdPoint<T>) -> SpdTangent<T> {
        SpdTangent(Mat::zeros(self.n, self.n))
    }

    entrywise_arithmetic!();

    fn retract(&self, p: &SpdPoint<T>, v: &SpdTangent<T>) -> Result<SpdPoint<T>> {
        self.validate(p).and(self.tangent_defect(p, v))?;
        SpdPoint::from_lower(product(p.factor().as_ref(), Step::new(&v.0)?.factor()?.as_ref()))
    }

    fn transport(
        &self,
        _: &SpdPoint<T>,
        step: &SpdTangent<T>,
        _: &SpdPoint<T>,
        vectors: &mut [SpdTangent<T>],
    ) -> Result<()> {
        let rotation = Step::new(&step.0)?.rotation()?;
        vectors.iter_mut().for_each(|v| v.0 = congruence(rotation.transpose(), v.0.as_ref()));
        Ok(())
    }

    fn validate(&self, p: &SpdPoint<T>) -> Result<()> {
        p.factor().require_shape("the point", self.n, self.n)
    }

    fn tangent_defect(&self, _: &SpdPoint<T>, v: &SpdTangent<T>) -> Result<T> {
        v.require_shape("the tangent vector", self.n, self.n).map(|()| T::zero())
    }
}

impl<T: Scalar> Exponential for Spd<T> {
    fn exp(&self, p: &SpdPoint<T>, v: &SpdTangent<T>) -> Result<SpdPoint<T>> {
        self.retract(p, v)
    }
}

impl<T: Scalar> Logarithm for Spd<T> {
    fn log(&self, p: &SpdPoint<T>, q: &SpdPoint<T>) -> Result<SpdTangent<T>> {
        let (vectors, logs) = self.relative(p, q)?;
        Ok(SpdTangent(compose(vectors.as_ref(), |k| logs[k])))
    }

    fn distance(&self, p: &SpdPoint<T>, q: &SpdPoint<T>) -> Result<T> {
        Ok(self.relative(p, q)?.1.into_iter().fold(T::zero(), T::hypot))
    }

    fn squared_distance_hessian(
        &self,
        p: &SpdPoint<T>,
        q: &SpdPoint<T>,
        v: &SpdTangent<T>,
    ) -> Result<SpdTangent<T>> {
        self.tangent_defect(p, v)?;
        let (vectors, logs) = self.relative(p, q)?;
        let rotated = congruence(vectors.transpose(), v.0.as_ref());
        let stretched = Mat::from_fn(self.n, self.n, |j, k| {
            let delta = (logs[j] - logs[k]) * T::of(0.5);
            rotated[(j, k)] * ratio(delta, delta.tanh())
        });
        Ok(SpdTangent(congruence(vectors.as_ref(), stretched.as_ref())))
    }
}

impl<T: Scalar> ParallelTransport for Spd<T> {}

impl<T: Scalar> CurvatureBound for Spd<T> {
    fn curvature_lower_bound(&self) -> T {
        T::of(-0.5)
    }
}

impl<T: Scalar> Embedded for Spd<T> {
    type Ambient = Mat<T>;
    type HessianCache = HessianCache<T>;

    fn to_ambient(&self, p: &SpdPoint<T>, v: &SpdTangent<T>) -> Mat<T> {
        congruence(p.factor().as_ref(), v.0.as_ref())
    }

    fn riemannian_gradient(&self, p: &SpdPoint<T>, gradient: &Mat<T>) -> Result<SpdTangent<T>> {
        self.validate(p).and(gradient.require_shape("the Euclidean gradient", self.n, self.n))?;
        Ok(SpdTangent(congruence(p.factor().transpose(), gradient.as_ref())))
    }

    fn riemannian_hessian(
        &self,
        p: &SpdPoint<T>,
        gradient: &Mat<T>,
        hessian_v: &Mat<T>,
        v: &SpdTangent<T>,
        cache: &mut Self::HessianCache,
    ) -> Result<SpdTangent<T>> {
        hessian_v.require_shape("the Hessian product", self.n, self.n)?;
        self.validate(p).and(gradient.require_shape("the Euclidean gradient", self.n, self.n))?;
        let whitened = cache.get_or(|| congruence(p.factor().transpose(), gradient.as_ref()));
        let connection = product(v.0.as_ref(), whitened.as_ref());
        Ok(self
            .riemannian_gradient(p, hessian_v)?
            .plus(T::one(), &SpdTangent(symmetric_part(connection.as_ref()))))
    }
}

impl<T: Scalar> OpenSet for Spd<T> {
    fn euclidean_gradient(&self, p: &SpdPoint<T>, gradient: &SpdTangent<T>) -> Mat<T> {
        congruence(p.inverse_factor().transpose(), gradient.0.as_ref())
    }

    fn dot(&self, a: &Mat<T>, b: &Mat<T>) -> T {
        a.dot(b)
    }

    fn sup_norm(&self, a: &Mat<T>) -> T {
        // An overflow must not pass for a small norm, as `max` would let a NaN do.
        let sums = a.row_iter().map(|row| row.iter().map(|x| x.abs()).sum::<T>());
        sums.map(|sum| if sum.is_nan() { T::infinity() } else { sum }).fold(T::zero(), T::max)
    }

    fn step_to_boundary(&self, p: &SpdPoint<T>, gradient: &Mat<T>) -> Result<T> {
        let fastest = eigenvalues(p.tangent(gradient.as_ref())?.0.as_ref())?.pop().unwrap_or(T::zero());
        Ok(if fastest > T::zero() { fastest.recip() } else { T::infinity() })
    }

    fn euclidean_step(&self, p: &SpdPoint<T>, t: T, gradient: &Mat<T>) -> Result<SpdPoint<T>> {
        self.validate(p).and(gradient.require_shape("the Euclidean gradient", self.n, self.n))?;
        SpdPoint::new(p.matrix().plus(-t, &symmetric_part(gradient.as_ref())).as_ref())
    }
}

impl<T: Scalar> Sample for Spd<T> {
    /// A uniformly random eigenbasis, with log-eigenvalues uniform in (−1, 1).
    fn random_point(&self, random: &mut Random) -> SpdPoint<T> {
        let roots: Vec<T> = (0..self.n).map(|_| T::of(random.uniform(-0.5, 0.5).exp())).collect();
        let factor = scale_columns(random_frame::<T>(self.n, self.n, random).as_ref(), |k| roots[k]);
        SpdPoint::from_factor(factor.as_ref()).expect("the eigenvalues lie between 1/e and e")
    }

    fn random_tangent(&self, _: &SpdPoint<T>, random: &mut Random) -> SpdTangent<T> {
        SpdTangent(symmetric_part(normal_matrix(self.n, self.n, random).as_ref()))
    }
}
