//! Objectives and vector functions made of closures.

mod euclidean;
mod riemannian;
mod sets;
mod vector;

pub use euclidean::{EuclideanCache, EuclideanObjective, TryEuclideanObjective};
pub use riemannian::{JointRiemannianObjective, RiemannianObjective, TryRiemannianObjective};
pub use vector::EuclideanFunction;
