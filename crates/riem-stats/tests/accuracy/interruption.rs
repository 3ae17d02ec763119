//! A monitor is asked inside one long decomposition, not only between matrices.

use std::sync::atomic::{AtomicUsize, Ordering};

use riem_core::Random;
use riem_stats::*;

use crate::METRICS;
use crate::common::*;

#[test]
fn one_large_graded_pair_can_be_interrupted_midway() {
    let (n, random) = (64, &mut Random::new(1));
    let units = diagonal(n, |i| [1.0, 1e-9][i % 2]);
    let (a, b) = (flat(&[congruent(&units, &matrices(1, n, random)[0])]), flat(&matrices(1, n, random)));
    let patience = AtomicUsize::new(usize::MAX);
    let monitor =
        |_| patience.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_ok();
    let validation = Validation::default().monitor(&monitor);
    let (a, b) = (validation.apply(&a, n).unwrap(), validation.apply(&b, n).unwrap());
    let is_interrupted = |work: &dyn Fn() -> Result<Vec<f64>>| {
        patience.store(n, Ordering::Relaxed);
        matches!(work(), Err(Error::Interrupted))
    };
    assert!(is_interrupted(&|| paired_distances(&a, &b, Metric::AffineInvariant)));
    for metric in METRICS {
        assert!(is_interrupted(&|| geodesic(&a, &b, 0.5, metric)), "{metric}");
    }
}
