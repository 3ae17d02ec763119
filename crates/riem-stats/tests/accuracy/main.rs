//! Inputs on which a statistic could be quietly wrong, slow to stop, or stuck.

mod bound;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "shared with the other test binaries")]
mod common;
mod copies;
mod graded;
mod groups;
mod interruption;
mod metrics;
mod weights;

use riem_stats::Metric;

const METRICS: [Metric; 3] = [Metric::AffineInvariant, Metric::LogEuclidean, Metric::BuresWasserstein];
