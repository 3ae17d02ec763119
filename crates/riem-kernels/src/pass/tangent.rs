//! Matrix logarithms and exponentials of every matrix, to and from packed vectors.
//!
//! A packed vector is the upper triangle by rows, with off-diagonal entries times √2, so that its Euclidean norm
//! is the matrix's Frobenius norm.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

use riem_core::{Error, Result};

use crate::Matrices;
use crate::batch::{Batch, Frame, batches, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, each, each_mut};

impl Matrices<'_> {
    /// The packed `log(frame·Aᵢ·frameᵀ)` of every matrix.
    pub fn logarithms(&self, frame: &[f64]) -> Result<Vec<f64>> {
        let length = self.n * (self.n + 1) / 2;
        let mut packed = vec![0.0; self.count() * length];
        let leaf = |range: Range<usize>, out: &mut [f64]| {
            self.tick(range.len())?;
            with_lanes!(self.kernel, |lanes| logarithms(lanes, self, frame, range, out))
        };
        self.reduce((&mut packed, length), 1, &leaf, |(), ()| ())?;
        Ok(packed)
    }

    /// `frame·exp(Sᵢ)·frameᵀ` for a stack of finite symmetric matrices `Sᵢ`.
    pub fn exponentials(&self, frame: &[f64]) -> Result<Vec<f64>> {
        let mut matrices = vec![0.0; self.data.len()];
        let leaf = |range: Range<usize>, out: &mut [f64]| {
            self.tick(range.len())?;
            with_lanes!(self.kernel, |lanes| exponentials(lanes, self, frame, range, out))
        };
        self.reduce((&mut matrices, self.n * self.n), 1, &leaf, |(), ()| ())?;
        Ok(matrices)
    }

    /// The symmetric matrices of packed vectors.
    pub fn unpack(packed: &[f64], n: usize) -> Vec<f64> {
        let length = n * (n + 1) / 2;
        let mut matrices = vec![0.0; packed.len() / length * n * n];
        for (vector, matrix) in packed.chunks_exact(length).zip(matrices.chunks_exact_mut(n * n)) {
            for ((i, j), &value) in upper_triangle(n).zip(vector) {
                let entry = if i == j { value } else { value * FRAC_1_SQRT_2 };
                (matrix[i * n + j], matrix[j * n + i]) = (entry, entry);
            }
        }
        matrices
    }

    /// The packed vector of a symmetric matrix.
    pub fn pack(matrix: &[f64], n: usize) -> impl Iterator<Item = f64> {
        upper_triangle(n).map(move |(i, j)| matrix[i * n + j] * if i == j { 1.0 } else { SQRT_2 })
    }
}

fn upper_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |i| (i..n).map(move |j| (i, j)))
}

fn logarithms<L: Lanes>(
    l: L,
    matrices: &Matrices<'_>,
    frame: &[f64],
    range: Range<usize>,
    out: &mut [f64],
) -> Result<()> {
    let (n, frame) = (matrices.n, Frame::new(frame, matrices.n));
    let mut vectors = out.chunks_exact_mut(n * (n + 1) / 2);
    with_batch(
        l,
        n,
        #[inline(always)]
        |batch| {
            for range in batches::<L>(range) {
                batch.load_factor(matrices, &range);
                batch.decompose(frame, true, matrices.condition_limit, matrices.condition_limit)?;
                batch.compose_logarithm(Product::SYMMETRIC);
                for (lane, vector) in (0..range.len()).zip(&mut vectors) {
                    for ((i, j), entry) in upper_triangle(n).zip(vector) {
                        *entry = each(&batch.sum[j * n + i])[lane] * if i == j { 1.0 } else { SQRT_2 };
                    }
                }
            }
            Ok(())
        },
    )
}

fn exponentials<L: Lanes>(
    l: L,
    matrices: &Matrices<'_>,
    frame: &[f64],
    range: Range<usize>,
    out: &mut [f64],
) -> Result<()> {
    let n = matrices.n;
    let mut results = out.chunks_exact_mut(n * n);
    with_batch(
        l,
        n,
        #[inline(always)]
        |batch| {
            for range in batches::<L>(range) {
                batch.gather(matrices, &range);
                exponentiate(batch, frame);
                for ((lane, index), matrix) in range.enumerate().zip(&mut results) {
                    for (i, j) in upper_triangle(n) {
                        let entry = each(&batch.sum[j * n + i])[lane];
                        if !entry.is_finite() || (i == j && entry <= 0.0) {
                            return Err(Error::domain(format!(
                                "tangent vector {index} is too long: its matrix is out of range"
                            )));
                        }
                        (matrix[i * n + j], matrix[j * n + i]) = (entry, entry);
                    }
                }
            }
            Ok(())
        },
    )
}

/// From the gathered matrices to `sum`.
#[inline(always)]
fn exponentiate<L: Lanes>(batch: &mut Batch<'_, L>, frame: &[f64]) {
    let (l, n) = (batch.l, batch.n);
    let mut scale = l.splat(f64::EPSILON);
    for &entry in batch.factor.iter() {
        scale = l.max(scale, l.abs(entry));
    }
    for (scaled, &entry) in batch.matrix.iter_mut().zip(batch.factor.iter()) {
        *scaled = l.div(entry, scale);
    }
    l.eigen(n, batch.matrix, batch.logs, Some(batch.factor), 0.0, batch.work);
    for log in batch.logs.iter_mut() {
        *log = l.mul(*log, scale);
        each_mut(log).iter_mut().for_each(|lane| *lane = lane.exp());
    }
    l.product(n, batch.vectors, batch.factor, frame, Product::FULL);
    batch.compose(Product::SYMMETRIC);
}
