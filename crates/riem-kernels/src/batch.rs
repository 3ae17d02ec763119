//! One thread's working matrices, and the steps that passes share.

use std::ops::Range;

use faer::Mat;
use riem_core::{Error, Result};

use crate::lanes::{Lanes, Product, Triangle, all_positive, each, each_mut, flat_mut, logarithms, mirror};
use crate::scratch::with_matrices;
use crate::{Matrices, dense};

/// Working storage for one batch. Each field keeps its name's meaning between the steps below; passes may use
/// any of them as spare room once they are done with it.
pub(crate) struct Batch<'a, L: Lanes> {
    pub(crate) l: L,
    pub(crate) n: usize,
    /// The lower triangle of the loaded matrix, and later of the whitened one.
    pub(crate) matrix: &'a mut [L::V],
    /// The upper Cholesky factor of the loaded matrix.
    pub(crate) factor: &'a mut [L::V],
    /// Eigenvectors, as rows.
    pub(crate) vectors: &'a mut [L::V],
    /// The lower triangle of a running sum.
    pub(crate) sum: &'a mut [L::V],
    /// The eigenvalues of the whitened matrix, over the square of `scale`.
    pub(crate) values: &'a mut [L::V],
    /// The largest entry of the whitened matrix's factor.
    pub(crate) scale: L::V,
    /// The logarithms of the eigenvalues of the whitened matrix itself.
    pub(crate) logs: &'a mut [L::V],
    pub(crate) work: &'a mut [L::V],
}

/// The row-major matrix that whitens a batch, and where its non-zero entries are.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    /// The same for every lane, or `None` if each lane has its own in [`Batch::sum`].
    pub(crate) shared: Option<&'a [f64]>,
    pub(crate) triangle: Triangle,
}

impl<'a> Frame<'a> {
    pub(crate) fn new(matrix: &'a [f64], n: usize) -> Self {
        let is_lower = (0..n).all(|i| matrix[i * n..][i + 1..n].iter().all(|&entry| entry == 0.0));
        Self { shared: Some(matrix), triangle: if is_lower { Triangle::Lower } else { Triangle::Full } }
    }

    /// One lane's frame. `own` is [`Batch::sum`].
    pub(crate) fn of_lane<V: bytemuck::Pod>(&self, n: usize, own: &[V], lane: usize) -> Mat<f64> {
        self.shared.map_or_else(|| lane_of(n, own, lane), |shared| dense::square(shared, n).to_owned())
    }
}

/// [`with_matrices`], as a [`Batch`].
#[inline(always)]
pub(crate) fn with_batch<L: Lanes, R>(l: L, n: usize, work: impl FnOnce(&mut Batch<'_, L>) -> R) -> R {
    with_matrices(
        l,
        n,
        #[inline(always)]
        |n, [matrix, factor, vectors, sum], rows| {
            let (values, rows) = rows.split_at_mut(n);
            let (logs, spare) = rows.split_at_mut(n);
            work(&mut Batch {
                l,
                n,
                matrix,
                factor,
                vectors,
                sum,
                values,
                scale: l.splat(1.0),
                logs,
                work: spare,
            })
        },
    )
}

/// The ranges of the batches that cover `range`.
#[inline(always)]
pub(crate) fn batches<L: Lanes>(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(L::WIDTH).map(move |start| start..range.end.min(start + L::WIDTH))
}

impl<L: Lanes> Batch<'_, L> {
    /// The weights of the matrices in `range`, and zero in unused lanes.
    #[inline(always)]
    pub(crate) fn weights(&self, matrices: &Matrices<'_>, range: &Range<usize>) -> L::V {
        let equal = (self.n * self.n) as f64 / matrices.data.len() as f64;
        let mut weights = self.l.splat(0.0);
        match matrices.weights {
            None if range.len() == L::WIDTH => return self.l.splat(equal),
            None => each_mut(&mut weights)[..range.len()].fill(equal),
            Some(given) => each_mut(&mut weights)[..range.len()].copy_from_slice(&given[range.clone()]),
        }
        weights
    }

    /// Copies whole matrices into `factor`.
    #[inline(always)]
    pub(crate) fn gather(&mut self, matrices: &Matrices<'_>, range: &Range<usize>) {
        let area = self.n * self.n;
        self.l.gather(self.factor, &matrices.data[range.start * area..range.end * area]);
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

    /// Decomposes `frame·A·frameᵀ` into `values`, `logs` and, if asked, `vectors`. `factor` survives.
    /// The vectors are orthogonal to about ε times `condition_limit`; lanes past `svd_limit` go to the SVD.
    #[inline(always)]
    pub(crate) fn decompose(
        &mut self,
        frame: Frame<'_>,
        with_vectors: bool,
        condition_limit: f64,
        svd_limit: f64,
    ) -> Result<()> {
        let (l, n, triangle) = (self.l, self.n, frame.triangle);
        let (whitened, whiten) =
            (&mut *self.vectors, Product { a: triangle, b: Triangle::Upper, ..Product::FULL });
        match frame.shared {
            Some(shared) => l.product(n, whitened, shared, self.factor, whiten),
            None => l.product(n, whitened, self.sum, self.factor, whiten),
        }
        let used = |i: usize| i * n..i * n + if triangle == Triangle::Lower { i + 1 } else { n };
        let mut largest = l.splat(0.0);
        for i in 0..n {
            for &entry in &whitened[used(i)] {
                largest = l.max(largest, l.abs(entry));
            }
        }
        let reciprocal = l.div(l.splat(1.0), largest);
        for i in 0..n {
            for entry in &mut whitened[used(i)] {
                *entry = l.mul(*entry, reciprocal);
            }
        }
        self.scale = largest;
        l.product(
            n,
            self.matrix,
            whitened,
            whitened,
            Product { a: triangle, b: triangle, ..Product::SYMMETRIC },
        );
        l.eigen(
            n,
            self.matrix,
            self.values,
            with_vectors.then_some(&mut *self.vectors),
            condition_limit.min(5e5) / 10.0,
            self.work,
        );
        let margin = self.margin(svd_limit);
        if !all_positive(l, margin) {
            let (matrices, results) = ([&*self.sum, &*self.factor], [&mut *self.values, &mut *self.vectors]);
            decompose_accurately::<L>(frame, matrices, reciprocal, margin, results)?;
        }
        self.logs.copy_from_slice(self.values);
        logarithms(flat_mut(self.logs));
        logarithms(each_mut(&mut largest));
        let mut check = l.splat(0.0);
        for log in self.logs.iter_mut() {
            *log = l.mul_add(l.splat(2.0), largest, *log);
            check = l.add(check, *log);
        }
        if all_positive(l, l.sub(l.splat(f64::MAX), l.abs(check))) { Ok(()) } else { Err(out_of_range()) }
    }

    /// Positive in the lanes whose `values` span a ratio below `limit`.
    #[inline(always)]
    pub(crate) fn margin(&self, limit: f64) -> L::V {
        let l = self.l;
        // The minimum and the maximum can drop a NaN, which the sum keeps.
        let (mut least, mut most, mut sum) = (self.values[0], self.values[0], l.splat(0.0));
        for &value in self.values.iter() {
            (least, most, sum) = (l.min(least, value), l.max(most, value), l.add(sum, value));
        }
        l.add(l.sub(l.mul(least, l.splat(limit)), most), l.sub(sum, sum))
    }

    /// Replaces `logs` by the square roots of the whitened matrix's eigenvalues.
    #[inline(always)]
    pub(crate) fn take_roots(&mut self) {
        for (root, &value) in self.logs.iter_mut().zip(self.values.iter()) {
            *root = self.l.mul(self.l.sqrt(value), self.scale);
        }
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
        let (vectors, logs, plain, scaled) =
            (&*self.vectors, &*self.logs, &mut *self.matrix, &mut *self.factor);
        mirror(
            n,
            #[inline(always)]
            |k, at, image| (plain[image], scaled[image]) = (vectors[at], l.mul(vectors[at], logs[k])),
        );
        l.product(n, self.sum, self.matrix, self.factor, kind);
    }
}

pub(crate) fn lane_of<V: bytemuck::Pod>(n: usize, matrix: &[V], lane: usize) -> Mat<f64> {
    Mat::from_fn(n, n, |i, j| each(&matrix[i * n + j])[lane])
}

/// Redoes the lanes without a positive margin by the SVD of the whitened factor, whose condition number is the
/// square root of the matrix's.
#[cold]
fn decompose_accurately<L: Lanes>(
    frame: Frame<'_>,
    [own_frames, factors]: [&[L::V]; 2],
    shrink: L::V,
    margins: L::V,
    [values, vectors]: [&mut [L::V]; 2],
) -> Result<()> {
    let (n, margins) = (values.len(), each(&margins));
    for lane in (0..L::WIDTH).filter(|&lane| margins[lane] <= 0.0 || margins[lane].is_nan()) {
        let whitened = dense::product(
            frame.of_lane(n, own_frames, lane).as_ref(),
            lane_of(n, factors, lane).transpose(),
        );
        let svd = dense::graded_svd(dense::scaled(each(&shrink)[lane], whitened.as_ref()).as_ref())
            .map_err(|_| out_of_range())?;
        for k in 0..n {
            each_mut(&mut values[k])[lane] = svd.values[k] * svd.values[k];
            for i in 0..n {
                each_mut(&mut vectors[k * n + i])[lane] = svd.u[(i, k)];
            }
        }
    }
    Ok(())
}

fn out_of_range() -> Error {
    Error::domain(
        "a matrix is not positive definite, or its eigenvalues relative to the reference span more than 300 orders of magnitude",
    )
}
