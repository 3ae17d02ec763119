//! Hessian terms of matrices whose rows fill SIMD registers, one matrix at a time.
//!
//! A record is one matrix's eigenvectors as rows, a row of its eigenvalues and a row of their logarithms.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Terms, stretch};
use crate::batch::Batch;
use crate::lanes::{Arithmetic, Floats, InstructionSet, Lanes, MOST_LANES, transpose_registers};
use crate::scratch::with_numbers;

type Register<S> = <Floats<S> as Arithmetic>::V;

/// Rows are padded with zeros to a multiple of the widest register.
#[inline(always)]
pub(super) fn padded(n: usize) -> usize {
    n.next_multiple_of(MOST_LANES)
}

/// The `f32`s in a record.
#[inline(always)]
pub(super) fn length(n: usize) -> usize {
    (n + 2) * padded(n)
}

/// Fills one record for each lane of a batch. Their padding must be zero already.
#[inline(always)]
pub(super) fn store<L: Lanes>(batch: &mut Batch<'_, L>, records: &mut [f32]) {
    let (l, n) = (batch.l, batch.n);
    // Only differences of logarithms matter, and a shared offset would cost them digits.
    for k in 0..n {
        batch.work[k] = l.sub(batch.logs[k], batch.logs[0]);
    }
    let rows = batch.vectors.chunks_exact(n).chain([&*batch.values, &batch.work[..n]]);
    for (k, row) in rows.enumerate() {
        l.scatter(
            row,
            #[inline(always)]
            |lane, first, numbers| {
                let out = &mut records[lane * length(n) + k * padded(n) + first..][..numbers.len()];
                for i in 0..numbers.len() {
                    out[i] = numbers[i] as f32;
                }
            },
        );
    }
}

/// The packed lower triangle of the sum.
pub(super) fn sum<S: InstructionSet>(simd: S, terms: &Terms<'_>) -> Vec<f64> {
    let (n, width) = (terms.n, padded(terms.n));
    let shape = Shape { f: Floats(simd), n, width };
    with_numbers(2 * width * width, |scratch| {
        let (terms_scratch, sum) = cast_slice_mut::<f64, f32>(scratch).split_at_mut(3 * width * width);
        sum.fill(0.0);
        for (record, &weight) in terms.records.chunks_exact(length(n)).zip(terms.weights) {
            shape.f.run(
                #[inline(always)]
                || shape.add_half_term(record, terms.direction, weight, sum, terms_scratch),
            );
        }
        let mut lower = Vec::with_capacity(n * (n + 1) / 2);
        for i in 0..n {
            lower.extend((0..=i).map(|j| f64::from(sum[i * width + j] + sum[j * width + i])));
        }
        lower
    })
}

/// Which part of a product matters.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    All,
    /// As much of the result as covers its lower triangle.
    LowerResult,
    /// The left operand is lower triangular before it is transposed.
    LowerOperand,
    /// All, added to the destination.
    Added,
}

#[derive(Clone, Copy)]
struct Shape<S> {
    f: Floats<S>,
    n: usize,
    width: usize,
}

impl<S: InstructionSet> Shape<S> {
    const LANES: usize = S::F32_LANES;

    /// Adds a matrix that makes the term together with its transpose, which saves half a product.
    #[inline(always)]
    fn add_half_term(
        self,
        record: &[f32],
        direction: &[f32],
        weight: f32,
        sum: &mut [f32],
        scratch: &mut [f32],
    ) {
        let Self { n, width, .. } = self;
        let (rows, spectrum) = record.split_at(n * width);
        let (columns, rest) = scratch.split_at_mut(width * width);
        let (half, whole) = rest.split_at_mut(width * width);
        self.transpose(cast_slice_mut(columns), cast_slice(rows));
        self.product(half, direction, columns, Part::All);
        self.product(whole, columns, half, Part::LowerResult);
        self.stretch_lower(cast_slice_mut(whole), spectrum, weight);
        self.product(half, whole, rows, Part::LowerOperand);
        self.product(sum, rows, half, Part::Added);
    }

    #[inline(always)]
    fn transpose(self, dst: &mut [Register<S>], source: &[Register<S>]) {
        let (f, registers) = (self.f, self.width / Self::LANES);
        for i in 0..registers {
            // The columns past the last are zero.
            let rows = &source[source.len().min(i * Self::LANES * registers)..];
            for j in 0..registers {
                let mut block = [f.splat(0.0)[0]; MOST_LANES];
                for r in 0..Self::LANES {
                    if let Some(register) = rows.get(r * registers + j) {
                        block[r] = register[0];
                    }
                }
                let block = transpose_registers(
                    block,
                    Self::LANES,
                    #[inline(always)]
                    |a, b| f.0.zip_f32s(a, b),
                );
                for r in 0..Self::LANES {
                    dst[(j * Self::LANES + r) * registers + i] = [block[r]];
                }
            }
        }
    }

    /// Multiplies by `weight·K` below the diagonal, by half of that on it, and by zero above it.
    #[inline(always)]
    fn stretch_lower(self, matrix: &mut [Register<S>], spectrum: &[f32], weight: f32) {
        const POSITIONS: [f32; MOST_LANES] =
            [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let (f, (values, logs)) = (self.f, spectrum.split_at(self.width));
        let positions = bytemuck::pod_read_unaligned(cast_slice(&POSITIONS[..Self::LANES]));
        for (j, row) in matrix.chunks_exact_mut(self.width / Self::LANES).take(self.n).enumerate() {
            let (lower, upper) = row.split_at_mut(j / Self::LANES + 1);
            let own = (f.splat(values[j]), f.splat(logs[j]));
            for (k, entry) in lower.iter_mut().enumerate() {
                let stretch = stretch(f, own, (cast_slice(values)[k], cast_slice(logs)[k]));
                let ramp = f.sub(f.splat((j - k * Self::LANES) as f32 + 0.5), positions);
                let share = f.mul(f.min(f.max(ramp, f.splat(0.0)), f.splat(1.0)), f.splat(weight));
                *entry = f.mul(*entry, f.mul(stretch, share));
            }
            // A tile of the next product reaches at most this far past the diagonal.
            for entry in upper.iter_mut().take(8 / Self::LANES) {
                *entry = f.splat(0.0);
            }
        }
    }

    /// `dst ← aᵀ·b`, in strips of `b` that stay in the first-level cache.
    #[inline(always)]
    fn product(self, dst: &mut [f32], a: &[f32], b: &[f32], part: Part) {
        self.f.step(
            #[inline(always)]
            || {
                let (dst, b, registers) = (cast_slice_mut(dst), cast_slice(b), self.width / Self::LANES);
                for j in (0..registers).step_by(2) {
                    let mut i = if part == Part::LowerResult { j * Self::LANES / 4 * 4 } else { 0 };
                    while i < self.n {
                        let height = if Floats::<S>::ROOMY && self.n - i > 4 { 8 } else { 4 };
                        let second_is_above =
                            part == Part::LowerResult && i + height <= (j + 1) * Self::LANES;
                        match (height, j + 1 < registers && !second_is_above) {
                            (8, true) => self.tile::<8, 2>(dst, a, b, (i, j), part),
                            (8, false) => self.tile::<8, 1>(dst, a, b, (i, j), part),
                            (_, true) => self.tile::<4, 2>(dst, a, b, (i, j), part),
                            (_, false) => self.tile::<4, 1>(dst, a, b, (i, j), part),
                        }
                        i += height;
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn tile<const R: usize, const C: usize>(
        self,
        dst: &mut [Register<S>],
        a: &[f32],
        b: &[Register<S>],
        (i, j): (usize, usize),
        part: Part,
    ) {
        let (f, registers) = (self.f, self.width / Self::LANES);
        let first = if part == Part::LowerOperand { i } else { 0 };
        let (a, b) = (&a[first * self.width..self.n * self.width], &b[first * registers..]);
        let mut sums = [[f.splat(0.0); C]; R];
        for k in 0..self.n - first {
            let (a_row, b_row) = (&a[k * self.width + i..][..R], &b[k * registers + j..][..C]);
            for r in 0..R {
                let factor = f.splat(a_row[r]);
                for c in 0..C {
                    sums[r][c] = f.mul_add(factor, b_row[c], sums[r][c]);
                }
            }
        }
        for r in 0..R {
            let out = &mut dst[(i + r) * registers + j..][..C];
            for c in 0..C {
                out[c] = if part == Part::Added { f.add(out[c], sums[r][c]) } else { sums[r][c] };
            }
        }
    }
}
