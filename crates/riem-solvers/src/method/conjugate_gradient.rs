use std::ops::ControlFlow;

use riem_core::{Manifold, Need, Objective, Result};

use super::{accepted, along, blind_length, is_worth_a_restart};
use crate::line::{Accepted, Search};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StrongWolfe};

#[derive(Clone, Copy, Debug)]
enum Formula {
    PolakRibiere,
    HagerZhang,
}

/// Nonlinear conjugate gradients, `dₖ₊₁ = −gₖ₊₁ + β dₖ`, with a strong Wolfe search.
///
/// It restarts along the negative gradient when a direction does not descend, when a search fails, and when
/// successive gradients are far from orthogonal (Powell's test). The default formula is Hager and Zhang's.
#[derive(Clone, Copy, Debug)]
pub struct ConjugateGradient {
    formula: Formula,
    line_search: StrongWolfe,
}

impl ConjugateGradient {
    /// `β = max(0, ⟨gₖ₊₁, y⟩ / ‖gₖ‖²)`, where `y = gₖ₊₁ − gₖ`.
    pub fn polak_ribiere() -> Self {
        Self { formula: Formula::PolakRibiere, line_search: StrongWolfe::TIGHT }
    }

    /// `β = ⟨y − 2 dₖ ‖y‖² / ⟨dₖ, y⟩, gₖ₊₁⟩ / ⟨dₖ, y⟩`, where `y = gₖ₊₁ − gₖ`, bounded below.
    pub fn hager_zhang() -> Self {
        Self { formula: Formula::HagerZhang, line_search: StrongWolfe::TIGHT }
    }

    /// Replaces the line search, whose default has c₂ = 0.3.
    #[must_use]
    pub fn line_search(self, line_search: StrongWolfe) -> Self {
        Self { line_search, ..self }
    }

    run_methods!();
}

impl Default for ConjugateGradient {
    fn default() -> Self {
        Self::hager_zhang()
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for ConjugateGradient {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        // Directions are kept divided by the gradient norm, so that no product has the cost's scale twice.
        let mut conjugate: Option<M::Tangent> = None;
        // The curvature that the last search met, which predicts the next step.
        let mut curvature: Option<f64> = None;
        task.iterate(Need::Gradient, |problem, state| {
            let old_norm = state.gradient_norm;
            let (direction, Accepted { t, state: next, .. }) = loop {
                let restarted = conjugate.is_none();
                let direction = conjugate.take().unwrap_or_else(|| problem.downhill(state));
                let with = |v: &M::Tangent| problem.inner(&state.point, v, &direction);
                let slope = with(&state.gradient);
                let search = match curvature {
                    Some(c) => Search::new(old_norm, slope, -slope / (c * with(&direction))),
                    None => Search::new(old_norm, slope, blind_length(problem, old_norm)).blind(),
                };
                // An error in the first step spoils all later directions, and would depend on the units.
                let mut strategy =
                    if curvature.is_some() { self.line_search } else { self.line_search.exact() };
                match along(problem, state, &direction, search, &mut strategy)? {
                    Err(reason) if !restarted && is_worth_a_restart(problem, reason) => {}
                    found => break (direction, accepted!(found)),
                }
            };
            let step = problem.scaled(t, &direction);
            let mut moved = [direction, state.gradient.clone()];
            problem.manifold.transport(&state.point, &step, &next.point, &mut moved)?;
            let [mut d, old_gradient] = moved;
            let inner = |u: &M::Tangent, v: &M::Tangent| problem.inner(&next.point, u, v);
            let (g, norm) = (&next.gradient, next.gradient_norm);
            let y = problem.plus(g, -1.0, &old_gradient);
            let (dy, dd, dg, y_along_g) =
                (inner(&d, &y), inner(&d, &d), inner(&d, g), problem.along_gradient(&next, &y));
            let beta = match self.formula {
                Formula::PolakRibiere => (y_along_g / old_norm).max(0.0),
                Formula::HagerZhang => {
                    let floor = 0.4 * (dg - dy) / dd / norm;
                    (y_along_g / dy - 2.0 * (problem.norm(&next.point, &y) / dy).powi(2) * dg / norm)
                        .max(floor)
                }
            };
            let descends = beta * dg / norm < 1.0 - 1e-3;
            conjugate = (descends && (1.0 - y_along_g / norm).abs() < 0.9).then(|| {
                problem.scale(&mut d, beta);
                problem.add(&mut d, -norm.recip(), g);
                d
            });
            curvature = Some(dy / (t * dd)).filter(|c| c.is_normal() && *c > 0.0);
            *state = next;
            Ok(ControlFlow::Continue(t / old_norm))
        })
    }
}
