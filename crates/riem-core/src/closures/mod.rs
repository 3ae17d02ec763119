//! Objectives made of closures.

mod euclidean;
mod riemannian;
mod sets;

pub use euclidean::{EuclideanCache, EuclideanObjective, TryEuclideanObjective};
pub use riemannian::{JointRiemannianObjective, RiemannianObjective, TryRiemannianObjective};
