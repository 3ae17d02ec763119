//! A formula of factors, inverses and products, applied to every matrix. No eigenvalue is computed.

use std::f64::consts::SQRT_2;
use std::mem::swap;

use riem_core::Result;

use super::packed::add_to;
use super::vectors::length;
use crate::algebra::{Algebra, Product, Triangle};
use crate::batch::{batches, with_rooms};
use crate::kernel::with_lanes;
use crate::matrices::{Leaf, Matrices, Output};
use crate::memory::{Rooms, zeros};
use crate::registers::{exponentials, flat_mut, logarithms};

/// What becomes of a matrix `M`, which starts as one of the stack. Operands are row-major, and the same for all.
///
/// A matrix that must be positive definite and is not leaves entries that are not finite.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    /// `M + E`, for an `E` with the symmetry or the zeros of `M`.
    Add(&'a [f64]),
    /// `M` times a symmetric `E`, entry by entry.
    Scale(&'a [f64]),
    /// `F·M`.
    Left(&'a [f64]),
    /// `M·Fᵀ`.
    Right(&'a [f64]),
    /// `M·Mᵀ`.
    Gram,
    /// `M + Mᵀ`.
    AddTranspose,
    /// The lower triangle of `M`.
    Lower,
    /// The upper triangular `R` with `M = RᵀR`.
    Factor,
    /// `M⁻¹`, for a positive definite `M`.
    Invert,
    /// `M` with the logarithm of its diagonal.
    LogDiagonal,
    /// `M` with the exponential of its diagonal.
    ExpDiagonal,
}

/// What is written of each result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    /// The symmetric matrix with its upper triangle.
    Matrix,
    /// Its upper triangle, by rows.
    Triangle,
    /// The same as a [vector](super::vectors).
    Vector,
    /// Its trace.
    Trace,
}

/// Weighted sums over the results of some steps.
pub struct StepSum {
    /// Of their upper triangles, by rows.
    pub triangle: Vec<f64>,
    /// Of the log-determinants of the matrices that were inverted.
    pub log_determinant: f64,
}

impl Packing {
    fn length(self, n: usize) -> usize {
        match self {
            Self::Matrix => n * n,
            Self::Triangle | Self::Vector => length(n),
            Self::Trace => 1,
        }
    }
}

impl Matrices<'_> {
    /// The result of `steps` for every matrix, one after another.
    pub fn map(&self, steps: &[Step<'_>], packing: Packing) -> Result<Vec<f64>> {
        let stride = packing.length(self.n);
        let mut results = zeros(self.count().saturating_mul(stride))?;
        self.run(steps, packing, Output { numbers: &mut results, stride })?;
        Ok(results)
    }

    /// The weighted sum of those results.
    pub fn sum(&self, steps: &[Step<'_>]) -> Result<StepSum> {
        self.run(steps, Packing::Triangle, Output::default())
    }

    fn run(&self, steps: &[Step<'_>], packing: Packing, out: Output<'_>) -> Result<StepSum> {
        let leaf = |leaf: Leaf<'_>| {
            self.watch().tick(leaf.range.len())?;
            with_lanes!(self.kernel, |lanes| run(lanes, self, steps, packing, leaf))
        };
        self.reduce(out, 1, &leaf, |mut first, second| {
            add_to(&mut first.triangle, &second.triangle);
            first.log_determinant += second.log_determinant;
            first
        })
    }
}

/// Writes the results, or sums them if the leaf has no room for them.
fn run<L: Algebra>(
    l: L,
    matrices: &Matrices<'_>,
    steps: &[Step<'_>],
    packing: Packing,
    leaf: Leaf<'_>,
) -> Result<StepSum> {
    with_rooms(
        l,
        matrices.n,
        leaf.pool,
        #[inline(always)]
        |n, Rooms { matrices: [entries, next, spare, ..], rows: [row, _], .. }| {
            let (zero, first, stride) = (l.splat(0.0), leaf.range.start, packing.length(n));
            let mut triangle = zeros(if leaf.out.is_empty() { stride } else { 0 })?;
            let mut log_determinants = zero;
            let mut m = State { l, n, shape: None, entries, next, spare, row, log_determinant: zero };
            for batch in batches(l, matrices, leaf.range) {
                batch.symmetric(m.entries, m.next);
                (m.shape, m.log_determinant) = (None, zero);
                for &step in steps {
                    matrices.watch().listen(n)?;
                    m.take(step);
                }
                let results = m.pack(packing);
                if leaf.out.is_empty() {
                    let weights = batch.weights();
                    for (sum, &entry) in triangle.iter_mut().zip(results) {
                        *sum += l.sum(l.mul(weights, entry));
                    }
                    log_determinants = l.mul_add(weights, m.log_determinant, log_determinants);
                } else {
                    let out = &mut leaf.out[(batch.range.start - first) * stride..];
                    l.scatter_to(results, &mut out[..batch.range.len() * stride]);
                }
            }
            Ok(StepSum { triangle, log_determinant: l.sum(log_determinants) })
        },
    )
}

/// A batch of matrices between two steps.
struct State<'r, L: Algebra> {
    l: L,
    n: usize,
    /// Where they may be non-zero; `None` if they are symmetric, and only the lower triangle is stored.
    shape: Option<Triangle>,
    entries: &'r mut [L::V],
    next: &'r mut [L::V],
    spare: &'r mut [L::V],
    row: &'r mut [L::V],
    log_determinant: L::V,
}

impl<L: Algebra> State<'_, L> {
    #[inline(always)]
    fn take(&mut self, step: Step<'_>) {
        let (l, n) = (self.l, self.l.size(self.n));
        match step {
            Step::Add(operand) | Step::Scale(operand) => {
                let is_sum = matches!(step, Step::Add(_));
                for i in 0..n {
                    let span = self.shape.unwrap_or(Triangle::Lower).span(n, &(i..i + 1));
                    for (entry, &x) in
                        self.entries[i * n..][span.clone()].iter_mut().zip(&operand[i * n..][span])
                    {
                        *entry = if is_sum { l.add(*entry, l.splat(x)) } else { l.mul(*entry, l.splat(x)) };
                    }
                }
            }
            Step::Left(factor) => {
                let b = match self.whole() {
                    Triangle::Full => Triangle::Full,
                    Triangle::Lower => Triangle::Upper,
                    Triangle::Upper => Triangle::Lower,
                };
                if self.shape.is_some() {
                    l.transpose(n, self.next, self.entries);
                    swap(&mut self.entries, &mut self.next);
                }
                let kind = Product { a: shape_of(factor, n), b, ..Product::FULL };
                l.product(n, self.next, factor, self.entries, kind);
                self.advance(Some(Triangle::Full));
            }
            Step::Right(factor) => {
                let kind = Product { a: self.whole(), b: shape_of(factor, n), ..Product::FULL };
                l.product(n, self.next, self.entries, factor, kind);
                self.advance(Some(Triangle::Full));
            }
            Step::Gram => {
                let a = self.whole();
                l.product(
                    n,
                    self.next,
                    self.entries,
                    self.entries,
                    Product { a, b: a, ..Product::SYMMETRIC },
                );
                self.advance(None);
            }
            Step::AddTranspose => {
                self.whole();
                for i in 0..n {
                    for j in 0..=i {
                        self.entries[i * n + j] = l.add(self.entries[i * n + j], self.entries[j * n + i]);
                    }
                }
                self.shape = None;
            }
            Step::Lower => {
                for i in 0..n {
                    self.entries[i * n..][i + 1..n].fill(l.splat(0.0));
                }
                self.shape = Some(Triangle::Lower);
            }
            Step::Factor => {
                l.cholesky(n, self.entries, self.next);
                self.advance(Some(Triangle::Upper));
            }
            Step::Invert => {
                l.cholesky(n, self.entries, self.spare);
                self.log_determinant = log_determinant(l, self.spare, &mut self.row[..n]);
                l.invert(n, self.entries, self.spare, self.next);
                let kind = Product { a: Triangle::Upper, b: Triangle::Upper, ..Product::SYMMETRIC };
                l.product(n, self.entries, self.next, self.next, kind);
                self.shape = None;
            }
            Step::LogDiagonal | Step::ExpDiagonal => {
                for i in 0..n {
                    self.row[i] = self.entries[i * n + i];
                }
                let numbers = flat_mut(&mut self.row[..n]);
                if let Step::LogDiagonal = step {
                    logarithms(numbers);
                } else {
                    // The square of either limit is out of range, as the true one's would be.
                    numbers.iter_mut().for_each(|number| *number = number.clamp(-700.0, 700.0));
                    exponentials(numbers);
                }
                for i in 0..n {
                    self.entries[i * n + i] = self.row[i];
                }
            }
        }
    }

    #[inline(always)]
    fn advance(&mut self, shape: Option<Triangle>) {
        swap(&mut self.entries, &mut self.next);
        self.shape = shape;
    }

    /// Stores every entry, and returns where they may be non-zero.
    #[inline(always)]
    fn whole(&mut self) -> Triangle {
        let n = self.l.size(self.n);
        if self.shape.is_none() {
            for i in 0..n {
                for j in 0..i {
                    self.entries[j * n + i] = self.entries[i * n + j];
                }
            }
        }
        self.shape.unwrap_or(Triangle::Full)
    }

    #[inline(always)]
    fn pack(&mut self, packing: Packing) -> &[L::V] {
        let (l, n) = (self.l, self.l.size(self.n));
        let (down, across) = if self.shape.is_none() { (1, n) } else { (n, 1) };
        let (entries, out) = (&self.entries[..n * n], &mut self.next[..packing.length(n)]);
        if packing == Packing::Trace {
            out[0] = l.splat(0.0);
            for i in 0..n {
                out[0] = l.add(out[0], entries[i * n + i]);
            }
        } else if packing == Packing::Matrix {
            for i in 0..n {
                for j in i..n {
                    let entry = entries[i * down + j * across];
                    (out[i * n + j], out[j * n + i]) = (entry, entry);
                }
            }
        } else {
            let (weight, mut at) = (l.splat(if packing == Packing::Vector { SQRT_2 } else { 1.0 }), 0);
            for i in 0..n {
                out[at] = entries[i * n + i];
                for j in i + 1..n {
                    out[at + j - i] = l.mul(entries[i * down + j * across], weight);
                }
                at += n - i;
            }
        }
        out
    }
}

fn shape_of(matrix: &[f64], n: usize) -> Triangle {
    let is_lower = (0..n).all(|i| matrix[i * n..][i + 1..n].iter().all(|&entry| entry == 0.0));
    if is_lower { Triangle::Lower } else { Triangle::Full }
}

/// That of `RᵀR`, for a triangular `R` with as many rows as `room` has entries.
#[inline(always)]
pub(super) fn log_determinant<L: Algebra>(l: L, factor: &[L::V], room: &mut [L::V]) -> L::V {
    let (n, mut sum) = (room.len(), l.splat(0.0));
    for i in 0..n {
        room[i] = factor[i * n + i];
    }
    logarithms(flat_mut(room));
    for &log in room.iter() {
        sum = l.add(sum, log);
    }
    l.add(sum, sum)
}
