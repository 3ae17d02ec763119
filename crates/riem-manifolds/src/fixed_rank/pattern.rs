use std::sync::Arc;

use faer::{Col, Mat};
use riem_core::{Error, Result};
use riem_kernels::dense::to_rows;

use crate::Scalar;

/// Positions in a large matrix, such as those of its known entries. Cloning one copies none of them.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub(super) shape: (usize, usize),
    pub(super) positions: Arc<[(usize, usize)]>,
}

impl Pattern {
    /// From (row, column) pairs, counted from 0, in any order. A position may come more than once.
    pub fn new(rows: usize, columns: usize, positions: &[(usize, usize)]) -> Result<Self> {
        match positions.iter().find(|&&(i, j)| i >= rows || j >= columns) {
            Some((i, j)) => Err(Error::domain(format!(
                "position ({i}, {j}) is outside a matrix of {rows} × {columns}; count from 0"
            ))),
            None => Ok(Self { shape: (rows, columns), positions: positions.into() }),
        }
    }

    /// The entries of `left·rightᵀ` here.
    pub(super) fn entries_of<T: Scalar>(&self, left: &Mat<T>, right: &Mat<T>) -> Col<T> {
        let (k, left, right) = (left.ncols(), to_rows(left.as_ref()), to_rows(right.as_ref()));
        Col::from_fn(self.positions.len(), |index| {
            let ((i, j), mut sum) = (self.positions[index], T::zero());
            let (left, right) = (&left[i * k..][..k], &right[j * k..][..k]);
            for c in 0..k {
                sum += left[c] * right[c];
            }
            sum
        })
    }

    /// `Z·right` and `Zᵀ·left`, for the `Z` that has `values` here and zeros elsewhere.
    pub(super) fn products<T: Scalar>(&self, values: &Col<T>, right: &Mat<T>, left: &Mat<T>) -> [Mat<T>; 2] {
        let (k, left, right) = (left.ncols(), to_rows(left.as_ref()), to_rows(right.as_ref()));
        let mut sums = [vec![T::zero(); left.len()], vec![T::zero(); right.len()]];
        let [by_rows, by_columns] = &mut sums;
        for (&(i, j), &value) in self.positions.iter().zip(values.iter()) {
            let (row, column) = (&mut by_rows[i * k..][..k], &mut by_columns[j * k..][..k]);
            let (left, right) = (&left[i * k..][..k], &right[j * k..][..k]);
            for c in 0..k {
                row[c] += value * right[c];
                column[c] += value * left[c];
            }
        }
        sums.map(|sum| Mat::from_fn(sum.len() / k, k, |i, c| sum[i * k + c]))
    }
}
