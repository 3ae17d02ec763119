//! The traits that riem's manifolds, objectives and solvers meet at, and checks for implementations of them.
//! This crate holds no linear algebra.
//!
//! A manifold is a [`Manifold`], and gains abilities from further traits such as [`Logarithm`] and
//! [`Embedded`]. A problem is an [`Objective`]; two closures make one.
//!
//! ```
//! use riem_core::{Manifold, Objective, Need, Result, RiemannianObjective};
//!
//! /// The positive reals, with tangent vectors as relative changes.
//! struct Positive;
//!
//! impl Manifold for Positive {
//!     type Scalar = f64;
//!     type Point = f64;
//!     type Tangent = f64;
//!     fn dimension(&self) -> usize { 1 }
//!     fn inner(&self, _: &f64, u: &f64, v: &f64) -> f64 { u * v }
//!     fn zero(&self, _: &f64) -> f64 { 0.0 }
//!     fn scale(&self, v: &mut f64, a: f64) { *v *= a }
//!     fn add_scaled(&self, v: &mut f64, a: f64, w: &f64) { *v += a * w }
//!     fn retract(&self, p: &f64, v: &f64) -> Result<f64> { Ok(p * v.exp()) }
//!     fn transport(&self, _: &f64, _: &f64, _: &f64, _: &mut [f64]) -> Result<()> { Ok(()) }
//! }
//!
//! let objective = RiemannianObjective::new(&Positive, |x| x.ln().powi(2), |x| 2.0 * x.ln());
//! let (cost, _) = objective.evaluate(&Positive, &1.0, Need::Cost)?;
//! assert_eq!(cost, 0.0);
//! # Ok::<(), riem_core::Error>(())
//! ```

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
