//! The matrix kernels under riem's crates. **This crate is internal and has no stable API**: depend on
//! `riem-manifolds`, `riem-problems` or `riem-stats`.
//!
//! [`dense`] wraps faer for one matrix at a time. [`Matrices`] runs a *pass* over a stack of symmetric positive
//! definite matrices: one matrix per SIMD lane while they are small, faer above that, threads across batches.
//!
//! ```
//! use riem_kernels::{Matrices, Term, Want, squared_distance_resolution};
//!
//! // Two 1 × 1 matrices, whitened by the identity: the average of their logarithms.
//! let sums = Matrices::new(&[2.0, 8.0], 1).spectral_sum(&[1.0], Term::Log, Want::Sum)?;
//! assert!((sums.matrix[0] - 4.0_f64.ln()).abs() < 1e-15);
//! # Ok::<(), riem_core::Error>(())
//! ```

mod aligned;
mod batch;
pub mod dense;
pub mod entrywise;
mod heap;
mod jacobi;
mod kernel;
mod lanes;
mod matrices;
mod packed;
mod pass;
mod scratch;
mod single;
pub mod threaded;

pub use kernel::Kernel;
pub use matrices::{Matrices, Monitor};
pub use pass::{Eigenbases, Moments, Pairing, SpectralSum, Term, Want, squared_distance_resolution};
