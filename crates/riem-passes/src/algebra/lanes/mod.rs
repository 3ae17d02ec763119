//! Algebra on several matrices at once, one in each lane. Every lane runs the same instructions, so there are no
//! shuffles, and a branch on the data becomes a select.

mod algebra;
mod cholesky;
mod eigen;
mod hermitian;
mod product;
mod reflect;
mod sweep;
mod tridiagonal;

pub(crate) use product::{product, transpose};
pub(crate) use sweep::{negated_inverse, sweep_work};
