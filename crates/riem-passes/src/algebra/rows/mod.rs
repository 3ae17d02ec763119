//! Algebra on one large matrix, whose rows fill the registers.

mod algebra;
mod eigen;
mod product;
mod tridiagonal;

pub(crate) use product::{Right, Square};
