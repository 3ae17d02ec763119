use std::marker::PhantomData;

use faer::Mat;
use riem_core::{CurvatureBound, Embedded, Exponential, Logarithm, Manifold, Random, Result, Sample};
use riem_kernels::dense::{compose, eigen, scale_columns, svd};
use riem_kernels::threaded::{minus_product, product};

use crate::entries::{Entries, entrywise_arithmetic, normal_matrix, ratio, require};
use crate::orthonormal::{self, cross, orthonormalise, random_frame, require_tall};
use crate::{HessianCache, Scalar};

/// The subspaces of one dimension, each given by any matrix whose orthonormal columns span it.
///
/// A cost must depend on the span alone. Tangent vectors at `X` are the `V` with `XᵀV = 0`, and distance is the
/// norm of the principal angles. Steps are QR retractions and transport is projection.
#[derive(Clone, Copy, Debug)]
pub struct Grassmann<T = f64> {
    rows: usize,
    columns: usize,
    scalar: PhantomData<T>,
}

impl Grassmann {
    /// The subspaces of dimension `columns` in a space of dimension `rows`, in `f64`. Needs `1 ≤ columns ≤ rows`.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        require_tall(rows, columns).map(|()| Self { rows, columns, scalar: PhantomData })
    }

    /// The same manifold in another scalar type.
    pub fn cast<T: Scalar>(self) -> Grassmann<T> {
        Grassmann { rows: self.rows, columns: self.columns, scalar: PhantomData }
    }
}

/// How one subspace lies against another.
struct Principal<T> {
    angles: Vec<T>,
    /// For each angle, the direction in which it opens, with the length of its sine.
    openings: Mat<T>,
    /// For each angle, the combination of the first basis that it starts from.
    coefficients: Mat<T>,
}

impl<T: Scalar> Grassmann<T> {
    fn require_shapes(&self, p: &Mat<T>, what: &'static str, v: &Mat<T>) -> Result<()> {
        p.require_shape("the point", self.rows, self.columns).and(v.require_shape(
            what,
            self.rows,
            self.columns,
        ))
    }

    fn principal(&self, p: &Mat<T>, q: &Mat<T>) -> Result<Principal<T>> {
        self.validate(p).and(self.validate(q))?;
        let cosines = svd(cross(p, q).as_ref())?;
        let openings = project(p, &product(q.as_ref(), cosines.v.as_ref()));
        // Sine and cosine together keep every angle accurate, near 0 as near π/2.
        let angles = (0..self.columns).map(|k| openings.col(k).norm_l2().atan2(cosines.values[k])).collect();
        Ok(Principal { angles, openings, coefficients: cosines.u })
    }
}

fn project<T: Scalar>(p: &Mat<T>, v: &Mat<T>) -> Mat<T> {
    minus_product(v.clone(), p, &cross(p, v))
}

impl<T: Scalar> Manifold for Grassmann<T> {
    type Scalar = T;
    type Point = Mat<T>;
    type Tangent = Mat<T>;

    fn dimension(&self) -> usize {
        self.columns * (self.rows - self.columns)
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
        self.require_shapes(p, "the tangent vector", v).map(|()| cross(p, v).length())
    }
}

impl<T: Scalar> Exponential for Grassmann<T> {
    fn exp(&self, p: &Mat<T>, v: &Mat<T>) -> Result<Mat<T>> {
        self.require_shapes(p, "the tangent vector", v)?;
        let squares = eigen(cross(v, v).as_ref())?;
        let angle = |k: usize| squares.values[k].max(T::zero()).sqrt();
        let cosine = compose(squares.vectors.as_ref(), |k| angle(k).cos());
        let sine = compose(squares.vectors.as_ref(), |k| ratio(angle(k).sin(), angle(k)));
        orthonormalise(
            product(p.as_ref(), cosine.as_ref()).plus(T::one(), &product(v.as_ref(), sine.as_ref())),
        )
    }
}

impl<T: Scalar> Logarithm for Grassmann<T> {
    fn log(&self, p: &Mat<T>, q: &Mat<T>) -> Result<Mat<T>> {
        let Principal { angles, openings, coefficients } = self.principal(p, q)?;
        let unique = angles.iter().all(|&angle| angle < T::FRAC_PI_2() - T::epsilon() * T::of(8.0));
        require(unique, "subspaces with a principal angle of π/2 have no unique logarithm")?;
        let stretched = scale_columns(openings.as_ref(), |k| ratio(angles[k], angles[k].sin()));
        Ok(product(stretched.as_ref(), coefficients.transpose()))
    }

    fn distance(&self, p: &Mat<T>, q: &Mat<T>) -> Result<T> {
        Ok(self.principal(p, q)?.angles.into_iter().fold(T::zero(), T::hypot))
    }
}

impl<T: Scalar> CurvatureBound for Grassmann<T> {
    fn curvature_lower_bound(&self) -> T {
        T::zero()
    }
}

impl<T: Scalar> Embedded for Grassmann<T> {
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
        Ok(project(p, &minus_product(hessian_v.clone(), v, cache.get_or(|| cross(p, gradient)))))
    }
}

impl<T: Scalar> Sample for Grassmann<T> {
    fn random_point(&self, random: &mut Random) -> Mat<T> {
        random_frame(self.rows, self.columns, random)
    }

    fn random_tangent(&self, p: &Mat<T>, random: &mut Random) -> Mat<T> {
        project(p, &project(p, &normal_matrix(self.rows, self.columns, random)))
    }
}
