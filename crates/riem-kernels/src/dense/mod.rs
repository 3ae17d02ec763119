//! One matrix at a time, on faer's low-level sequential calls.

mod backend;
mod decompositions;
mod exponential;
mod graded;
mod jacobi;
mod plain;
mod products;
mod types;

pub use backend::Dense;
pub use decompositions::{cholesky, eigen, eigenvalues, graded_svd, svd, triangular_factor};
pub use exponential::{exponential, watched_exponential};
pub use graded::{aligning_svd, is_graded, product_svd};
pub use products::{
    compose, congruence, gram, product, scale_columns, scaled, square, symmetric_part, to_rows,
};
pub use types::{Eigen, Svd};
