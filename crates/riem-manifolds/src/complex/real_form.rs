//! Complex vectors and matrices, to and from their real forms.

use faer::complex::Complex;
use faer::{Col, Mat};
use riem_core::Result;

use crate::{Scalar, SpdTangent};

/// A complex value that a real one of type `R` stands for.
pub(super) trait RealForm<R>: Sized {
    /// Its complex rows and columns.
    fn shape(&self) -> (usize, usize);
    fn to_real(&self) -> R;
    /// The value whose real form is nearest to `real`, so that rounding cannot lead away from such forms.
    fn from_real(real: R) -> Result<Self>;
}

/// A complex vector or matrix.
pub(super) trait Array<T: Scalar>: Sized {
    type Real;
    /// How often the real form has each number.
    const COPIES: usize;

    fn filled(rows: usize, columns: usize, entry: &mut dyn FnMut() -> Complex<T>) -> Self;
    fn nearest_to(real: &Self::Real) -> Self;
    fn columns(&self) -> impl Iterator<Item = &[Complex<T>]>;
    fn column_mut(&mut self, j: usize) -> &mut [Complex<T>];

    /// `Re tr(selfᴴ·other)`.
    fn real_dot(&self, other: &Self) -> T {
        let dot = |(a, b): (&[Complex<T>], &[Complex<T>])| {
            a.iter().zip(b).map(|(a, b)| a.re * b.re + a.im * b.im).sum::<T>()
        };
        self.columns().zip(other.columns()).map(dot).sum()
    }

    fn multiply_by(&mut self, a: T) {
        for j in 0..self.columns().count() {
            self.column_mut(j).iter_mut().for_each(|z| *z = Complex::new(a * z.re, a * z.im));
        }
    }

    fn add_multiple(&mut self, a: T, other: &Self) {
        for (j, column) in other.columns().enumerate() {
            let pairs = self.column_mut(j).iter_mut().zip(column);
            pairs.for_each(|(z, w)| *z = Complex::new(z.re + a * w.re, z.im + a * w.im));
        }
    }
}

/// A vector's real form is the first column of the matrix form: each entry's real part, then its imaginary part.
impl<T: Scalar> Array<T> for Col<Complex<T>> {
    type Real = Col<T>;
    const COPIES: usize = 1;

    fn filled(rows: usize, _: usize, entry: &mut dyn FnMut() -> Complex<T>) -> Self {
        Col::from_fn(rows, |_| entry())
    }

    fn nearest_to(real: &Col<T>) -> Self {
        Col::from_fn(real.nrows() / 2, |i| Complex::new(real[2 * i], real[2 * i + 1]))
    }

    fn columns(&self) -> impl Iterator<Item = &[Complex<T>]> {
        self.try_as_col_major().into_iter().map(|column| column.as_slice())
    }

    fn column_mut(&mut self, _: usize) -> &mut [Complex<T>] {
        self.try_as_col_major_mut().map_or(&mut [], |column| column.as_slice_mut())
    }
}

impl<T: Scalar> RealForm<Col<T>> for Col<Complex<T>> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), 1)
    }

    fn to_real(&self) -> Col<T> {
        Col::from_fn(2 * self.nrows(), |i| if i % 2 == 0 { self[i / 2].re } else { self[i / 2].im })
    }

    fn from_real(real: Col<T>) -> Result<Self> {
        Ok(Self::nearest_to(&real))
    }
}

impl<T: Scalar> Array<T> for Mat<Complex<T>> {
    type Real = Mat<T>;
    const COPIES: usize = 2;

    fn filled(rows: usize, columns: usize, entry: &mut dyn FnMut() -> Complex<T>) -> Self {
        Mat::from_fn(rows, columns, |_, _| entry())
    }

    fn nearest_to(real: &Mat<T>) -> Self {
        let half = T::of(0.5);
        Mat::from_fn(real.nrows() / 2, real.ncols() / 2, |i, j| {
            let entry = |row: usize, column: usize| half * real[(2 * i + row, 2 * j + column)];
            Complex::new(entry(0, 0) + entry(1, 1), entry(1, 0) - entry(0, 1))
        })
    }

    fn columns(&self) -> impl Iterator<Item = &[Complex<T>]> {
        (0..self.ncols()).map(|j| self.col_as_slice(j))
    }

    fn column_mut(&mut self, j: usize) -> &mut [Complex<T>] {
        self.col_as_slice_mut(j)
    }
}

impl<T: Scalar> RealForm<Mat<T>> for Mat<Complex<T>> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn to_real(&self) -> Mat<T> {
        let mut real = Mat::zeros(2 * self.nrows(), 2 * self.ncols());
        for (j, column) in self.columns().enumerate() {
            let blocks = real.col_as_slice_mut(2 * j).chunks_exact_mut(2).zip(column);
            blocks.for_each(|(pair, z)| pair.copy_from_slice(&[z.re, z.im]));
            let blocks = real.col_as_slice_mut(2 * j + 1).chunks_exact_mut(2).zip(column);
            blocks.for_each(|(pair, z)| pair.copy_from_slice(&[-z.im, z.re]));
        }
        real
    }

    fn from_real(real: Mat<T>) -> Result<Self> {
        Ok(Self::nearest_to(&real))
    }
}

/// A whitened tangent vector, of which only the Hermitian part counts.
impl<T: Scalar> RealForm<SpdTangent<T>> for Mat<Complex<T>> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn to_real(&self) -> SpdTangent<T> {
        SpdTangent::of_square(&RealForm::<Mat<T>>::to_real(self))
    }

    fn from_real(real: SpdTangent<T>) -> Result<Self> {
        Ok(Self::nearest_to(real.whitened()))
    }
}
