use std::ops::Range;

use riem_core::Result;

use super::{Eigenbases, root};
use crate::Matrices;
use crate::batch::{Frame, batches, with_batch};
use crate::kernel::with_lanes;
use crate::lanes::{Lanes, Product, all_positive, dot, each};
use crate::packed::{add_to, symmetric, total};

/// What each whitened matrix `W`, at distance `d = ‖log W‖` from the identity, adds to a [`SpectralSum`].
#[derive(Clone, Copy)]
pub enum Term {
    /// `d²/2` and `log W`.
    Log,
    /// `d` and `log W / d`. A matrix with `d` within `radius` counts as the identity, and adds only its weight.
    UnitLog {
        /// The distance within which a matrix coincides with the identity.
        radius: f64,
    },
    /// `tr √W` and `√W`.
    Root,
}

/// How much of a [`SpectralSum`] to compute.
pub enum Want<'a> {
    /// The scalar alone, which needs no eigenvectors.
    Scalar,
    /// The matrix too.
    Sum,
    /// The matrix too, keeping what Hessian products need.
    SumKeeping(&'a mut Eigenbases),
}

/// Weighted sums of a [`Term`].
pub struct SpectralSum {
    /// The sum of the scalar terms.
    pub scalar: f64,
    /// The sum of the matrix terms; empty if it was not wanted.
    pub matrix: Vec<f64>,
    /// For [`Term::UnitLog`], the weight of the matrices that coincide with the identity.
    pub coincident_weight: f64,
    /// For [`Term::UnitLog`], the distance and the index of the nearest matrix that has weight.
    pub nearest: (f64, usize),
}

#[derive(Clone, Copy)]
struct Job<'a> {
    matrices: &'a Matrices<'a>,
    frame: &'a [f64],
    term: Term,
    with_matrix: bool,
    /// The condition numbers past which a root is refined, and past which a matrix goes to the SVD.
    limits: (f64, f64),
}

impl Matrices<'_> {
    /// Sums `term` over the whitened matrices `frame·Aᵢ·frameᵀ`. `frame` is row-major.
    pub fn spectral_sum(&self, frame: &[f64], term: Term, want: Want<'_>) -> Result<SpectralSum> {
        let with_matrix = !matches!(want, Want::Scalar);
        let limits = match term {
            Term::Root if with_matrix => root::limits(self.condition_limit),
            _ => (self.condition_limit, self.condition_limit),
        };
        let job = Job { matrices: self, frame, term, with_matrix, limits };
        let kept = match want {
            Want::SumKeeping(bases) => bases.storage(self),
            _ => &mut [],
        };
        let leaf = |range: Range<usize>, kept: &mut [f64]| {
            self.tick(range.len())?;
            with_lanes!(self.kernel, |lanes| sum(lanes, job, range, kept))
        };
        let packed = self.reduce((kept, Eigenbases::stride(self)), 1, &leaf, |mut first, second| {
            add_to(&mut first.matrix, &second.matrix);
            first.scalar += second.scalar;
            first.coincident_weight += second.coincident_weight;
            first.nearest = if second.nearest.0 < first.nearest.0 { second.nearest } else { first.nearest };
            first
        })?;
        Ok(if with_matrix {
            SpectralSum { matrix: symmetric(self.n, &packed.matrix), ..packed }
        } else {
            packed
        })
    }
}

/// With the matrix as a packed lower triangle.
fn sum<L: Lanes>(l: L, job: Job<'_>, range: Range<usize>, kept: &mut [f64]) -> Result<SpectralSum> {
    let (matrices, stride) = (job.matrices, Eigenbases::stride(job.matrices));
    let (frame, (plain_limit, svd_limit)) = (Frame::new(job.frame, matrices.n), job.limits);
    with_batch(
        l,
        matrices.n,
        #[inline(always)]
        |batch| {
            let n = batch.n;
            let zero = l.splat(0.0);
            let mut kept = kept.chunks_exact_mut(stride * L::WIDTH);
            let (mut scalar, mut coincident, mut nearest) = (zero, zero, (f64::INFINITY, 0));
            batch.sum.fill(zero);
            for range in batches::<L>(range) {
                let mut weights = batch.weights(matrices, &range);
                batch.load_factor(matrices, &range);
                batch.decompose(frame, job.with_matrix, plain_limit, svd_limit)?;
                if let Some(kept) = kept.next() {
                    Eigenbases::store(batch, kept);
                }
                let squared = dot(l, batch.logs, batch.logs);
                match job.term {
                    Term::Log => scalar = l.mul_add(l.mul(l.splat(0.5), weights), squared, scalar),
                    Term::UnitLog { radius } => {
                        let distance = l.sqrt(squared);
                        for (lane, index) in range.enumerate() {
                            if each(&weights)[lane] > 0.0 && each(&distance)[lane] < nearest.0 {
                                nearest = (each(&distance)[lane], index);
                            }
                        }
                        let apart = l.less(l.splat(radius), distance);
                        scalar = l.mul_add(weights, distance, scalar);
                        coincident = l.add(coincident, l.select(apart, zero, weights));
                        weights = l.select(apart, l.div(weights, distance), zero);
                    }
                    Term::Root if job.with_matrix && !all_positive(l, batch.margin(plain_limit)) => {
                        scalar = l.add(scalar, root::add_refined(batch, job.frame, weights, svd_limit));
                        continue;
                    }
                    Term::Root => {
                        batch.take_roots();
                        for &root in batch.logs.iter() {
                            scalar = l.mul_add(weights, root, scalar);
                        }
                    }
                }
                if job.with_matrix {
                    for log in batch.logs.iter_mut() {
                        *log = l.mul(*log, weights);
                    }
                    match job.term {
                        Term::Root => batch.compose(Product::ADD_SYMMETRIC),
                        _ => batch.compose_logarithm(Product::ADD_SYMMETRIC),
                    }
                }
            }
            Ok(SpectralSum {
                scalar: l.sum(scalar),
                matrix: if job.with_matrix { total(l, n, batch.sum) } else { Vec::new() },
                coincident_weight: l.sum(coincident),
                nearest,
            })
        },
    )
}

/// The change in a sum of [`Term::Log`] scalars that rounding could explain. A logarithm has an absolute error,
/// so a small sum's error goes with its square root.
pub fn squared_distance_resolution(cost: f64) -> f64 {
    1e-10 * cost + 1e-9 * cost.sqrt()
}
