//! The third floor: the passes over a stack. Each is a method of [`Matrices`](crate::Matrices), written once for
//! all kernels.

mod aligned;
mod exponentials;
mod hessian;
mod logarithms;
mod moments;
mod packed;
mod pairs;
mod screen;
mod spectral_sum;
pub mod vectors;

pub use hessian::Eigenbases;
pub use moments::Moments;
pub use pairs::{Link, Pairing, Total};
pub use spectral_sum::{SpectralSum, Want, squared_distance_resolution};
