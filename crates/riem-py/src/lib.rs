//! The native half of the `riem` Python package: `riem-stats` on flat `f64` arrays. Shapes are Python's job.
//!
//! ```python
//! import riem
//! mean = riem.mean(covariances)
//! ```

mod centers;
mod convert;
mod distributed;
mod maps;
mod pool;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::centers::centers;
    #[pymodule_export]
    use crate::distributed::{distributed_mean, partial_sums};
    #[pymodule_export]
    use crate::maps::{check, compare, pairwise_distances, tangent_vectors, untangent_vectors};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
