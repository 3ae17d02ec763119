use riem_core::Result;

use super::bracket::Goal;
use crate::{Line, StepStrategy};

/// For directions that carry their own length: the solver's guess if it passes Armijo's test
///
/// ```text
/// φ(t) ≤ φ(0) + β t φ′(0)
/// ```
///
/// and is not far too short. Otherwise a step that also has `φ′(t) ≥ 0.9 φ′(0)`.
pub(crate) struct Safeguard {
    pub(crate) beta: f64,
    /// The guess is far too short if it gains more than this share of `t φ′(0)`.
    pub(crate) most_gain: f64,
}

impl StepStrategy for Safeguard {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        let t = line.guess();
        if !line.is_blind()
            && line.decreases(t, self.beta)?
            && line.change(t)?.is_some_and(|change| change / (t * line.initial_slope()) <= self.most_gain)
            && !line.lands_on_plateau(t)?
        {
            return Ok(Some(t));
        }
        Goal { decrease: self.beta, falling: 0.9, rising: f64::INFINITY }.find(line)
    }
}
