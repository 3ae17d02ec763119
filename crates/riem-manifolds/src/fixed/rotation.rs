//! A rotation as a value: the group's operations, and other ways to write it.

use std::array::from_fn;
use std::ops::{Add, Mul};

use faer::{Mat, MatRef};
use riem_core::{Error, Result};

use super::arrays::{Matrix, NOT_FINITE, cross, dot, length, product, require_finite, times, transpose};
use crate::entries::{ratio, require, slack};

/// A rotation of the plane (`D` = 2) or of space (`D` = 3), as the rows of its matrix: a point of
/// [`So2`](crate::So2) or [`So3`](crate::So3).
///
/// `a * b` turns by `b` and then by `a`. The group's operations also take other entries than `f64`, such as dual
/// numbers.
///
/// ```
/// use riem_manifolds::Rotation;
///
/// let quarter_turn = Rotation::from_rotation_vector([0.0, 0.0, std::f64::consts::FRAC_PI_2]);
/// let [x, y, _] = (quarter_turn * quarter_turn).apply([1.0, 0.0, 0.0]);
/// assert!((x + 1.0).abs() < 1e-15 && y.abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation<const D: usize, T = f64>(pub [[T; D]; D]);

impl<const D: usize, T: Copy + Add<Output = T> + Mul<Output = T>> Rotation<D, T> {
    /// The rotation that undoes this one.
    #[must_use]
    #[inline]
    pub fn inverse(&self) -> Self {
        Self(transpose(&self.0))
    }

    /// The vector `x`, turned.
    #[inline]
    pub fn apply(&self, x: [T; D]) -> [T; D] {
        from_fn(|i| dot(&self.0[i], &x))
    }

    /// The same rotation with entries of another type.
    #[inline]
    pub fn cast<U: From<T>>(&self) -> Rotation<D, U> {
        Rotation(self.0.map(|row| row.map(U::from)))
    }
}

impl<const D: usize, T: Copy + Add<Output = T> + Mul<Output = T>> Mul for Rotation<D, T> {
    type Output = Self;

    #[inline]
    fn mul(self, first: Self) -> Self {
        Self(product(&self.0, &first.0))
    }
}

impl<const D: usize> Default for Rotation<D> {
    fn default() -> Self {
        Self::identity()
    }
}

impl<const D: usize> Rotation<D> {
    /// No turn.
    #[inline]
    pub fn identity() -> Self {
        Self(from_fn(|i| from_fn(|j| f64::from(i == j))))
    }

    /// From a matrix that is orthogonal up to rounding, with determinant 1. For any other, see
    /// [`project_point`](crate::Projection::project_point).
    pub fn from_matrix(matrix: MatRef<'_, f64>) -> Result<Self> {
        Error::require_shape("the rotation matrix", matrix.shape(), (D, D))?;
        let rotation = Self(from_fn(|i| from_fn(|j| matrix[(i, j)])));
        rotation.validate().map(|()| rotation)
    }

    /// Its matrix.
    pub fn to_matrix(&self) -> Mat<f64> {
        Mat::from_fn(D, D, |i, j| self.0[i][j])
    }

    pub(super) fn validate(&self) -> Result<()> {
        require_finite(self.0.as_flattened(), NOT_FINITE)?;
        let gram = (self.inverse() * *self).0;
        let defect = length::<D>(&from_fn(|i| length::<D>(&from_fn(|j| gram[i][j] - f64::from(i == j)))));
        if defect.is_nan() || defect > slack() {
            return Err(Error::domain(format!(
                "the rotation's matrix is not orthogonal (‖RᵀR − I‖ is {defect:.1e}); call project_point"
            )));
        }
        require(determinant(&self.0) > 0.0, "the matrix is a reflection, not a rotation; negate one column")
    }
}

pub(super) fn determinant<const D: usize>(a: &Matrix<D>) -> f64 {
    const { assert!(D == 2 || D == 3, "a rotation is of the plane or of space") };
    let row = |i: usize| from_fn(|j| if i < D && j < D { a[i][j] } else { f64::from(i == j) });
    dot(&row(0), &cross(&row(1), &row(2)))
}

impl Rotation<2> {
    /// The turn by `angle` radians, counterclockwise.
    #[inline]
    pub fn from_angle(angle: f64) -> Self {
        let (sine, cosine) = angle.sin_cos();
        Self([[cosine, -sine], [sine, cosine]])
    }

    /// Its angle in radians, from −π to π.
    #[inline]
    pub fn angle(&self) -> f64 {
        self.0[1][0].atan2(self.0[0][0])
    }
}

impl Rotation<3> {
    /// The turn about the axis of `vector`, by its length in radians. This is the group's exponential.
    #[inline]
    pub fn from_rotation_vector(vector: [f64; 3]) -> Self {
        let half = length(&vector) / 2.0;
        let (sine, cosine) = half.sin_cos();
        let [x, y, z] = times(ratio(sine, half) / 2.0, &vector);
        Self::of_quaternion([x, y, z, cosine])
    }

    /// Its axis times its angle, which is at most π. This is the group's logarithm; a half turn gets either sign.
    pub fn rotation_vector(&self) -> [f64; 3] {
        let [x, y, z, cosine] = self.to_quaternion();
        let sine = length(&[x, y, z]);
        times(2.0 * ratio(sine.atan2(cosine), sine), &[x, y, z])
    }

    /// From a quaternion `[x, y, z, w]`, with the real part last. All its multiples but zero stand for one rotation.
    pub fn from_quaternion(quaternion: [f64; 4]) -> Result<Self> {
        let size = length(&quaternion);
        require(size.is_normal(), "the quaternion is zero or not finite, so it stands for no rotation")?;
        Ok(Self::of_quaternion(times(size.recip(), &quaternion)))
    }

    /// Its unit quaternion `[x, y, z, w]`, with `w ≥ 0`.
    pub fn to_quaternion(&self) -> [f64; 4] {
        let [[a, b, c], [d, e, f], [g, h, i]] = self.0;
        // These are the rows of 4qqᵀ. The one with the largest diagonal entry loses no digits (Shepperd's method).
        let rows = [
            [1.0 + a - e - i, b + d, c + g, h - f],
            [b + d, 1.0 - a + e - i, f + h, c - g],
            [c + g, f + h, 1.0 - a - e + i, d - b],
            [h - f, c - g, d - b, 1.0 + a + e + i],
        ];
        let row = rows[(0..3).fold(3, |best, k| if rows[k][k] > rows[best][best] { k } else { best })];
        times(length(&row).recip().copysign(row[3]), &row)
    }

    /// From a quaternion whose squares are in range.
    #[inline]
    pub(super) fn of_quaternion(q @ [x, y, z, w]: [f64; 4]) -> Self {
        let s = 2.0 / dot(&q, &q);
        Self([
            [1.0 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
            [s * (x * y + z * w), 1.0 - s * (x * x + z * z), s * (y * z - x * w)],
            [s * (x * z - y * w), s * (y * z + x * w), 1.0 - s * (x * x + y * y)],
        ])
    }
}
