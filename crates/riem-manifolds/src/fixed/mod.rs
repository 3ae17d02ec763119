//! Manifolds whose size is known at compile time. Their points and tangent vectors are plain arrays of `f64`, so no
//! operation allocates, and a [`Power`](crate::Power) of one is a single block of memory.

mod arrays;
mod pose;
mod poses;
mod rotation;
mod rotations;
mod unit_vectors;
mod vectors;

pub use pose::Pose;
pub use poses::{Se2, Se3};
pub use rotation::Rotation;
pub use rotations::{So2, So3};
pub use unit_vectors::UnitVectors;
pub use vectors::Vectors;
