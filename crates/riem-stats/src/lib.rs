//! Statistics of a stack of covariance matrices, each in one call: [`mean`], [`median`], [`class_means`],
//! [`pairwise_distances`], [`tangent_vectors`], [`geodesic`] and more.
//!
//! Matrices are plain `f64` slices, row by row and one after another. A [`Stack`] is such a slice that has passed
//! validation; [`Validation`] has the remedies for data that does not. Work runs on the current rayon pool, and
//! results have the same bits on any number of threads. Hermitian matrices are [pairs of numbers](Entries::complex).
//!
//! ```
//! use riem_stats::Stack;
//!
//! let matrices = [/* first */ 1.0, 0.0, 0.0, 4.0, /* second */ 9.0, 0.0, 0.0, 1.0];
//! let mean = riem_stats::mean(&Stack::new(&matrices, 2)?)?;
//! assert!(mean.converged());
//! assert!((mean.matrix[0] - 3.0).abs() < 1e-8 && (mean.matrix[3] - 2.0).abs() < 1e-8);
//! # Ok::<(), riem_stats::Error>(())
//! ```

mod center;
mod check;
mod covariance;
mod defect;
mod distance;
pub mod distributed;
mod entries;
mod error;
mod field;
mod geodesic;
mod groups;
mod karcher;
mod mean;
mod median;
#[doc(hidden)]
pub mod memory;
mod metric;
mod options;
mod recenter;
mod remedy;
mod scalar;
mod spatial;
mod stack;
mod sums;
mod tangent;
#[doc(hidden)]
pub mod threads;
mod validation;
mod warning;

pub use center::Center;
pub use check::{Check, Diagnosis};
pub use covariance::{Estimator, Signals, covariances, filtered_epochs, mean_epochs, pooled_covariance};
pub use defect::Defect;
pub use distance::{cross_distances, paired_distances, pairwise_distances};
pub use entries::Entries;
pub use error::{Error, Result};
pub use geodesic::{geodesic, geodesics};
pub use groups::{group_means, group_medians};
pub use mean::{class_means, mean, mean_with, median};
pub use options::{Metric, Options, Solver};
pub use recenter::recentered;
pub use remedy::{InvalidMatrices, Remedy};
pub use riem_solvers::StopReason;
pub use spatial::{Diagonalizer, filtered_matrices, joint_diagonalizer};
pub use stack::Stack;
pub use tangent::{
    from_tangent_vectors, from_tangent_vectors_with, mean_and_tangent_vectors, tangent_vectors,
    tangent_vectors_with,
};
#[doc(hidden)]
pub use validation::Space;
pub use validation::Validation;
pub use warning::Warning;
