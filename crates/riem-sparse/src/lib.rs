#![doc = include_str!("../README.md")]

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
