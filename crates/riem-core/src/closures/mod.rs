//! Objectives and vector functions made of closures.

mod euclidean;
mod preconditioned;
mod riemannian;
mod sets;
mod vector;

pub use euclidean::{EuclideanCache, EuclideanObjective, TryEuclideanObjective};
pub use preconditioned::Preconditioned;
pub use riemannian::{JointRiemannianObjective, RiemannianObjective, TryRiemannianObjective};
pub use vector::EuclideanFunction;
