//! Write a cost on faer's matrices, and get an objective with its exact gradient.
//!
//! ```
//! use riem_autodiff::Cost;
//! use riem_manifolds::{Sphere, faer::{col, mat}};
//! use riem_solvers::Lbfgs;
//!
//! let a = mat![[2.0, 1.0], [1.0, 2.0]];
//! let rayleigh = Cost::new(|x| x.transpose() * &a * x);
//! let report = Lbfgs::default().minimize(&Sphere::new(2), &rayleigh, col![1.0, 0.0])?;
//! assert!(report.converged() && (report.cost - 1.0).abs() < 1e-14);
//! # Ok::<(), riem_core::Error>(())
//! ```
//!
//! The closure gets the point as a [`Var`], which has the operations. Each evaluation records them, on whole matrices,
//! and the gradient takes one pass back over that record (reverse mode). So loops and branches work as usual, and a
//! gradient takes about as long as one or two costs. Solvers take Hessian products as differences of gradients.
//!
//! | to state | use |
//! |---|---|
//! | A cost | [`Cost`] |
//! | The mean of many terms, for minibatches | [`Average`] |
//! | Residuals or constraints | [`Function`] |
//! | An operation that is missing | [`Var::map`] or [`Var::apply`] |
//!
//! # Errors
//!
//! Operations return no `Result`. The first failure is kept, and the evaluation returns it. Shapes that do not fit end
//! the run, with the operation's name and both shapes. A value outside a function's domain, or one that overflows,
//! only rejects that trial of a line search.

mod objectives;
mod operand;
mod operations;
mod point;
mod tape;
mod value;
mod var;

pub use objectives::{Average, Cost, Function};
pub use operand::Operand;
pub use operations::Operation;
pub use point::Point;
pub use var::Var;
