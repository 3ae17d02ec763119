//! The Hessian of the Karcher cost, one matrix at a time in `f32`, for matrices that fill SIMD registers.
//!
//! Newton's method solves its systems to a few digits only, so a relative error of 1e-7 costs it nothing, and the
//! products run twice as fast as in `f64`. Costs and gradients, which decide the result, never come here.

use pulp::Simd;

use crate::batch::{Batch, MOST_LANES};
use crate::lanes::{Lanes, each};

/// Rows are padded with zeros to a multiple of the widest register.
const PADDING: usize = 16;

/// The layout of one matrix's record: its eigenvectors as rows, then as columns, its eigenvalues, their logarithms.
#[derive(Clone, Copy)]
pub(crate) struct Record {
    n: usize,
    width: usize,
}

impl Record {
    /// `None` for small matrices, which do better side by side in lanes.
    pub(crate) fn for_size(n: usize) -> Option<Self> {
        (n >= 14).then_some(Self { n, width: n.next_multiple_of(PADDING) })
    }

    /// In `f32`s.
    pub(crate) fn length(self) -> usize {
        2 * (self.n + 1) * self.width
    }

    /// Fills one zeroed or earlier record for each lane of a batch.
    #[inline(always)]
    pub(crate) fn store<L: Lanes>(self, records: &mut [f32], batch: &Batch<'_, L>) {
        const BLOCK: usize = 8;
        let Self { n, width } = self;
        for (line, (along, across)) in [(n, 1), (1, n)].into_iter().enumerate() {
            for (k, first) in (0..n).flat_map(|k| (0..n).step_by(BLOCK).map(move |first| (k, first))) {
                // A last block overlaps the one before it rather than running short.
                let first = first.min(n - BLOCK);
                let mut block = [[0.0; MOST_LANES]; BLOCK];
                for i in 0..BLOCK {
                    let entry = each(&batch.vectors[k * along + (first + i) * across]);
                    for lane in 0..L::WIDTH {
                        block[i][lane] = entry[lane] as f32;
                    }
                }
                for lane in 0..L::WIDTH {
                    let out = &mut records[lane * self.length() + (line * n + k) * width + first..][..BLOCK];
                    for i in 0..BLOCK {
                        out[i] = block[i][lane];
                    }
                }
            }
        }
        for (lane, record) in records.chunks_exact_mut(self.length()).enumerate() {
            let (values, logs) = record[2 * n * width..].split_at_mut(width);
            for k in 0..n {
                values[k] = each(&batch.values[k])[lane] as f32;
                // Only differences of logarithms matter, and a shared offset would cost them digits.
                logs[k] = (each(&batch.logs[k])[lane] - each(&batch.logs[0])[lane]) as f32;
            }
        }
    }

    /// The symmetric `direction` in rows of the padded width, divided by `scale`.
    pub(crate) fn padded(self, direction: &[f64], scale: f64) -> Vec<f32> {
        let mut padded = vec![0.0; self.n * self.width];
        for (out, row) in padded.chunks_exact_mut(self.width).zip(direction.chunks_exact(self.n)) {
            out.iter_mut().zip(row).for_each(|(out, entry)| *out = (entry / scale) as f32);
        }
        padded
    }

    /// The `f32`s of scratch that [`add_term`](Self::add_term) needs.
    pub(crate) fn scratch(self) -> usize {
        2 * self.n * self.width
    }

    /// Adds `weight·V (K ∘ VᵀHV) Vᵀ` to the lower triangle of the `n × n` `sum`.
    #[inline(always)]
    pub(crate) fn add_term<S: Simd>(
        self,
        simd: S,
        record: &[f32],
        direction: &[f32],
        weight: f64,
        sum: &mut [f64],
        scratch: &mut [f32],
    ) {
        let Self { n, width } = self;
        let (rows, rest) = record.split_at(n * width);
        let (columns, spectrum) = rest.split_at(n * width);
        let (values, logs) = spectrum.split_at(width);
        let (half, whole) = scratch.split_at_mut(n * width);
        self.product(simd, half, direction, columns, false);
        self.product(simd, whole, columns, half, false);
        for (j, row) in whole.chunks_exact_mut(width).enumerate() {
            for ((entry, &value), &log) in row.iter_mut().zip(values).zip(logs) {
                *entry *= stretch(values[j], value, 0.5 * (logs[j] - log));
            }
        }
        self.product(simd, half, whole, rows, false);
        self.product(simd, whole, rows, half, true);
        for (i, (sum, row)) in sum.chunks_exact_mut(n).zip(whole.chunks_exact(width)).enumerate() {
            let used = (i + 1).next_multiple_of(8).min(n);
            sum[..used].iter_mut().zip(row).for_each(|(sum, &entry)| *sum += weight * f64::from(entry));
        }
    }

    /// `dst ← aᵀ·b`, or as much of it as covers the lower triangle.
    #[inline(never)]
    fn product<S: Simd>(self, simd: S, dst: &mut [f32], a: &[f32], b: &[f32], lower_only: bool) {
        simd.vectorize(
            #[inline(always)]
            || {
                let (dst, b) = (S::as_mut_simd_f32s(dst).0, S::as_simd_f32s(b).0);
                let (registers, mut j) = (self.width / S::F32_LANES, 0);
                while j < registers {
                    let first = if lower_only { j * S::F32_LANES } else { 0 };
                    if j + 2 <= registers {
                        self.strip::<S, 2>(simd, dst, a, b, (first, j));
                    } else {
                        self.strip::<S, 1>(simd, dst, a, b, (first, j));
                    }
                    j += 2;
                }
            },
        );
    }

    /// `C` registers of every row from `i` down. That strip of `b` stays in the first-level cache.
    #[inline(always)]
    fn strip<S: Simd, const C: usize>(
        self,
        simd: S,
        dst: &mut [S::f32s],
        a: &[f32],
        b: &[S::f32s],
        (mut i, j): (usize, usize),
    ) {
        while i < self.n {
            // A last tile overlaps the one before it rather than running short.
            if S::REGISTER_COUNT >= 32 && self.n - i > 4 {
                self.tile::<S, 8, C>(simd, dst, a, b, (i.min(self.n - 8), j));
                i += 8;
            } else {
                self.tile::<S, 4, C>(simd, dst, a, b, (i.min(self.n - 4), j));
                i += 4;
            }
        }
    }

    #[inline(always)]
    fn tile<S: Simd, const R: usize, const C: usize>(
        self,
        simd: S,
        dst: &mut [S::f32s],
        a: &[f32],
        b: &[S::f32s],
        (i, j): (usize, usize),
    ) {
        let registers = self.width / S::F32_LANES;
        let mut sums = [[simd.splat_f32s(0.0); C]; R];
        for (a_row, b_row) in a.chunks_exact(self.width).zip(b.chunks_exact(registers)) {
            let (a_row, b_row) = (&a_row[i..][..R], &b_row[j..][..C]);
            for r in 0..R {
                let factor = simd.splat_f32s(a_row[r]);
                for c in 0..C {
                    sums[r][c] = simd.mul_add_e_f32s(factor, b_row[c], sums[r][c]);
                }
            }
        }
        for r in 0..R {
            dst[(i + r) * registers + j..][..C].copy_from_slice(&sums[r]);
        }
    }
}

/// `δ coth δ`, where `δ` is half the difference of the logarithms of `a` and `b`. It has no branch.
#[inline(always)]
fn stretch(a: f32, b: f32, delta: f32) -> f32 {
    let square = delta * delta;
    let near =
        1.0 + square * (1.0 / 3.0 - square * (1.0 / 45.0 - square * (2.0 / 945.0 - square * (1.0 / 4725.0))));
    let (far, bound) = ((delta * (a + b) / (a - b)).abs(), delta.abs() + 1.0);
    // The bound stands in where both eigenvalues underflow.
    let far = if far < bound { far } else { bound };
    if square < 0.25 { near } else { far }
}
