//! Algebra on one large matrix, whose rows fill the registers.

mod algebra;
mod eigen;
mod product;
mod sweep;
mod tridiagonal;

pub(crate) use product::{Right, Square, longest_inner_sum, pieces, tile};
pub(crate) use sweep::{negated_inverse, sweep_work};
