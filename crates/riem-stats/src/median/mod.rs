//! The geometric median. Its cost is smooth but at the data, where the minimiser often lies.

mod cluster;
mod euclidean;
mod flat;
mod objective;
pub(crate) mod scattered;
mod search;

pub(crate) use euclidean::euclidean;
pub(crate) use search::affine_invariant;
