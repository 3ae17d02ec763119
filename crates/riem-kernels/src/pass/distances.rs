//! Distances between matrices, each of which is factored once.

use std::ops::Range;

use faer::Mat;
use riem_core::Result;

use crate::batch::{Batch, Frame, batches, lane_of, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Triangle, dot, each, each_mut, transpose};
use crate::{Matrices, dense};

/// Which matrices of a second stack each matrix is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pairing {
    /// All of them.
    All,
    /// At least those with a smaller index. The other entries of the result are unspecified.
    Earlier,
    /// The one with the same index.
    Matching,
}

#[derive(Clone, Copy)]
struct Job<'a> {
    matrices: &'a Matrices<'a>,
    /// For each matrix of the second stack, what whitens by it, or its upper factor for Bures–Wasserstein.
    frames: Matrices<'a>,
    pairing: Pairing,
    wasserstein: bool,
}

impl Matrices<'_> {
    /// The upper Cholesky factor `R` of each matrix, or else `R⁻ᵀ`, which whitens by it.
    pub fn factors(&self, whitening: bool) -> Result<Vec<f64>> {
        let mut all = vec![0.0; self.data.len()];
        let leaf = |range: Range<usize>, out: &mut [f64]| {
            self.tick(0)?;
            with_lanes!(self.kernel, |lanes| factors(lanes, self, whitening, range, out));
            Ok(())
        };
        self.reduce((&mut all, self.n * self.n), 1, &leaf, |(), ()| ())?;
        Ok(all)
    }

    /// Affine-invariant distances, or else Bures–Wasserstein ones, with a row for each matrix of this stack.
    pub fn distances(&self, others: &Matrices<'_>, pairing: Pairing, wasserstein: bool) -> Result<Vec<f64>> {
        // One kernel factors both stacks, so that equal matrices have equal factors.
        let frames = Matrices { kernel: self.kernel, ..*others }.factors(!wasserstein)?;
        let job = Job { matrices: self, frames: Matrices::new(&frames, self.n), pairing, wasserstein };
        let columns = if pairing == Pairing::Matching { 1 } else { others.count() };
        let mut table = vec![0.0; self.count() * columns];
        let leaf = |range: Range<usize>, out: &mut [f64]| {
            with_lanes!(self.kernel, |lanes| distances(lanes, job, columns, range, out))
        };
        self.reduce((&mut table, columns), columns, &leaf, |(), ()| ())?;
        Ok(table)
    }
}

fn factors<L: Lanes>(l: L, matrices: &Matrices<'_>, whitening: bool, range: Range<usize>, out: &mut [f64]) {
    let first = range.start;
    with_batch(
        l,
        matrices.n,
        #[inline(always)]
        |batch| {
            let n = batch.n;
            for range in batches::<L>(range) {
                batch.load_factor(matrices, &range);
                if whitening {
                    l.invert(n, batch.matrix, batch.factor, batch.vectors);
                    transpose(n, batch.factor, batch.vectors);
                }
                let results = &mut out[(range.start - first) * n * n..][..range.len() * n * n];
                l.scatter(
                    batch.factor,
                    #[inline(always)]
                    |lane, at, numbers| {
                        if lane < range.len() {
                            results[lane * n * n + at..][..numbers.len()].copy_from_slice(numbers);
                        }
                    },
                );
            }
        },
    );
}

fn distances<L: Lanes>(
    l: L,
    job: Job<'_>,
    columns: usize,
    range: Range<usize>,
    out: &mut [f64],
) -> Result<()> {
    let Job { matrices, frames, pairing, wasserstein } = job;
    let first = range.start;
    // A root loses half as many digits as a logarithm.
    let condition_limit = matrices.condition_limit.powf(if wasserstein { 1.5 } else { 1.0 });
    with_batch(
        l,
        matrices.n,
        #[inline(always)]
        |batch| {
            for range in batches::<L>(range) {
                if pairing == Pairing::Matching {
                    batch.gather(&frames, &range);
                    batch.sum.copy_from_slice(batch.factor);
                }
                batch.load_factor(matrices, &range);
                for column in 0..if pairing == Pairing::Earlier { range.end - 1 } else { columns } {
                    matrices.tick(range.len())?;
                    let triangle = if wasserstein { Triangle::Full } else { Triangle::Lower };
                    let shared = (pairing != Pairing::Matching).then(|| frames.matrix(column));
                    let frame = Frame { shared, triangle };
                    batch.decompose(frame, false, condition_limit, condition_limit)?;
                    let distance = if wasserstein {
                        bures(batch, frame)?
                    } else {
                        l.sqrt(dot(l, batch.logs, batch.logs))
                    };
                    for (lane, row) in range.clone().enumerate() {
                        out[(row - first) * columns + column] = each(&distance)[lane];
                    }
                }
            }
            Ok(())
        },
    )
}

/// `√(tr A + tr B − 2 tr √(A^½ B A^½))`, from a decomposed batch.
#[inline(always)]
fn bures<L: Lanes>(batch: &mut Batch<'_, L>, frame: Frame<'_>) -> Result<L::V> {
    let (l, n) = (batch.l, batch.n);
    let other = match frame.shared {
        Some(shared) => l.splat(shared.iter().map(|entry| entry * entry).sum()),
        None => dot(l, batch.sum, batch.sum),
    };
    let traces = l.add(other, dot(l, batch.factor, batch.factor));
    batch.take_roots();
    let mut squared = traces;
    for &root in batch.logs.iter() {
        squared = l.mul_sub(l.splat(2.0), root, squared);
    }
    let mut distance = l.sqrt(squared);
    for lane in 0..L::WIDTH {
        // The difference cancels for close matrices. The distance is also min ‖A^½ − Q·B^½‖ over orthogonal Q.
        if each(&squared)[lane] < 1e-4 * each(&traces)[lane] {
            let (a, b) = (frame.of_lane(n, batch.sum, lane), lane_of(n, batch.factor, lane));
            let svd = dense::svd(dense::product(a.as_ref(), b.transpose()).as_ref())?;
            let aligned = |basis: &Mat<f64>, r: &Mat<f64>| dense::product(basis.transpose(), r.as_ref());
            each_mut(&mut distance)[lane] = (aligned(&svd.u, &a) - aligned(&svd.v, &b)).norm_l2();
        }
    }
    Ok(distance)
}
