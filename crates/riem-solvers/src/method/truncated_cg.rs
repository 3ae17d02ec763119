//! Steihaug and Toint's truncated conjugate gradients, the inner solver of Newton–CG and trust regions.

use riem_core::{Manifold, Objective, Real, Result};

use crate::problem::{Problem, State, epsilon, feasible};

/// An approximate minimiser of the model `⟨g, s⟩ + ½ ⟨s, Hs⟩`.
pub(super) struct ModelStep<V> {
    pub(super) step: V,
    /// How much the model falls.
    pub(super) decrease: f64,
    /// Whether the radius or negative curvature, not the residual, ended the iteration.
    pub(super) cut_short: bool,
}

/// Minimises the model within `radius`, which may be infinite, until the residual norm is at most `target`.
pub(super) fn truncated_cg<M: Manifold, O: Objective<M>>(
    problem: &Problem<'_, M, O>,
    at: &mut State<M, O>,
    radius: f64,
    target: f64,
) -> Result<ModelStep<M::Tangent>> {
    let target = target.max(epsilon::<M>().powf(0.75) * at.gradient_norm);
    let mut model = ModelStep { step: problem.manifold.zero(&at.point), decrease: 0.0, cut_short: false };
    let mut residual = at.gradient.clone();
    let mut direction = problem.scaled(-1.0, &residual);
    let mut rr = at.gradient_norm.powi(2);
    // ⟨s, s⟩, ⟨s, d⟩ and ⟨d, d⟩, kept by recurrence.
    let (mut ss, mut sd, mut dd) = (0.0, 0.0, rr);
    // Exact arithmetic would finish within the dimension; rounding can need more.
    for _ in 0..2 * problem.manifold.dimension().max(1) {
        let product = feasible(problem.hessian(at, &direction))?;
        let curvature = product.as_ref().map_or(0.0, |product| problem.inner(&at.point, &direction, product));
        let alpha = rr / curvature;
        let next_ss = ss + 2.0 * alpha * sd + alpha * alpha * dd;
        let Some(product) = product.filter(|_| curvature > 0.0 && next_ss < radius * radius) else {
            if radius.is_finite() {
                let tau = (-sd + (sd * sd + dd * (radius * radius - ss)).sqrt()) / dd;
                problem.add(&mut model.step, tau, &direction);
                model.decrease +=
                    tau * rr - 0.5 * tau * tau * if curvature.is_finite() { curvature } else { 0.0 };
            }
            model.cut_short = true;
            break;
        };
        problem.add(&mut model.step, alpha, &direction);
        problem.add(&mut residual, alpha, &product);
        model.decrease += 0.5 * alpha * rr;
        let next_rr = problem.inner(&at.point, &residual, &residual);
        if next_rr.sqrt() <= target {
            break;
        }
        let beta = next_rr / rr;
        problem.manifold.scale(&mut direction, M::Scalar::of(beta));
        problem.add(&mut direction, -1.0, &residual);
        (ss, sd, dd, rr) = (next_ss, beta * (sd + alpha * dd), next_rr + beta * beta * dd, next_rr);
    }
    Ok(model)
}
