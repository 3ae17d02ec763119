//! The optimizer, compiled once for one manifold that stands for all. Points and Euclidean derivatives cross to
//! Python as flat lists of numbers.

mod erased;
mod factor;
mod flat;
mod functions;
mod geometry;
mod operations;
mod solve;

pub(crate) use geometry::Geometry;
pub(crate) use solve::{check_gradient, minimize};
