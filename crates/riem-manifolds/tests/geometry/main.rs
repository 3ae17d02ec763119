//! Geometry is right or refuses: near the cut locus, far from the origin, and in both precisions.

mod cut_locus;
mod edges_of_charts;
mod far;
mod fixed_rank;
mod fixed_size;
mod projection;

use proptest::test_runner::{Config, RngSeed};
use riem_core::Real;
use riem_manifolds::{Logarithm, Manifold};

fn seeded() -> Config {
    Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn epsilon<T: Real>() -> f64 {
    T::epsilon().as_f64()
}

/// The most that any operation may err by without refusing.
fn largest_error<T: Real>() -> f64 {
    16.0 * epsilon::<T>().sqrt()
}

fn length<M: Manifold>(manifold: &M, p: &M::Point, v: &M::Tangent) -> f64 {
    manifold.norm(p, v).as_f64()
}

/// How far `exp_p(log_p q)` lies from `q`.
fn round_trip<M: Logarithm>(manifold: &M, p: &M::Point, q: &M::Point) -> riem_core::Result<f64> {
    Ok(manifold.distance(&manifold.exp(p, &manifold.log(p, q)?)?, q)?.as_f64())
}

/// Runs a generic property in `f64` and in `f32`.
macro_rules! in_both_precisions {
    ($property:ident($($argument:expr),*)) => {{
        $property::<f64>($($argument),*);
        $property::<f32>($($argument),*);
    }};
}
use in_both_precisions;
