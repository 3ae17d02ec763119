//! Solvers for problems on Riemannian manifolds. They share one loop, so each takes the same [`Stop`]
//! rules and observers and returns the same [`Report`]. This crate depends on no linear algebra.
//!
//! | solver | suits |
//! |---|---|
//! | [`Lbfgs`] | most problems; start here |
//! | [`TrustRegions`] | high accuracy on non-convex problems |
//! | [`NewtonCg`] | convex problems whose Hessian is cheap beside their gradient |
//! | [`ConjugateGradient`], [`BarzilaiBorwein`] | cheap costs, little memory |
//! | [`GradientDescent`] | proven bounds (see [`theory`]), or a [`StepStrategy`] of your own |
//! | [`StochasticGradient`], [`Adam`], [`DistanceOverGradients`] | rough answers for sums of very many terms |
//! | [`Subgradient`] | costs with kinks |
//! | [`LevenbergMarquardt`] | sums of squares |
//! | [`AugmentedLagrangian`] | equality and inequality constraints |
//! | [`Method`] | a solver of the first five rows, chosen by name at run time |
//! | a [`Solver`] of your own | see [`solver`] |
//!
//! The paper's Algorithm 1 is [`GradientDescent`], and its three strategies are [`Lipschitz`], [`Adaptive`] and
//! [`Armijo`].
//!
//! ```
//! use riem_core::{Manifold, Result, RiemannianObjective};
//! use riem_solvers::{Adaptive, GradientDescent, Stop};
//!
//! /// Angles. `riem-manifolds` has ready-made manifolds.
//! struct Circle;
//!
//! impl Manifold for Circle {
//!     type Scalar = f64;
//!     type Point = f64;
//!     type Tangent = f64;
//!     fn dimension(&self) -> usize { 1 }
//!     fn inner(&self, _: &f64, u: &f64, v: &f64) -> f64 { u * v }
//!     fn zero(&self, _: &f64) -> f64 { 0.0 }
//!     fn scale(&self, v: &mut f64, a: f64) { *v *= a }
//!     fn add_scaled(&self, v: &mut f64, a: f64, w: &f64) { *v += a * w }
//!     fn retract(&self, p: &f64, v: &f64) -> Result<f64> { Ok((p + v).rem_euclid(std::f64::consts::TAU)) }
//!     fn transport(&self, _: &f64, _: &f64, _: &f64, _: &mut [f64]) -> Result<()> { Ok(()) }
//! }
//!
//! let objective = RiemannianObjective::new(&Circle, |x| x.cos(), |x| -x.sin());
//! let report = GradientDescent::new(Adaptive::default())
//!     .stop(Stop::gradient_norm(1e-10).or_iterations(1000))
//!     .minimize(&Circle, &objective, 1.0)?;
//! assert!(report.converged() && (report.point - std::f64::consts::PI).abs() < 1e-9);
//! # Ok::<(), riem_core::Error>(())
//! ```

mod budget;
mod constrained;
mod coordinates;
mod diagnosis;
mod iteration;
mod line;
mod method;
mod problem;
mod reason;
mod report;
mod run;
pub mod solver;
mod step;
mod stop;
pub mod theory;

pub use constrained::{AugmentedLagrangian, ConstrainedReport, Constraint};
pub use line::Line;
pub use method::{
    Adam, BarzilaiBorwein, ConjugateGradient, DistanceOverGradients, EuclideanDescent, GradientDescent,
    Lbfgs, LevenbergMarquardt, Method, NewtonCg, StochasticGradient, Subgradient, TrustRegions,
};
pub use reason::{Evidence, StopReason};
pub use report::{Counts, Iterate, Record, Report};
pub use run::Run;
pub use solver::Solver;
pub use step::{Adaptive, Armijo, GrowingAdaptive, Lipschitz, StepStrategy, StrongWolfe};
pub use stop::Stop;
