//! Steihaug and Toint's truncated conjugate gradients, the inner solver of the methods with a quadratic model.

use riem_core::{Manifold, Need, Objective, Result};

use super::unscaled_length;
use crate::line::{Accepted, Search};
use crate::problem::{Problem, State};
use crate::step::Safeguard;

/// The usual shares of a model's decrease below which a trust region shrinks, and above which it grows.
pub(super) const POOR_RATIO: f64 = 0.25;
pub(super) const GOOD_RATIO: f64 = 0.75;
/// The loosest solve gains one digit.
const LOOSEST_FORCING: f64 = 0.1;

/// The `H` of a model.
pub(super) trait Curvature<M: Manifold, O: Objective<M>> {
    /// `Hv` and `⟨v, Hv⟩`, or `None` where there is no `H`.
    fn apply(
        &mut self,
        problem: &Problem<'_, M, O>,
        at: &mut State<M, O>,
        v: &M::Tangent,
    ) -> Result<Option<(M::Tangent, f64)>>;
}

/// An approximate minimiser of the model `⟨g, s⟩ + ½ ⟨s, Hs⟩`.
pub(super) struct ModelStep<V> {
    pub(super) step: V,
    pub(super) length: f64,
    /// How much the model falls.
    pub(super) decrease: f64,
    /// Whether the radius or negative curvature, not the residual, ended the iteration.
    pub(super) cut_short: bool,
}

impl<V> ModelStep<V> {
    /// Searches along the step, and along the gradient if that fails. The safeguard's β is a share of the model's
    /// decrease.
    pub(super) fn take<M: Manifold<Tangent = V>, O: Objective<M>>(
        &mut self,
        problem: &Problem<'_, M, O>,
        at: &State<M, O>,
        need: Need,
        mut safeguard: Safeguard,
    ) -> Result<Option<Accepted<M, O>>> {
        let slope = problem.inner(&at.point, &at.gradient, &self.step);
        if slope < 0.0 && slope.is_finite() {
            safeguard.beta *= (-self.decrease / slope).min(1.0);
            let found =
                Search::new(slope, 1.0).needing(need).along(problem, at, &self.step, &mut safeguard)?;
            if found.is_some() {
                return Ok(found);
            }
        }
        let length = unscaled_length(at);
        let step = problem.scaled(length, &problem.downhill(at));
        *self = Self { step, length, decrease: length * at.gradient_norm, cut_short: true };
        Search::new(-self.decrease, 1.0).needing(need).unscaled().along(
            problem,
            at,
            &self.step,
            &mut safeguard,
        )
    }
}

/// The share of the gradient that a solve may leave as its residual, from the share that the last step left of the
/// gradient before it. It tightens as the run converges, whatever the cost's scale, and loosens if the run stalls.
pub(super) fn forcing_term(contraction: f64) -> f64 {
    LOOSEST_FORCING * contraction.min(1.0)
}

/// Minimises the model within `radius`, which may be infinite, until the residual is at most the share `forcing` of
/// the gradient, or is small enough to end the run.
pub(super) fn newton_step<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    hessian: &mut impl Curvature<M, O>,
    at: &mut State<M, O>,
    radius: f64,
    forcing: f64,
) -> Result<ModelStep<M::Tangent>> {
    let (downhill, norm) = (problem.downhill(at), at.gradient_norm);
    truncated_cg(
        problem,
        hessian,
        at,
        (downhill, norm),
        radius,
        forcing.max(problem.sufficient_norm / 2.0 / norm),
    )
}

/// The same for a model whose gradient has this `norm`, and is opposite to the unit `direction`.
pub(super) fn truncated_cg<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    hessian: &mut impl Curvature<M, O>,
    at: &mut State<M, O>,
    (mut direction, norm): (M::Tangent, f64),
    radius: f64,
    forcing: f64,
) -> Result<ModelStep<M::Tangent>> {
    // The recurrence for the residual loses its last quarter of digits.
    let target = forcing.max(problem.epsilon().powf(0.75));
    let mut model =
        ModelStep { step: problem.manifold.zero(&at.point), length: 0.0, decrease: 0.0, cut_short: false };
    // The residual and the direction are divided by the gradient norm, which keeps their squares in range.
    let mut residual = problem.scaled(-1.0, &direction);
    // ⟨r, r⟩, ⟨s, d⟩ and ⟨d, d⟩, the last two by recurrence.
    let (mut rr, mut sd, mut dd) = (1.0, 0.0, 1.0_f64);
    // Exact arithmetic would finish within the dimension; rounding can need more.
    for _ in 0..2 * problem.manifold.dimension().max(1) {
        let product = hessian.apply(problem, at, &direction)?;
        let curvature = product.as_ref().map_or(0.0, |(_, curvature)| *curvature);
        let alpha = rr / curvature;
        let (reach, along) = (norm * alpha, sd / dd.sqrt());
        let across = model.length * (1.0 - (along / model.length).powi(2)).max(0.0).sqrt();
        let next_length = across.hypot(along + reach * dd.sqrt());
        let Some((product, _)) = product.filter(|_| curvature > 0.0 && next_length < radius) else {
            if radius.is_finite() {
                let tau = (radius * (1.0 - (across / radius).powi(2)).sqrt() - along) / dd.sqrt();
                problem.add(&mut model.step, tau, &direction);
                model.decrease += tau * (norm * rr - 0.5 * tau * curvature);
                model.length = radius;
            }
            model.cut_short = true;
            break;
        };
        problem.add(&mut model.step, reach, &direction);
        problem.add(&mut residual, alpha, &product);
        model.decrease += 0.5 * reach * norm * rr;
        model.length = next_length;
        let next_rr = problem.inner(&at.point, &residual, &residual);
        if next_rr.sqrt() <= target {
            break;
        }
        let beta = next_rr / rr;
        problem.scale(&mut direction, beta);
        problem.add(&mut direction, -1.0, &residual);
        (sd, dd, rr) = (beta * (sd + reach * dd), next_rr + beta * beta * dd, next_rr);
    }
    Ok(model)
}
