//! The matrices on a tape, and sums of them.

use std::cell::RefCell;

use faer::{Mat, MatMut, MatRef};
use riem_core::Error;
use riem_kernels::{entrywise, threaded};

/// A number takes no allocation, and a constant no copy.
pub(crate) enum Value<'a> {
    Number(f64),
    Owned(Mat<f64>),
    Borrowed(MatRef<'a, f64>),
}

impl<'a> Value<'a> {
    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        match self {
            Self::Number(number) => MatRef::from_column_major_slice(std::slice::from_ref(number), 1, 1),
            Self::Owned(matrix) => matrix.as_ref(),
            Self::Borrowed(view) => *view,
        }
    }

    /// `a` with each column in one piece, as the entrywise kernels need.
    pub(crate) fn packed(a: MatRef<'a, f64>) -> Self {
        if a.row_stride() == 1 { Self::Borrowed(a) } else { Self::copy_of(a) }
    }

    pub(crate) fn copy_of(a: MatRef<'_, f64>) -> Self {
        if a.shape() == (1, 1) { Self::Number(a[(0, 0)]) } else { Self::Owned(a.to_owned()) }
    }

    pub(crate) fn into_matrix(self) -> Mat<f64> {
        if let Self::Owned(matrix) = self { matrix } else { self.view().to_owned() }
    }

    pub(crate) fn map(a: MatRef<'_, f64>, map: impl Fn(f64) -> f64) -> Self {
        Self::zip(a, a, |x, _| map(x))
    }

    /// `combine` of each pair of entries of two matrices of one shape.
    pub(crate) fn zip(a: MatRef<'_, f64>, b: MatRef<'_, f64>, combine: impl Fn(f64, f64) -> f64) -> Self {
        if a.shape() == (1, 1) {
            return Self::Number(combine(a[(0, 0)], b[(0, 0)]));
        }
        let mut result = a.to_owned();
        entrywise::update(result.as_mut(), Value::packed(b).view(), combine);
        Self::Owned(result)
    }

    pub(crate) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Self {
        match (a.shape(), b.shape()) {
            ((1, _), (_, 1)) => Self::Number(dot(a.transpose(), b)),
            ((1, 1), _) => Self::map(b, |x| a[(0, 0)] * x),
            (_, (1, 1)) => Self::map(a, |x| x * b[(0, 0)]),
            _ => Self::Owned(threaded::product(a, b)),
        }
    }
}

/// The sum of the products of corresponding entries.
pub(crate) fn dot(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> f64 {
    if a.row_stride() != 1 && b.row_stride() != 1 && a.col_stride() == 1 && b.col_stride() == 1 {
        return entrywise::dot(a.transpose(), b.transpose());
    }
    entrywise::dot(Value::packed(a).view(), Value::packed(b).view())
}

/// A derivative that is being summed up. It is zero until something is added.
pub(crate) struct Sum<'s> {
    pub(crate) total: &'s mut Option<Value<'static>>,
    /// The shape of the total.
    pub(crate) shape: (usize, usize),
    /// Whether the parts are those of its transpose.
    pub(crate) is_transposed: bool,
    /// Where a rule that the user wrote says that it is at fault.
    pub(crate) failure: &'s RefCell<Option<Error>>,
}

impl Sum<'_> {
    pub(crate) fn add(&mut self, part: Value<'_>) {
        match (part, self.is_transposed) {
            (Value::Owned(part), false) if self.total.is_none() => *self.total = Some(Value::Owned(part)),
            (part, _) => self.add_times(1.0, part.view()),
        }
    }

    pub(crate) fn add_times(&mut self, factor: f64, part: MatRef<'_, f64>) {
        let part = if self.is_transposed { part.transpose() } else { part };
        match self.total {
            Some(Value::Owned(total)) => {
                entrywise::update(total.as_mut(), Value::packed(part).view(), |x, y| x + factor * y)
            }
            Some(Value::Number(total)) => *total += factor * part[(0, 0)],
            _ if factor == 1.0 => *self.total = Some(Value::copy_of(part)),
            _ => *self.total = Some(Value::map(part, |x| factor * x)),
        }
    }

    pub(crate) fn add_product(&mut self, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
        let (a, b) = if self.is_transposed { (b.transpose(), a.transpose()) } else { (a, b) };
        Sum { total: self.total, is_transposed: false, ..*self }.add(Value::product(a, b));
    }

    /// For adding to a few entries.
    pub(crate) fn entries(&mut self) -> MatMut<'_, f64> {
        let (rows, columns) = self.shape;
        let entries = match self.total.get_or_insert_with(|| Value::Owned(Mat::zeros(rows, columns))) {
            Value::Number(number) => MatMut::from_column_major_slice_mut(std::slice::from_mut(number), 1, 1),
            Value::Owned(matrix) => matrix.as_mut(),
            Value::Borrowed(_) => unreachable!("a sum owns its total"),
        };
        if self.is_transposed { entries.transpose_mut() } else { entries }
    }
}
