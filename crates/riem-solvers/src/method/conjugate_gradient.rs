use riem_core::{Manifold, Objective, Result};

use super::unscaled_length;
use crate::line::{Accepted, Search};
use crate::problem::{Problem, State};
use crate::run::run_methods;
use crate::{Solver, StrongWolfe};

/// The η of Dai and Kou's lower bound on β, which keeps Hager and Zhang's directions descending.
const LOWER_BOUND: f64 = 0.4;
/// A direction must keep this share of the negative gradient's slope.
const LEAST_DESCENT: f64 = 1e-3;
/// Powell's test restarts once the old gradient has this share along the new one. His own 0.2 restarts too often after
/// inexact searches.
const MOST_OVERLAP: f64 = 0.9;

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

pub struct Memory<V> {
    /// The next direction, divided by the gradient norm so that no product has the cost's scale twice.
    conjugate: Option<V>,
    /// The curvature that the last search met, which predicts the next step.
    curvature: Option<f64>,
}

impl<M: Manifold, O: Objective<M>> Solver<M, O> for ConjugateGradient {
    type Memory = Memory<M::Tangent>;

    fn start(&self, _: &Problem<'_, M, O>) -> Result<Self::Memory> {
        Ok(Memory { conjugate: None, curvature: None })
    }

    fn step(
        &mut self,
        memory: &mut Self::Memory,
        problem: &Problem<'_, M, O>,
        at: &mut State<M, O>,
    ) -> Result<Option<f64>> {
        let old_norm = at.gradient_norm;
        let (direction, Accepted { t, state: next, .. }) = loop {
            let is_restart = memory.conjugate.is_none();
            let direction = memory.conjugate.take().unwrap_or_else(|| problem.downhill(at));
            let with = |v: &M::Tangent| problem.inner(&at.point, v, &direction);
            let slope = with(&at.gradient);
            let (search, mut strategy) = match memory.curvature {
                Some(c) => (Search::new(slope, -slope / (c * with(&direction))), self.line_search),
                // An error in the first step spoils all later directions, and would depend on the units.
                None => (Search::new(slope, unscaled_length(at)).unscaled(), self.line_search.exact()),
            };
            match search.along(problem, at, &direction, &mut strategy)? {
                Some(accepted) => break (direction, accepted),
                None if is_restart => return Ok(None),
                None => {}
            }
        };
        let step = problem.scaled(t, &direction);
        let mut moved = [direction, at.gradient.clone()];
        problem.manifold.transport(&at.point, &step, &next.point, &mut moved)?;
        let [mut d, old_gradient] = moved;
        let inner = |u: &M::Tangent, v: &M::Tangent| problem.inner(&next.point, u, v);
        let (g, norm) = (&next.gradient, next.gradient_norm);
        let y = problem.plus(g, -1.0, &old_gradient);
        let (dy, dd, dg, y_along_g) =
            (inner(&d, &y), inner(&d, &d), inner(&d, g), problem.along_gradient(&next, &y));
        let beta = match self.formula {
            Formula::PolakRibiere => (y_along_g / old_norm).max(0.0),
            Formula::HagerZhang => {
                let least = LOWER_BOUND * (dg - dy) / dd / norm;
                (y_along_g / dy - 2.0 * (problem.norm(&next.point, &y) / dy).powi(2) * dg / norm).max(least)
            }
        };
        let descends = beta * dg / norm < 1.0 - LEAST_DESCENT;
        memory.conjugate = (descends && (1.0 - y_along_g / norm).abs() < MOST_OVERLAP).then(|| {
            problem.scale(&mut d, beta);
            problem.add(&mut d, -norm.recip(), g);
            d
        });
        memory.curvature = Some(dy / (t * dd)).filter(|c| c.is_normal() && *c > 0.0);
        *at = next;
        Ok(Some(t / old_norm))
    }

    fn may_restart(&self) -> bool {
        true
    }
}
