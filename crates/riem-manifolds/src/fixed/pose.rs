//! A rigid motion as a value.

use std::array::from_fn;
use std::ops::{Add, Mul, Neg};

use faer::{Mat, MatRef};
use riem_core::{Error, Result};

use super::Rotation;
use super::arrays::{NOT_FINITE, require_finite};
use crate::entries::require;

/// The rigid motion `x ↦ Rx + t` of the plane (`D` = 2) or of space (`D` = 3): a point of [`Se2`](crate::Se2) or
/// [`Se3`](crate::Se3).
///
/// `a * b` moves by `b` and then by `a`, so `a.inverse() * b` is the pose `b` as seen from `a`. The group's operations
/// also take other entries than `f64`, such as dual numbers.
///
/// ```
/// use riem_manifolds::{Pose, Rotation};
///
/// let robot = Pose { rotation: Rotation::from_angle(std::f64::consts::FRAC_PI_2), translation: [1.0, 0.0] };
/// let [ahead, left] = robot.inverse().apply([1.0, 3.0]);
/// assert!((ahead - 3.0).abs() < 1e-15 && left.abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose<const D: usize, T = f64> {
    /// `R`.
    pub rotation: Rotation<D, T>,
    /// `t`.
    pub translation: [T; D],
}

impl<const D: usize, T: Copy + Add<Output = T> + Mul<Output = T> + Neg<Output = T>> Pose<D, T> {
    /// The motion that undoes this one.
    #[must_use]
    #[inline]
    pub fn inverse(&self) -> Self {
        let rotation = self.rotation.inverse();
        Self { rotation, translation: rotation.apply(self.translation).map(Neg::neg) }
    }

    /// The point `x`, moved.
    #[inline]
    pub fn apply(&self, x: [T; D]) -> [T; D] {
        let turned = self.rotation.apply(x);
        from_fn(|i| turned[i] + self.translation[i])
    }

    /// The same motion with entries of another type.
    #[inline]
    pub fn cast<U: From<T>>(&self) -> Pose<D, U> {
        Pose { rotation: self.rotation.cast(), translation: self.translation.map(U::from) }
    }
}

impl<const D: usize, T: Copy + Add<Output = T> + Mul<Output = T> + Neg<Output = T>> Mul for Pose<D, T> {
    type Output = Self;

    #[inline]
    fn mul(self, first: Self) -> Self {
        Self { rotation: self.rotation * first.rotation, translation: self.apply(first.translation) }
    }
}

impl<const D: usize> Default for Pose<D> {
    fn default() -> Self {
        Self::identity()
    }
}

impl<const D: usize> Pose<D> {
    /// No motion.
    pub fn identity() -> Self {
        Self { rotation: Rotation::identity(), translation: [0.0; D] }
    }

    /// From the homogeneous matrix `[[R, t], [0, 1]]`.
    pub fn from_matrix(matrix: MatRef<'_, f64>) -> Result<Self> {
        Error::require_shape("the homogeneous matrix", matrix.shape(), (D + 1, D + 1))?;
        let is_affine = (0..=D).all(|j| matrix[(D, j)] == f64::from(j == D));
        require(
            is_affine,
            "the last row of a homogeneous matrix must be zeros and then 1; is it transposed?",
        )?;
        let translation = from_fn(|i| matrix[(i, D)]);
        require_finite(&translation, NOT_FINITE)?;
        Ok(Self { rotation: Rotation::from_matrix(matrix.submatrix(0, 0, D, D))?, translation })
    }

    /// Its homogeneous matrix.
    pub fn to_matrix(&self) -> Mat<f64> {
        Mat::from_fn(D + 1, D + 1, |i, j| match (i < D, j < D) {
            (true, true) => self.rotation.0[i][j],
            (true, false) => self.translation[i],
            (false, _) => f64::from(j == D),
        })
    }
}
