//! Hessian terms of small matrices, one in each `f32` lane.
//!
//! A record is a register's worth of matrices: their eigenvectors as rows, their eigenvalues, the logarithms.

use super::{Terms, stretch};
use crate::batch::Batch;
use crate::lanes::{Arithmetic, Lanes, Product, product, transpose};
use crate::packed::total;
use crate::scratch::with_matrices;

/// The registers in a record. An even number keeps records a whole number of `f64`s.
#[inline(always)]
fn registers(n: usize) -> usize {
    (n * n + 2 * n).next_multiple_of(2)
}

/// The `f32`s for each matrix. A batch narrower than a register still takes a whole record.
pub(super) fn length<L: Lanes>(_: L, n: usize) -> usize {
    registers(n) * (L::Floats::WIDTH / L::WIDTH).max(1)
}

#[inline(always)]
pub(super) fn store<L: Lanes>(batch: &Batch<'_, L>, records: &mut [f32]) {
    let (l, n) = (batch.l, batch.n);
    let records = bytemuck::cast_slice_mut::<f32, <L::Floats as Arithmetic>::V>(records);
    for index in 0..L::WIDTH.div_ceil(L::Floats::WIDTH) {
        let (rows, spectrum) = records[index * registers(n)..].split_at_mut(n * n);
        let first = index * L::Floats::WIDTH;
        for (out, &entry) in rows.iter_mut().zip(batch.vectors.iter()) {
            *out = l.narrow(entry, first);
        }
        for k in 0..n {
            spectrum[k] = l.narrow(batch.values[k], first);
            // Only differences of logarithms matter, and a shared offset would cost them digits.
            spectrum[n + k] = l.narrow(l.sub(batch.logs[k], batch.logs[0]), first);
        }
    }
}

/// The packed lower triangle of the sum, over batches of `batch_width` matrices.
pub(super) fn sum<F: Arithmetic<Number = f32>>(f: F, batch_width: usize, terms: &Terms<'_>) -> Vec<f64> {
    let n = terms.n;
    with_matrices(
        f,
        n,
        #[inline(always)]
        |n, [half, rotated, columns, sum], _| {
            sum.fill(f.splat(0.0));
            let records = bytemuck::cast_slice::<f32, F::V>(terms.records).chunks_exact(registers(n));
            for (record, given) in records.zip(terms.weights.chunks(batch_width.min(F::WIDTH))) {
                let mut weights = [f.splat(0.0)];
                bytemuck::cast_slice_mut(&mut weights)[..given.len()].copy_from_slice(given);
                let (rows, spectrum) = record.split_at(n * n);
                let (values, logs) = spectrum.split_at(n);
                product(f, n, half, rows, terms.direction, Product::FULL);
                product(f, n, rotated, half, rows, Product::SYMMETRIC);
                for j in 0..n {
                    for k in 0..j {
                        let stretch = stretch(f, (values[j], logs[j]), (values[k], logs[k]));
                        rotated[j * n + k] = f.mul(rotated[j * n + k], f.mul(stretch, weights[0]));
                        rotated[k * n + j] = rotated[j * n + k];
                    }
                    rotated[j * n + j] = f.mul(rotated[j * n + j], weights[0]);
                }
                transpose(n, columns, rows);
                product(f, n, half, columns, rotated, Product::FULL);
                product(f, n, sum, half, columns, Product::ADD_SYMMETRIC);
            }
            total(f, n, sum)
        },
    )
}
