//! From signals to covariance matrices. In the order to read them:
//!
//! | file | its job |
//! |---|---|
//! | `signals` | The samples, in any precision and layout |
//! | `block` | A stretch of samples in cache, and the SIMD arithmetic on it |
//! | `window` | The samples of one matrix, and sums over them |
//! | `centring` | The level and the unit of each channel |
//! | `shrinkage`, `tyler` | The estimators that are more than a sum |
//! | `estimator` | One matrix from one window |
//! | `batch` | All the matrices |
//! | `epochs` | Means, the joint covariance and filtered copies of whole epochs |
//!
//! A complex channel is two real *rows*, its real and its imaginary part, until the last step.

mod batch;
mod block;
mod centring;
mod epochs;
mod estimator;
mod shrinkage;
mod signals;
mod tyler;
mod window;

pub use batch::covariances;
pub use epochs::{filtered_epochs, mean_epochs, pooled_covariance};
pub use estimator::Estimator;
pub use signals::Signals;
