use riem_core::Result;

use crate::{Adaptive, Line, StepStrategy};

/// An [`Adaptive`] step that may grow again: after a step accepted at the first trial, the next search starts η
/// times higher. One steep region then does not slow the rest of the run.
#[derive(Clone, Copy, Debug, Default)]
pub struct GrowingAdaptive(Adaptive);

impl GrowingAdaptive {
    /// Takes its parameters from `adaptive`.
    pub fn new(adaptive: Adaptive) -> Self {
        Self(adaptive)
    }
}

impl StepStrategy for GrowingAdaptive {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        let first_trial = 1.0 / self.0.estimate;
        let step = self.0.step(line)?;
        if step == Some(first_trial) {
            self.0.estimate /= self.0.eta;
        }
        Ok(step)
    }
}
