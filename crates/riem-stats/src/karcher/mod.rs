//! The affine-invariant mean: its start and its solvers.

mod approach;
mod newton;
mod solve;
mod start;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use solve::{SOLVER_MATRICES, mean, mean_of_sums};
pub(crate) use start::start;
