//! Least squares with many small terms, each on a few of many variables.
//!
//! | type | problem |
//! |---|---|
//! | [`LeastSquares`] | Your own [`Term`]s, on variables of any manifolds of fixed size |
//! | [`PoseGraph`] | Poses or rotations from relative measurements, with a [`Certificate`] of global optimality |
//! | [`g2o`] | Such a graph as text |
//!
//! Both are solved by [`SparseLevenbergMarquardt`], which takes the stopping rules and observers of `riem-solvers` and
//! returns its report. It runs on one thread, so its bits do not depend on the number of threads.
//!
//! ```
//! use riem_manifolds::{Pose, Rotation, Se2};
//! use riem_sparse::{Edge, PoseGraph};
//!
//! // Around a square, with one side measured too long.
//! let side = |length| Pose { rotation: Rotation::from_angle(std::f64::consts::FRAC_PI_2), translation: [length, 0.0] };
//! let edges = (0..4).map(|i| Edge::new(i, (i + 1) % 4, side(if i == 0 { 1.1 } else { 1.0 })));
//! let solution = PoseGraph::<Se2>::new(edges)?.solve()?;
//! assert!(solution.report.converged() && solution.certificate.holds());
//! # Ok::<(), riem_core::Error>(())
//! ```

mod graph;
mod linear;
mod loss;
mod solver;
mod sum;
mod terms;

pub use graph::{Certificate, Edge, Group, PoseGraph, Solution, g2o};
pub use loss::Loss;
#[doc(no_inline)]
pub use num_dual::{Dual64 as Dual, DualNum};
pub use solver::SparseLevenbergMarquardt;
pub use terms::{Key, Keys, LeastSquares, Space, Term, Values, Variable, angle, rotation_vector};
