use riem_core::{Error, Result};

use super::bracket::Goal;
use crate::{Line, StepStrategy};

/// A step that meets the strong Wolfe conditions
///
/// ```text
/// φ(t) ≤ φ(0) + c₁ t φ′(0)    and    |φ′(t)| ≤ c₂ |φ′(0)|
/// ```
///
/// found by bracketing and safeguarded interpolation (Nocedal and Wright, *Numerical Optimization*, §3.5). If there
/// is none, as at a kink or the edge of a domain, it settles for the first condition.
/// The default is c₁ = 1e-4, c₂ = 0.9.
#[derive(Clone, Copy, Debug)]
pub struct StrongWolfe {
    decrease: f64,
    curvature: f64,
}

impl StrongWolfe {
    pub(crate) const TIGHT: Self = Self { decrease: 1e-4, curvature: 0.3 };

    /// Nearly exact on a quadratic, whatever the guess.
    pub(crate) fn exact(self) -> Self {
        Self { curvature: self.curvature.min(0.02).max(self.decrease), ..self }
    }

    /// Needs `0 < decrease < curvature < 1`, which are c₁ and c₂.
    pub fn new(decrease: f64, curvature: f64) -> Result<Self> {
        Error::require(decrease > 0.0 && decrease < 1.0, "c₁", decrease, "between 0 and 1")?;
        Error::require(curvature > decrease && curvature < 1.0, "c₂", curvature, "between c₁ and 1")?;
        Ok(Self { decrease, curvature })
    }
}

impl Default for StrongWolfe {
    fn default() -> Self {
        Self { decrease: 1e-4, curvature: 0.9 }
    }
}

impl StepStrategy for StrongWolfe {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        Goal { decrease: self.decrease, falling: self.curvature, rising: self.curvature }.find(line)
    }
}
