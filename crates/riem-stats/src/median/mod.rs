//! The geometric median. Its cost is smooth but at the data, where the minimiser often lies.

mod cluster;
mod flat;
mod objective;
mod search;

pub use search::median;
