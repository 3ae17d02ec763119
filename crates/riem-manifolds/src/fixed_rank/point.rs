use faer::{Col, Mat};
use riem_core::{Error, Result};
use riem_kernels::dense::scale_columns;
use riem_kernels::threaded::{minus_product, product};

use super::implicit::ImplicitMatrix;
use super::pattern::Pattern;
use crate::Scalar;
use crate::entries::{Entries, require};
use crate::orthonormal::{self, cross};
use crate::shape::Shape;

/// A matrix of low rank, kept as its singular value decomposition `U·diag(s)·Vᵀ`.
#[derive(Clone, Debug)]
pub struct LowRank<T = f64> {
    pub(super) u: Mat<T>,
    pub(super) s: Col<T>,
    pub(super) v: Mat<T>,
}

/// A tangent vector `U·M·Vᵀ + L·Vᵀ + U·Rᵀ` at a [`LowRank`] point, where `UᵀL = 0` and `VᵀR = 0`.
/// [`Embedded::to_ambient`](crate::Embedded::to_ambient) gives it as a matrix.
#[derive(Clone, Debug)]
pub struct LowRankTangent<T = f64> {
    pub(super) middle: Mat<T>,
    pub(super) left: Mat<T>,
    pub(super) right: Mat<T>,
}

/// The part of `a` that is orthogonal to `frame`.
pub(super) fn outside<T: Scalar>(frame: &Mat<T>, a: Mat<T>) -> Mat<T> {
    let inside = cross(frame, &a);
    minus_product(a, frame, &inside)
}

fn side_by_side<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    let mut both = Mat::zeros(a.nrows(), a.ncols() + b.ncols());
    both.subcols_mut(0, a.ncols()).copy_from(a);
    both.subcols_mut(a.ncols(), b.ncols()).copy_from(b);
    both
}

impl<T: Scalar> LowRank<T> {
    /// From `u` and `v` with orthonormal columns, and one positive value for each column.
    pub fn new(u: Mat<T>, s: Col<T>, v: Mat<T>) -> Result<Self> {
        for frame in [&u, &v] {
            orthonormal::validate(Shape::new(frame.nrows(), s.nrows()), frame)?;
        }
        let is_positive = s.iter().all(|value| value.is_normal() && *value > T::zero());
        require(
            is_positive,
            "the singular values must be positive and finite; call project_point, or lower the rank",
        )?;
        Ok(Self { u, s, v })
    }

    /// The left singular vectors, as columns.
    pub fn u(&self) -> &Mat<T> {
        &self.u
    }

    /// The singular values. After a step they descend.
    pub fn s(&self) -> &Col<T> {
        &self.s
    }

    /// The right singular vectors, as columns.
    pub fn v(&self) -> &Mat<T> {
        &self.v
    }

    fn left(&self) -> Mat<T> {
        scale_columns(self.u.as_ref(), |k| self.s[k])
    }

    /// The entries at the positions of `pattern`, in their order.
    pub fn entries(&self, pattern: &Pattern) -> Result<Col<T>> {
        Error::require_shape("the pattern", pattern.shape, (self.u.nrows(), self.v.nrows()))?;
        Ok(pattern.entries_of(&self.left(), &self.v))
    }

    /// The whole matrix.
    pub fn to_dense(&self) -> Mat<T> {
        product(self.left().as_ref(), self.v.transpose())
    }

    /// A Euclidean gradient here, from a cost's derivatives with respect to `u`, `s` and `v`. It serves for the
    /// Riemannian gradient, but not for Hessian products. The cost must depend on the matrix alone.
    pub fn gradient_from_factors(&self, du: &Mat<T>, ds: &Col<T>, dv: &Mat<T>) -> Result<ImplicitMatrix<T>> {
        let (s, k) = (&self.s, self.s.nrows());
        du.require_shape("the derivative by u", self.u.nrows(), k)?;
        ds.require_shape("the derivative by s", k, 1).and(dv.require_shape(
            "the derivative by v",
            self.v.nrows(),
            k,
        ))?;
        let (a, b) = (cross(&self.u, du), cross(&self.v, dv));
        let rounding = T::of(64.0) * T::epsilon() * (du.length() + dv.length());
        let middle = Mat::from_fn(k, k, |i, j| {
            if i == j {
                return ds[i];
            }
            // Turning `u` and `v` together changes the matrix only by the gap between two singular values. Where that
            // tells too little, the derivative by `u` alone is right for a cost that multiplies the factors out.
            let (turn_u, turn_v, gap) = (a[(i, j)] - a[(j, i)], b[(i, j)] - b[(j, i)], s[j] - s[i]);
            let plain = a[(i, j)] / s[j] + a[(j, i)] / s[i];
            let is_plain =
                (turn_u + turn_v - plain * gap).abs() <= rounding || gap.abs() <= T::epsilon().sqrt() * s[i];
            let symmetric = if is_plain { plain } else { (turn_u + turn_v) / gap };
            (symmetric + (turn_u - turn_v) / (s[i] + s[j])) / T::of(2.0)
        });
        let (left, right) =
            (self.over_values(outside(&self.u, du.clone())), self.over_values(outside(&self.v, dv.clone())));
        Ok(self.matrix_of(&LowRankTangent { middle, left, right }))
    }

    /// `a·diag(s)⁻¹`.
    pub(super) fn over_values(&self, a: Mat<T>) -> Mat<T> {
        scale_columns(a.as_ref(), |k| self.s[k].recip())
    }

    /// Two factors of the matrix that `v` stands for.
    pub(super) fn factors_of(&self, v: &LowRankTangent<T>) -> [Mat<T>; 2] {
        let first = product(self.u.as_ref(), v.middle.as_ref()).plus(T::one(), &v.left);
        [side_by_side(&first, &self.u), side_by_side(&self.v, &v.right)]
    }

    pub(super) fn matrix_of(&self, v: &LowRankTangent<T>) -> ImplicitMatrix<T> {
        let [left, right] = self.factors_of(v);
        ImplicitMatrix::of_factors(left, right)
    }

    pub(super) fn tangent_part(&self, z: &ImplicitMatrix<T>) -> LowRankTangent<T> {
        let [zv, ztu] = z.products(&self.v, &self.u);
        let middle = cross(&self.u, &zv);
        LowRankTangent { left: minus_product(zv, &self.u, &middle), right: outside(&self.v, ztu), middle }
    }
}

impl<T: Scalar> LowRankTangent<T> {
    pub(super) fn parts(&self) -> [&Mat<T>; 3] {
        [&self.middle, &self.left, &self.right]
    }

    pub(super) fn parts_mut(&mut self) -> [&mut Mat<T>; 3] {
        [&mut self.middle, &mut self.left, &mut self.right]
    }

    /// The transposes of `M`, `L` and `R`, side by side.
    pub(crate) fn coordinates(&self) -> Mat<T> {
        let [middle, left, right] = self.parts().map(|part| part.transpose().to_owned());
        side_by_side(&side_by_side(&middle, &left), &right)
    }
}
