//! The points of the manifolds as lists of matrices.

use std::array::from_fn;

use faer::{Col, Mat};
use riem_manifolds::{ImplicitMatrix, LowRank, Pose, Rotation, SpdPoint};

/// A point that a cost can be written for: that of any manifold of real vectors or matrices in `f64`, or of a product.
///
/// A point of [`Spd`](riem_manifolds::Spd) is its matrix, and so is one of [`FixedRank`](riem_manifolds::FixedRank),
/// whole. One of a product or a pose has several [`parts`](crate::Var::parts).
pub trait Point {
    /// The manifold's [`Ambient`](riem_core::Embedded::Ambient) vectors.
    type Ambient;

    /// Appends its matrices.
    fn write(&self, parts: &mut Vec<Mat<f64>>);

    /// Appends those of a vector of the surrounding space.
    fn write_ambient(vector: &Self::Ambient, parts: &mut Vec<Mat<f64>>);

    /// The vector whose matrices `next` gives, in the same order.
    fn read_ambient(&self, next: &mut dyn FnMut() -> Mat<f64>) -> Self::Ambient;
}

macro_rules! one_matrix {
    ($($point:ty, [$($size:tt)*], $ambient:ty, $write:expr, $write_ambient:expr, $read:expr;)*) => {$(
        impl<$($size)*> Point for $point {
            type Ambient = $ambient;

            fn write(&self, parts: &mut Vec<Mat<f64>>) {
                let write: fn(&Self) -> Mat<f64> = $write;
                parts.push(write(self));
            }

            fn write_ambient(vector: &$ambient, parts: &mut Vec<Mat<f64>>) {
                let write: fn(&$ambient) -> Mat<f64> = $write_ambient;
                parts.push(write(vector));
            }

            fn read_ambient(&self, next: &mut dyn FnMut() -> Mat<f64>) -> $ambient {
                let read: fn(Mat<f64>) -> $ambient = $read;
                read(next())
            }
        }
    )*};
}

fn of_column(x: &Col<f64>) -> Mat<f64> {
    x.as_mat().to_owned()
}

fn of_array<const N: usize>(x: &[f64; N]) -> Mat<f64> {
    Mat::from_fn(N, 1, |i, _| x[i])
}

one_matrix! {
    Mat<f64>, [], Mat<f64>, Mat::clone, Mat::clone, |a| a;
    Col<f64>, [], Col<f64>, of_column, of_column, |a| a.col(0).to_owned();
    SpdPoint, [], Mat<f64>, |x| x.matrix().clone(), Mat::clone, |a| a;
    LowRank, [], ImplicitMatrix, LowRank::to_dense, ImplicitMatrix::to_dense, ImplicitMatrix::from;
    [f64; N], [const N: usize], [f64; N], of_array, of_array, |a| from_fn(|i| a[(i, 0)]);
    Rotation<D>, [const D: usize], [[f64; D]; D], Rotation::to_matrix, |rows| Rotation(*rows).to_matrix(),
        |a| from_fn(|i| from_fn(|j| a[(i, j)]));
}

impl<const D: usize> Point for Pose<D> {
    type Ambient = ([f64; D], [[f64; D]; D]);

    fn write(&self, parts: &mut Vec<Mat<f64>>) {
        (self.rotation, self.translation).write(parts);
    }

    fn write_ambient(&(translation, rotation): &Self::Ambient, parts: &mut Vec<Mat<f64>>) {
        (Rotation(rotation), translation).write(parts);
    }

    fn read_ambient(&self, next: &mut dyn FnMut() -> Mat<f64>) -> Self::Ambient {
        let rotation = self.rotation.read_ambient(next);
        (self.translation.read_ambient(next), rotation)
    }
}

impl<A: Point, B: Point> Point for (A, B) {
    type Ambient = (A::Ambient, B::Ambient);

    fn write(&self, parts: &mut Vec<Mat<f64>>) {
        self.0.write(parts);
        self.1.write(parts);
    }

    fn write_ambient(vector: &Self::Ambient, parts: &mut Vec<Mat<f64>>) {
        A::write_ambient(&vector.0, parts);
        B::write_ambient(&vector.1, parts);
    }

    fn read_ambient(&self, next: &mut dyn FnMut() -> Mat<f64>) -> Self::Ambient {
        (self.0.read_ambient(next), self.1.read_ambient(next))
    }
}

impl<P: Point> Point for Vec<P> {
    type Ambient = Vec<P::Ambient>;

    fn write(&self, parts: &mut Vec<Mat<f64>>) {
        self.iter().for_each(|member| member.write(parts));
    }

    fn write_ambient(vector: &Self::Ambient, parts: &mut Vec<Mat<f64>>) {
        vector.iter().for_each(|member| P::write_ambient(member, parts));
    }

    fn read_ambient(&self, next: &mut dyn FnMut() -> Mat<f64>) -> Self::Ambient {
        self.iter().map(|member| member.read_ambient(next)).collect()
    }
}
