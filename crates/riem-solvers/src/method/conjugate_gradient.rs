use std::ops::ControlFlow;

use riem_core::{Manifold, Need, Objective, Result};

use super::{accepted, first_guess, search};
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
    fn solve<'a>(mut self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        let mut conjugate: Option<M::Tangent> = None;
        // The curvature that the last search met, which predicts the next step.
        let mut curvature: Option<f64> = None;
        task.iterate(Need::Gradient, |problem, state| {
            let (direction, (t, next)) = loop {
                let restarted = conjugate.is_none();
                let direction = conjugate.take().unwrap_or_else(|| problem.scaled(-1.0, &state.gradient));
                let along = |v: &M::Tangent| problem.inner(&state.point, v, &direction);
                let guess = curvature.map_or(first_guess(state.gradient_norm), |c| {
                    -along(&state.gradient) / (c * along(&direction))
                });
                let found = search(problem, state, &direction, guess, &mut self.line_search)?;
                if found.is_ok() || restarted {
                    break (direction, accepted!(found));
                }
            };
            let step = problem.scaled(t, &direction);
            let mut moved = [direction, state.gradient.clone()];
            problem.manifold.transport(&state.point, &step, &next.point, &mut moved)?;
            let [d, old_gradient] = moved;
            let inner = |u: &M::Tangent, v: &M::Tangent| problem.inner(&next.point, u, v);
            let (g, y) = (&next.gradient, problem.plus(&next.gradient, -1.0, &old_gradient));
            let (dy, dd, gy) = (inner(&d, &y), inner(&d, &d), inner(g, &y));
            let beta = match self.formula {
                Formula::PolakRibiere => (gy / state.gradient_norm.powi(2)).max(0.0),
                Formula::HagerZhang => {
                    let floor = -1.0 / (dd.sqrt() * state.gradient_norm.min(0.01));
                    ((gy - 2.0 * inner(&y, &y) * inner(&d, g) / dy) / dy).max(floor)
                }
            };
            let candidate = problem.plus(&problem.scaled(beta, &d), -1.0, g);
            let gg = next.gradient_norm.powi(2);
            let descends = inner(&candidate, g) < -1e-3 * gg;
            conjugate = (descends && (gg - gy).abs() < 0.9 * gg).then_some(candidate);
            curvature = Some(dy / (t * dd)).filter(|c| c.is_normal() && *c > 0.0);
            *state = next;
            Ok(ControlFlow::Continue(t))
        })
    }
}
