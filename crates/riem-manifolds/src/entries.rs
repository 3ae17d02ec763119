//! Entry-wise arithmetic and checks, alike for vectors and matrices.

use faer::{Col, Mat, MatMut, MatRef};
use riem_core::{Error, Random, Result};

use crate::Scalar;

pub(crate) trait Entries<T: Scalar>: Clone {
    fn view(&self) -> MatRef<'_, T>;
    fn view_mut(&mut self) -> MatMut<'_, T>;

    /// The sum of the products of corresponding entries.
    fn dot(&self, other: &Self) -> T {
        columns(self.view()).zip(columns(other.view())).map(|(a, b)| dot(a, b)).sum()
    }

    fn length(&self) -> T {
        let squared = self.dot(self);
        if squared.is_normal() { squared.sqrt() } else { self.view().norm_l2() }
    }

    fn multiply(&mut self, a: T) {
        columns_mut(self.view_mut()).flatten().for_each(|x| *x *= a);
    }

    /// `self ← self + a·other`.
    fn add_times(&mut self, a: T, other: &Self) {
        for (x, y) in columns_mut(self.view_mut()).zip(columns(other.view())) {
            x.iter_mut().zip(y).for_each(|(x, &y)| *x += a * y);
        }
    }

    /// `self + a·other`.
    fn plus(&self, a: T, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.add_times(a, other);
        sum
    }

    fn times(mut self, a: T) -> Self {
        self.multiply(a);
        self
    }

    fn require_shape(&self, what: &'static str, rows: usize, columns: usize) -> Result<()> {
        Error::require_shape(what, self.view().shape(), (rows, columns))
    }

    fn require_point(&self, rows: usize, columns: usize) -> Result<()> {
        self.require_shape("the point", rows, columns)?;
        require(self.view().is_all_finite(), "the point has an entry that is not finite")
    }
}

impl<T: Scalar> Entries<T> for Col<T> {
    fn view(&self) -> MatRef<'_, T> {
        self.as_mat()
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        self.as_mat_mut()
    }
}

impl<T: Scalar> Entries<T> for Mat<T> {
    fn view(&self) -> MatRef<'_, T> {
        self.as_ref()
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        self.as_mut()
    }
}

const CONTIGUOUS: &str = "owned vectors and matrices have contiguous columns";

fn columns<T>(a: MatRef<'_, T>) -> impl Iterator<Item = &[T]> {
    a.col_iter().map(|column| column.try_as_col_major().expect(CONTIGUOUS).as_slice())
}

fn columns_mut<T>(a: MatMut<'_, T>) -> impl Iterator<Item = &mut [T]> {
    a.col_iter_mut().map(|column| column.try_as_col_major_mut().expect(CONTIGUOUS).as_slice_mut())
}

/// With eight independent sums, which the compiler can vectorise.
fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [T::zero(); 8];
    for (x, y) in a.iter().zip(b) {
        (0..8).for_each(|k| sums[k] += x[k] * y[k]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(&x, &y)| x * y)).sum()
}

pub(crate) fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::domain(message)) }
}

/// Passes a finite result of a step on.
pub(crate) fn finite<T: Scalar, E: Entries<T>>(point: E) -> Result<E> {
    require(point.view().is_all_finite(), "the step overflows").map(|()| point)
}

/// How far a given point may miss its constraint.
pub(crate) fn slack<T: Scalar>() -> T {
    T::epsilon().sqrt()
}

/// `numerator / denominator`, or 1 where both vanish, as in `sin x / x`.
pub(crate) fn ratio<T: Scalar>(numerator: T, denominator: T) -> T {
    if denominator == T::zero() { T::one() } else { numerator / denominator }
}

pub(crate) fn normal_vector<T: Scalar>(n: usize, random: &mut Random) -> Col<T> {
    Col::from_fn(n, |_| T::of(random.normal()))
}

pub(crate) fn normal_matrix<T: Scalar>(rows: usize, columns: usize, random: &mut Random) -> Mat<T> {
    Mat::from_fn(rows, columns, |_, _| T::of(random.normal()))
}

/// The vector arithmetic of a manifold whose tangents are plain vectors or matrices.
macro_rules! entrywise_arithmetic {
    () => {
        fn scale(&self, v: &mut Self::Tangent, a: T) {
            v.multiply(a);
        }

        fn add_scaled(&self, v: &mut Self::Tangent, a: T, w: &Self::Tangent) {
            v.add_times(a, w);
        }
    };
}
pub(crate) use entrywise_arithmetic;
