use riem_core::Result;

use super::{backtrack, require_beta};
use crate::{Line, StepStrategy};

/// Armijo's step (Strategy 3 of the paper): the largest `t = 2⁻ⁱ`, `i ≥ 0`, such that
///
/// ```text
/// f(exp(−t grad f)) ≤ f − β t ‖grad f‖²
/// ```
///
/// The default is β = ½.
#[derive(Clone, Copy, Debug)]
pub struct Armijo {
    pub(crate) beta: f64,
}

impl Armijo {
    /// Needs `0 < beta < 1`.
    pub fn new(beta: f64) -> Result<Self> {
        require_beta(beta)?;
        Ok(Self { beta })
    }
}

impl Default for Armijo {
    fn default() -> Self {
        Self { beta: 0.5 }
    }
}

impl StepStrategy for Armijo {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        backtrack(line, 1.0, 2.0, self.beta)
    }
}
