//! A bound on the gradient after a Newton step, which spares the pass that would measure it.
//!
//! Let `Λ(t) = log(e^(−tH/2) W e^(−tH/2))` for a whitened matrix `W` and a step `H`, so that the weighted sum of the
//! `Λ(1)` is the negative gradient after the step. Norms are Frobenius norms. A multiple of the identity in `H` only
//! shifts `Λ`, exactly, so let `H` have trace zero.
//!
//! 1. In the eigenbasis of `Λ`, with eigenvalues `λ`, the derivative of the logarithm gives
//!    `Λ′ⱼₖ = −φ(λⱼ − λₖ) Hⱼₖ`, where `φ(x) = (x/2) coth(x/2)`. That is `−φ(ad Λ) H`, the Hessian's term.
//! 2. The formula of Daleckii and Krein for the derivative of `φ(ad Λ)` gives `Λ″ⱼₖ = Σₘ Tⱼₘₖ Hⱼₘ Hₘₖ`. With
//!    `a = λⱼ − λₘ`, `b = λₘ − λₖ` and divided differences in brackets, `T = φ(a) φ[b, a + b] − φ(b) φ[a, a + b]`.
//! 3. `a`, `b` and `a + b` are within the spread `s = max λ − min λ`, and `φ` is even and convex, so
//!    `|T| ≤ 2 φ(s) φ′(s)`. With `u = s/2`, that is `u (1 − (u coth u − 1)/sinh² u) ≤ s/2`.
//! 4. So `‖Λ″‖ ≤ (s/2) ‖|H|·|H|‖ ≤ (s/2) ‖H‖²`, with `|H|` taken entry by entry. Along the step the spread grows by
//!    at most that of `H`, which is at most `√2 ‖H‖`. By Taylor's theorem,
//!    `‖Λ(1) − Λ(0) − Λ′(0)‖ ≤ ¼ (s + √2 ‖H‖) ‖H‖²`. This is linear in `s`, so a weighted mean of spreads serves.
//! 5. A step takes `exp H` from its series, of degree 2 or more. For `‖H‖ ≤ 0.1` that lands within `0.21 ‖H‖³` of
//!    the geodesic's end, and the gradient changes by at most `φ(s + 0.15) ≤ 1.08 + s/2` times that.
//!
//! The gradient after the step is thus within `‖H‖² (s/4 + ‖H‖ (1 + s/8))` of the linear system's residual.

/// Past this spread, the eigenvalues that Hessian products read can underflow.
const WIDEST: f64 = 60.0;
const LONGEST: f64 = 0.1;

/// What bounds the gradient near the point of one pass.
#[derive(Clone, Copy)]
pub struct Certificate {
    /// The factors of the step's length to the powers 0 to 3.
    coefficients: [f64; 4],
    /// The weighted mean and the widest of the spreads.
    spreads: [f64; 2],
}

impl Certificate {
    /// From the weighted mean and the widest of the spreads, for weights that sum to 1.
    ///
    /// The proof is for exact arithmetic. Added to it are allowances for rounding: in the pass, which its
    /// `condition_limit` sets; in the result, which its [sensitivity](crate::Point::sensitivity) magnifies; and in
    /// Hessian products in `f32`, whose sums of `n` terms err like `√n`.
    #[inline]
    pub fn new(n: usize, [spread, widest]: [f64; 2], condition_limit: f64, sensitivity: f64) -> Self {
        let rounding = f64::EPSILON * (condition_limit + 0.5 * sensitivity);
        let pass = if widest <= WIDEST { rounding } else { f64::INFINITY };
        let products = f64::from(f32::EPSILON) * (8.0 + (n as f64).sqrt()) * (1.0 + spread / 2.0);
        Self { coefficients: [pass, products, spread / 4.0, 1.0 + spread / 8.0], spreads: [spread, widest] }
    }

    /// How far the gradient can be from the linear system's residual, after a step whose part of trace zero has
    /// this `length`.
    #[inline]
    pub fn remainder(&self, length: f64) -> f64 {
        let [a, b, c, d] = self.coefficients;
        if length <= LONGEST { a + length * (b + length * (c + length * d)) } else { f64::INFINITY }
    }

    /// A bound on the Hessian's eigenvalues, none of which is below 1. Each term's are at most `φ(s)`, which lies
    /// under its chord from 0 to the widest spread.
    pub fn steepest(&self) -> f64 {
        let [spread, widest] = self.spreads;
        let half = (0.5 * widest).max(0.1);
        1.0 + 0.5 * spread / half * (half / half.tanh() - 1.0)
    }

    /// About the longest step whose remainder is half the `tolerance`.
    pub fn reach(&self, tolerance: f64) -> f64 {
        (0.5 * tolerance / self.coefficients[2]).sqrt().min(LONGEST)
    }
}
