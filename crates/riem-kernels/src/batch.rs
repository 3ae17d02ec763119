//! One thread's working matrices, and the steps that passes share.

use std::cell::Cell;
use std::ops::Range;

use faer::Mat;
use riem_core::{Error, Result};

use crate::aligned::Aligned;
use crate::lanes::{Lanes, Product, Triangle, each, each_mut, flat, flat_mut, logarithms};
use crate::{Matrices, dense};

const BLOCK: usize = 4;
pub(crate) const MOST_LANES: usize = 16;

thread_local!(static SCRATCH: Cell<Aligned> = Cell::default());

/// Working storage for one batch. Each field keeps its name's meaning between the steps below; passes may use
/// any of them as spare room once they are done with it.
pub(crate) struct Batch<'a, L: Lanes> {
    pub(crate) l: L,
    pub(crate) n: usize,
    /// The lower triangle of the loaded matrix, and later of the whitened one.
    pub(crate) matrix: &'a mut [L::V],
    /// The upper Cholesky factor of the loaded matrix.
    pub(crate) factor: &'a mut [L::V],
    /// A left factor of the whitened matrix, scaled to a largest entry of 1.
    pub(crate) whitened: &'a mut [L::V],
    /// Eigenvectors, as rows.
    pub(crate) vectors: &'a mut [L::V],
    /// The matrix that whitens.
    pub(crate) frame: &'a mut [L::V],
    /// The lower triangle of a running sum.
    pub(crate) sum: &'a mut [L::V],
    /// The eigenvalues of the scaled whitened matrix.
    pub(crate) values: &'a mut [L::V],
    /// The logarithms of the eigenvalues of the whitened matrix itself.
    pub(crate) logs: &'a mut [L::V],
    pub(crate) work: &'a mut [L::V],
}

/// Runs `work`, which should be `#[inline(always)]`, with SIMD enabled and this thread's scratch.
#[inline(always)]
pub(crate) fn with_batch<L: Lanes, R>(l: L, n: usize, work: impl FnOnce(&mut Batch<'_, L>) -> R) -> R {
    let mut scratch = SCRATCH.take();
    let mut rest: &mut [L::V] =
        bytemuck::cast_slice_mut(scratch.at_least((6 * n * n + 7 * n + 64) * L::WIDTH));
    let mut take = |length: usize| {
        // The gap staggers the matrices in cache when n² is a power of two.
        let (head, tail) = std::mem::take(&mut rest).split_at_mut(length + 5);
        rest = tail;
        &mut head[..length]
    };
    let [matrix, factor, whitened, vectors, frame, sum] = [n * n; 6].map(&mut take);
    let [values, logs, spare] = [n, n, 5 * n].map(take);
    let mut batch = Batch { l, n, matrix, factor, whitened, vectors, frame, sum, values, logs, work: spare };
    let result = l.run(
        #[inline(always)]
        || work(&mut batch),
    );
    SCRATCH.set(scratch);
    result
}

/// Lends `length` numbers of this thread's scratch.
#[inline(always)]
pub(crate) fn with_numbers<R>(length: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
    let mut scratch = SCRATCH.take();
    let result = work(scratch.at_least(length));
    SCRATCH.set(scratch);
    result
}

/// The ranges of the batches that cover `range`.
#[inline(always)]
pub(crate) fn batches<L: Lanes>(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(L::WIDTH).map(move |start| start..range.end.min(start + L::WIDTH))
}

/// Which triangle of a row-major matrix holds all its non-zero entries.
pub(crate) fn triangle_of(matrix: &[f64], n: usize) -> Triangle {
    let is_lower = (0..n).all(|i| matrix[i * n..][i + 1..n].iter().all(|&entry| entry == 0.0));
    if is_lower { Triangle::Lower } else { Triangle::Full }
}

#[inline(always)]
pub(crate) fn broadcast<L: Lanes>(l: L, dst: &mut [L::V], source: &[f64]) {
    for (entry, &value) in dst.iter_mut().zip(source) {
        *entry = l.splat(value);
    }
}

/// Sums the lanes of a lower triangle into a full symmetric matrix.
#[inline(always)]
pub(crate) fn total<L: Lanes>(n: usize, lower: &[L::V]) -> Vec<f64> {
    let mut matrix = vec![0.0; n * n];
    for i in 0..n {
        for j in 0..=i {
            let sum = each(&lower[i * n + j]).iter().sum();
            (matrix[i * n + j], matrix[j * n + i]) = (sum, sum);
        }
    }
    matrix
}

pub(crate) fn add_to(sum: &mut [f64], term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}

impl<L: Lanes> Batch<'_, L> {
    /// The weights of the matrices in `range`, and zero in unused lanes.
    #[inline(always)]
    pub(crate) fn weights(&self, matrices: &Matrices<'_>, range: &Range<usize>) -> L::V {
        let mut weights = self.l.splat(0.0);
        let used = &mut each_mut(&mut weights)[..range.len()];
        match matrices.weights {
            Some(given) => used.copy_from_slice(&given[range.clone()]),
            None => used.fill((self.n * self.n) as f64 / matrices.data.len() as f64),
        }
        weights
    }

    /// Copies whole matrices into `factor`. Unused lanes repeat the last one, so that they stay harmless.
    #[inline(always)]
    pub(crate) fn gather(&mut self, matrices: &Matrices<'_>, range: &Range<usize>) {
        let (blocks, rest) = self.factor.as_chunks_mut::<BLOCK>();
        let mut sources = [matrices.data; MOST_LANES];
        for lane in 0..L::WIDTH {
            sources[lane] = matrices.matrix((range.start + lane).min(range.end - 1));
        }
        // Small blocks of a fixed size compile to shuffles. Long loops would become scatters, which are slow.
        for (index, block) in blocks.iter_mut().enumerate() {
            let mut loaded = [[0.0; BLOCK]; MOST_LANES];
            for lane in 0..L::WIDTH {
                loaded[lane] = sources[lane].as_chunks().0[index];
            }
            for k in 0..BLOCK {
                for lane in 0..L::WIDTH {
                    each_mut(&mut block[k])[lane] = loaded[lane][k];
                }
            }
        }
        for (k, entry) in rest.iter_mut().enumerate() {
            for lane in 0..L::WIDTH {
                each_mut(entry)[lane] = sources[lane][blocks.len() * BLOCK + k];
            }
        }
    }

    /// Puts the symmetric part of the gathered matrices in `matrix`.
    #[inline(always)]
    pub(crate) fn symmetrise(&mut self) {
        let (l, n) = (self.l, self.n);
        for i in 0..n {
            for j in 0..=i {
                let lower = self.factor[i * n + j];
                self.matrix[i * n + j] = l.mul_add(l.splat(0.5), l.sub(self.factor[j * n + i], lower), lower);
            }
        }
    }

    /// Loads the matrices in `range` and fills `factor`.
    #[inline(always)]
    pub(crate) fn load_factor(&mut self, matrices: &Matrices<'_>, range: &Range<usize>) {
        self.gather(matrices, range);
        self.symmetrise();
        self.l.cholesky(self.n, self.matrix, self.factor);
    }

    /// Decomposes `frame·A·frameᵀ` into `values`, `logs` and, if asked, `vectors`. `factor` and `frame` survive.
    #[inline(always)]
    pub(crate) fn decompose(
        &mut self,
        frame: Triangle,
        with_vectors: bool,
        condition_limit: f64,
    ) -> Result<()> {
        let (l, n) = (self.l, self.n);
        let whiten = Product { a: frame, b: Triangle::Upper, ..Product::FULL };
        l.product(n, self.whitened, self.frame, self.factor, whiten);
        let used = |i: usize| i * n..i * n + if frame == Triangle::Lower { i + 1 } else { n };
        let mut largest = l.splat(0.0);
        for i in 0..n {
            for &entry in &self.whitened[used(i)] {
                largest = l.max(largest, l.abs(entry));
            }
        }
        let reciprocal = l.div(l.splat(1.0), largest);
        for i in 0..n {
            for entry in &mut self.whitened[used(i)] {
                *entry = l.mul(*entry, reciprocal);
            }
        }
        l.product(
            n,
            self.matrix,
            self.whitened,
            self.whitened,
            Product { a: frame, b: frame, ..Product::SYMMETRIC },
        );
        l.eigen(
            n,
            self.matrix,
            self.values,
            with_vectors.then_some(&mut *self.vectors),
            condition_limit.min(5e5) / 10.0,
            self.work,
        );

        let (mut least, mut most) = (self.values[0], self.values[0]);
        for &value in self.values.iter() {
            (least, most) = (l.min(least, value), l.max(most, value));
        }
        let margin = l.sub(l.mul(least, l.splat(condition_limit)), most);
        if !each(&margin).iter().fold(true, |all, &margin| all & (margin > 0.0)) {
            self.decompose_accurately(each(&margin))?;
        }
        self.logs.copy_from_slice(self.values);
        logarithms(flat_mut(self.logs));
        logarithms(each_mut(&mut largest));
        let mut check = l.splat(0.0);
        for log in self.logs.iter_mut() {
            *log = l.mul_add(l.splat(2.0), largest, *log);
            check = l.add(check, *log);
        }
        if each(&check).iter().fold(true, |all, sum| all & sum.is_finite()) {
            Ok(())
        } else {
            Err(out_of_range())
        }
    }

    /// Redoes the lanes without a positive margin by the SVD of the whitened factor, whose condition number is
    /// the square root of the matrix's.
    #[cold]
    fn decompose_accurately(&mut self, margins: &[f64]) -> Result<()> {
        let (n, width) = (self.n, L::WIDTH);
        for lane in (0..width).filter(|&lane| margins[lane] <= 0.0 || margins[lane].is_nan()) {
            let factor = Mat::from_fn(n, n, |i, j| flat(self.whitened)[(i * n + j) * width + lane]);
            let svd = dense::graded_svd(factor.as_ref()).map_err(|_| out_of_range())?;
            for k in 0..n {
                flat_mut(self.values)[k * width + lane] = svd.values[k] * svd.values[k];
                for i in 0..n {
                    flat_mut(self.vectors)[(k * n + i) * width + lane] = svd.u[(i, k)];
                }
            }
        }
        Ok(())
    }

    /// [`compose`](Self::compose) for logarithms. Their mean goes straight to the diagonal, so that a matrix's
    /// scale does not magnify the error of its eigenvectors.
    #[inline(always)]
    pub(crate) fn compose_logarithm(&mut self, kind: Product) {
        let (l, n, mut mean) = (self.l, self.n, self.l.splat(0.0));
        for &log in self.logs.iter() {
            mean = l.mul_add(log, l.splat(1.0 / n as f64), mean);
        }
        for log in self.logs.iter_mut() {
            *log = l.sub(*log, mean);
        }
        self.compose(kind);
        for i in 0..n {
            self.sum[i * n + i] = l.add(self.sum[i * n + i], mean);
        }
    }

    /// Forms `Σₖ logs[k]·uₖuₖᵀ` in `sum`, for whatever the pass has put in `logs`. `factor` is overwritten.
    #[inline(always)]
    pub(crate) fn compose(&mut self, kind: Product) {
        let (l, n) = (self.l, self.n);
        for i in 0..n {
            let (plain, scaled) = (&mut self.matrix[i * n..][..n], &mut self.factor[i * n..][..n]);
            for k in 0..n {
                plain[k] = self.vectors[k * n + i];
                scaled[k] = l.mul(plain[k], self.logs[k]);
            }
        }
        l.product(n, self.sum, self.matrix, self.factor, kind);
    }
}

pub(crate) fn out_of_range() -> Error {
    Error::domain(
        "a matrix is not positive definite, or its eigenvalues relative to the reference span more than 300 orders of magnitude",
    )
}
