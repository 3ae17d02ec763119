//! The weighted sums over a stack that means are made of, wherever the stack is.

use riem_core::Result;
use riem_passes::{Function, Matrices, Moments, Want};

/// What each whitened matrix `W` adds to a scalar and to a matrix.
#[derive(Clone, Copy)]
pub(crate) enum Term {
    /// `½‖log W‖²` and `log W`.
    Log,
    /// `tr √W` and `√W`.
    Root,
}

/// A stack with weights that sum to 1. Matrices are row-major.
pub(crate) trait Sums {
    fn size(&self) -> usize;

    fn moments(&self) -> Result<Moments>;

    /// The scalar and the matrix sums of `term` over `frame·Aᵢ·frameᵀ`.
    fn spectral(&self, frame: &[f64], term: Term) -> Result<(f64, Vec<f64>)>;

    /// The sum of the matrices' factors, each turned as close to `target` as it can be.
    fn aligned(&self, target: &[f64]) -> Result<Vec<f64>>;

    /// One more matrix of this size, as a stack.
    fn beside<'a>(&'a self, matrix: &'a [f64]) -> Matrices<'a> {
        Matrices::new(matrix, self.size())
    }
}

pub(crate) fn identity(n: usize) -> Vec<f64> {
    let mut matrix = vec![0.0; n * n];
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
    matrix
}

impl Sums for Matrices<'_> {
    fn size(&self) -> usize {
        self.n
    }

    fn moments(&self) -> Result<Moments> {
        Matrices::moments(self)
    }

    fn spectral(&self, frame: &[f64], term: Term) -> Result<(f64, Vec<f64>)> {
        match term {
            Term::Log => self
                .spectral_sum(frame, Function::Log, Want::Sum)
                .map(|sum| (0.5 * sum.squared_norm, sum.matrix)),
            Term::Root => {
                self.spectral_sum(frame, Function::Root, Want::Sum).map(|sum| (sum.trace, sum.matrix))
            }
        }
    }

    fn aligned(&self, target: &[f64]) -> Result<Vec<f64>> {
        self.aligned_sum(target)
    }

    fn beside<'a>(&'a self, matrix: &'a [f64]) -> Matrices<'a> {
        Matrices::beside(self, matrix)
    }
}
