//! Estimators of the form `(1 − a)·S + a·μI`, for the sample covariance `S` of `T` samples and `μ = tr(S)/n`. They
//! return the lower triangle of `T` times that.

use riem_kernels::entrywise::slice_dot;

use super::centring::Centring;
use super::window::{Scratch, Window};
use crate::Result;

/// Ledoit and Wolf (2004): `a = (Σ‖x‖⁴/T − ‖S‖²) / (T·‖S − μI‖²)`, at most 1.
pub(super) fn ledoit_wolf(
    window: &Window<'_>,
    centring: &Centring,
    scratch: &mut Scratch,
) -> Result<Vec<f64>> {
    let (n, samples) = (window.signals.rows(), window.samples.len() as f64);
    let mut sums = window.sums(scratch, n * n + 1, &|scratch, sums| {
        let block = centring.apply(scratch);
        let norms = block.squared_norms();
        sums[n * n] += slice_dot(&norms, &norms);
        block.add_products(sums);
        Ok(())
    })?;
    let fourth_powers = sums[n * n];
    sums.truncate(n * n);
    let spread = Spread::of(&sums, n);
    Ok(spread.shrink(sums, (fourth_powers - spread.squared_norm() / samples) / spread.squared_distance))
}

/// The oracle approximating shrinkage of Chen, Wiesel, Eldar and Hero (2010), without its terms in `2/n`, as
/// scikit-learn has it: `a = (‖S‖² + tr(S)²) / ((T + 1)·‖S − μI‖²)`, at most 1.
pub(super) fn oracle(window: &Window<'_>, centring: &Centring, scratch: &mut Scratch) -> Result<Vec<f64>> {
    let (n, samples) = (window.signals.rows(), window.samples.len() as f64);
    let scatter = centring.scatter(window, scratch)?;
    let spread = Spread::of(&scatter, n);
    let trace = n as f64 * spread.level;
    Ok(spread.shrink(
        scatter,
        (spread.squared_norm() + trace * trace) / ((samples + 1.0) * spread.squared_distance),
    ))
}

/// The nearest multiple of the identity to a matrix, and how far that is.
struct Spread {
    n: usize,
    level: f64,
    squared_distance: f64,
}

impl Spread {
    fn of(lower: &[f64], n: usize) -> Self {
        let level = lower.iter().step_by(n + 1).sum::<f64>() / n as f64;
        let of_row =
            |(i, row): (usize, &[f64])| 2.0 * slice_dot(&row[..i], &row[..i]) + (row[i] - level).powi(2);
        Self { n, level, squared_distance: lower.chunks_exact(n).enumerate().map(of_row).sum() }
    }

    fn squared_norm(&self) -> f64 {
        self.squared_distance + self.n as f64 * self.level * self.level
    }

    fn shrink(&self, mut lower: Vec<f64>, amount: f64) -> Vec<f64> {
        if self.squared_distance > 0.0 {
            let amount = amount.clamp(0.0, 1.0);
            lower.iter_mut().for_each(|entry| *entry *= 1.0 - amount);
            lower.iter_mut().step_by(self.n + 1).for_each(|entry| *entry += amount * self.level);
        }
        lower
    }
}
