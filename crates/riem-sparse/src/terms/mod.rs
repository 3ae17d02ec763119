//! Least squares from the user's own terms.

mod keys;
mod problem;
mod space;
mod term;
mod variable;

pub use keys::{Key, Keys};
pub use problem::LeastSquares;
pub use space::{Space, Values};
pub use term::Term;
pub use variable::{Variable, angle, rotation_vector};
