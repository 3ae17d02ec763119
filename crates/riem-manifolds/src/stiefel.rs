use std::marker::PhantomData;

use faer::Mat;
use riem_core::{Embedded, Exponential, Manifold, Random, Result, Sample};
use riem_kernels::dense::{exponential, symmetric_part};
use riem_kernels::threaded::{minus_product, product};

use crate::entries::{Entries, entrywise_arithmetic, normal_matrix};
use crate::orthonormal::{self, cross, orthonormalise, random_frame, require_tall};
use crate::{HessianCache, Scalar};

/// The matrices with orthonormal columns, under the metric `tr(UᵀV)`.
///
/// Steps are QR retractions and transport is projection. The logarithm has no closed form and is not offered.
#[derive(Clone, Copy, Debug)]
pub struct Stiefel<T = f64> {
    rows: usize,
    columns: usize,
    scalar: PhantomData<T>,
}

impl Stiefel {
    /// The `rows × columns` matrices, in `f64`. Needs `1 ≤ columns ≤ rows`.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        require_tall(rows, columns).map(|()| Self { rows, columns, scalar: PhantomData })
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Stiefel<T> {
        Stiefel { rows: self.rows, columns: self.columns, scalar: PhantomData }
    }
}

impl<T: Scalar> Stiefel<T> {
    fn require_shapes(&self, p: &Mat<T>, what: &'static str, v: &Mat<T>) -> Result<()> {
        p.require_shape("the point", self.rows, self.columns).and(v.require_shape(
            what,
            self.rows,
            self.columns,
        ))
    }
}

fn normal_part<T: Scalar>(p: &Mat<T>, v: &Mat<T>) -> Mat<T> {
    symmetric_part(cross(p, v).as_ref())
}

fn project<T: Scalar>(p: &Mat<T>, v: &Mat<T>) -> Mat<T> {
    minus_product(v.clone(), p, &normal_part(p, v))
}

impl<T: Scalar> Manifold for Stiefel<T> {
    type Scalar = T;
    type Point = Mat<T>;
    type Tangent = Mat<T>;

    fn dimension(&self) -> usize {
        self.rows * self.columns - self.columns * (self.columns + 1) / 2
    }

    fn inner(&self, _: &Mat<T>, u: &Mat<T>, v: &Mat<T>) -> T {
        u.dot(v)
    }

    fn zero(&self, _: &Mat<T>) -> Mat<T> {
        Mat::zeros(self.rows, self.columns)
    }

    entrywise_arithmetic!();

    fn retract(&self, p: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        orthonormalise(p.plus(T::one(), v))
    }

    fn transport(&self, _: &Mat<T>, _: &Mat<T>, to: &Mat<T>, vectors: &mut [Mat<T>]) -> Result<()> {
        vectors.iter_mut().for_each(|v| *v = project(to, v));
        Ok(())
    }

    fn validate(&self, p: &Mat<T>) -> Result<()> {
        orthonormal::validate(p, self.rows, self.columns)
    }

    fn tangent_defect(&self, p: &Mat<T>, v: &Mat<T>) -> Result<T> {
        self.require_shapes(p, "the tangent vector", v).map(|()| normal_part(p, v).length())
    }
}

impl<T: Scalar> Exponential for Stiefel<T> {
    /// Edelman, Arias and Smith's `[X V] exp([[A, −VᵀV], [I, A]]) [I; 0] exp(−A)`, where `A = XᵀV`.
    fn exp(&self, p: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        let (k, a, s) = (self.columns, cross(p, v), cross(v, v));
        let generator = Mat::from_fn(2 * k, 2 * k, |i, j| match (i < k, j < k) {
            (true, false) => -s[(i, j - k)],
            (false, true) => T::of(f64::from(i - k == j)),
            _ => a[(i % k, j % k)],
        });
        let flow = exponential(generator.as_ref())?;
        let mut moved = product(p.as_ref(), flow.submatrix(0, 0, k, k));
        moved.add_times(T::one(), &product(v.as_ref(), flow.submatrix(k, 0, k, k)));
        orthonormalise(product(moved.as_ref(), exponential(a.times(-T::one()).as_ref())?.as_ref()))
    }
}

impl<T: Scalar> Embedded for Stiefel<T> {
    type Ambient = Mat<T>;
    type HessianCache = HessianCache<T>;

    fn to_ambient(&self, _: &Mat<T>, v: &Mat<T>) -> Mat<T> {
        v.clone()
    }

    fn riemannian_gradient(&self, p: &Mat<T>, gradient: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the Euclidean gradient", gradient)?;
        // Near a minimiser the gradient is almost normal, and one projection leaves its rounding error behind.
        Ok(project(p, &project(p, gradient)))
    }

    fn riemannian_hessian(
        &self,
        p: &Mat<T>,
        gradient: &Mat<T>,
        hessian_v: &Mat<T>,
        v: &Mat<T>,
        cache: &mut Self::HessianCache,
    ) -> Result<Mat<T>> {
        self.require_shapes(p, "the Euclidean gradient", gradient)?;
        self.require_shapes(v, "the Hessian product", hessian_v)?;
        Ok(project(p, &minus_product(hessian_v.clone(), v, cache.get_or(|| normal_part(p, gradient)))))
    }
}

impl<T: Scalar> Sample for Stiefel<T> {
    fn random_point(&self, random: &mut Random) -> Mat<T> {
        random_frame(self.rows, self.columns, random)
    }

    fn random_tangent(&self, p: &Mat<T>, random: &mut Random) -> Mat<T> {
        project(p, &project(p, &normal_matrix(self.rows, self.columns, random)))
    }
}
