//! The passes over a stack. Each is a method of [`Matrices`](crate::Matrices), written once for all kernels.

mod distances;
mod hessian;
mod moments;
mod root;
mod screen;
mod spectral_sum;
mod tangent;

pub use distances::Pairing;
pub use hessian::Eigenbases;
pub use moments::Moments;
pub use spectral_sum::{SpectralSum, Term, Want, squared_distance_resolution};
