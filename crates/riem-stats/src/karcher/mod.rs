//! The affine-invariant mean: its start and its solvers.

mod solve;
mod start;

pub(crate) use solve::{SOLVER_MATRICES, mean, mean_of_sums};
pub(crate) use start::start;
