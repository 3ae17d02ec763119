#![doc = include_str!("../README.md")]

mod checks;
mod closures;
mod error;
pub mod laws;
mod manifold;
mod objective;
mod random;
mod real;
mod vector_function;

pub use checks::{check_gradient, check_hessian};
pub use closures::{
    EuclideanCache, EuclideanFunction, EuclideanObjective, JointRiemannianObjective, Preconditioned,
    RiemannianObjective, TryEuclideanObjective, TryRiemannianObjective,
};
pub use error::{Error, Result};
pub use manifold::{
    CurvatureBound, Embedded, Exponential, Logarithm, Manifold, OpenSet, ParallelTransport, Projection,
    Sample,
};
pub use objective::{FiniteSum, Need, Objective};
pub use random::Random;
pub use real::Real;
pub use vector_function::{SumOfSquares, VectorFunction};
