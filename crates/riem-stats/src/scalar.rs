//! Numbers whose plain formulas would cancel, overflow or underflow.

use std::f64::consts::LN_2;

use riem_kernels::entrywise::squared_distance;

/// `‖a − b‖`, at any scale.
#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let squared = squared_distance(a, b);
    if (1e-280..f64::INFINITY).contains(&squared) {
        return squared.sqrt();
    }
    let differences = || a.iter().zip(b).map(|(a, b)| (a - b).abs());
    let largest = differences().fold(f64::MIN_POSITIVE, f64::max);
    largest * differences().map(|difference| (difference / largest).powi(2)).sum::<f64>().sqrt()
}

pub(crate) fn log_cosh(x: f64) -> f64 {
    if x.abs() < 20.0 { (2.0 * (0.5 * x).sinh().powi(2)).ln_1p() } else { x.abs() - LN_2 }
}

/// `(eˣ − 1 − x)/x²`.
pub(crate) fn exp_excess(x: f64) -> f64 {
    if x.abs() < 1e-2 {
        0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0 + x / 720.0)))
    } else {
        (x.exp_m1() - x) / (x * x)
    }
}

/// `sinh(x)/x`.
pub(crate) fn sinh_ratio(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sinh() / x }
}
