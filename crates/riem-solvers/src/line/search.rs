//! One line search, from a solver's direction to the next state or the reason that there is none.

use riem_core::{Manifold, Need, Objective, Result};

use super::curve::{Curve, Prober};
use super::{Line, Wall};
use crate::history::History;
use crate::problem::{Problem, State};
use crate::{StepStrategy, StopReason, floor};

const FEW_TRIALS: usize = 6;
const MOST_TRIALS: usize = 60;

/// A line search about to happen.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub(super) slope: f64,
    pub(super) guess: f64,
    pub(super) is_blind: bool,
    /// How far above φ(0) the cost lies that a step must improve on.
    pub(super) allowance: f64,
    gradient_norm: f64,
    need: Need,
}

/// A step and where it leads.
pub(crate) struct Accepted<M: Manifold, O: Objective<M>> {
    pub(crate) t: f64,
    pub(crate) state: State<M, O>,
    /// The change in cost, also where rounding hides it.
    pub(crate) change: f64,
}

/// An accepted step, or why there is none.
pub(crate) type Found<M, O> = Result<Result<Accepted<M, O>, StopReason>>;

/// How a search ended.
enum End {
    Step { t: f64, change: f64 },
    Stop(StopReason),
    NoStep,
    OutOfTrials,
}

impl Search {
    /// From a point with this gradient norm, along a curve of this `slope`, with `guess` as the first trial.
    pub(crate) fn new(gradient_norm: f64, slope: f64, guess: f64) -> Self {
        Self { slope, guess, is_blind: false, allowance: 0.0, gradient_norm, need: Need::Gradient }
    }

    /// For a guess that knows nothing of the problem's scale.
    pub(crate) fn blind(self) -> Self {
        Self { is_blind: true, ..self }
    }

    pub(crate) fn allowing(self, allowance: f64) -> Self {
        Self { allowance, ..self }
    }

    pub(crate) fn needing(self, need: Need) -> Self {
        Self { need, ..self }
    }

    /// How far the step `t` goes along the gradient.
    pub(super) fn length(&self, t: f64) -> f64 {
        -t * (self.slope / self.gradient_norm)
    }

    pub(crate) fn along<M: Manifold, O: Objective<M>>(
        self,
        problem: &Problem<'_, M, O>,
        from: &State<M, O>,
        curve: &dyn Curve<M>,
        strategy: &mut dyn StepStrategy,
    ) -> Found<M, O> {
        let mut prober = Prober::new(problem, curve);
        let suspect = problem.suspect_change(from.cost);
        let is_at_floor = |share: f64| floor::is_reached(problem, from, self.length(self.guess), share);
        // Where the decrease may be lost in rounding, so may the slope, and a long search would be in vain.
        let may_be_lost = !self.is_blind && -self.guess * self.slope <= suspect;
        let mut most_trials = if may_be_lost { FEW_TRIALS } else { MOST_TRIALS };
        let reason = loop {
            let mut history = problem.history.get();
            let line = Line {
                probe: &mut prober,
                search: self,
                need: self.need,
                cost: from.cost,
                noise: problem.resolution(from.cost).max(history.noise),
                suspect,
                rejected: f64::INFINITY,
                wall: Wall { t: f64::INFINITY, is_bottomless: false },
                jump: history.jump,
                gradient_is_wrong: false,
                trials_left: most_trials,
            };
            let end = line.run(strategy, &mut history)?;
            if curve.is_bounded() {
                history.blocked = 0;
            }
            problem.history.set(history);
            match end {
                End::Step { t, change } => match prober.take_state(t, self.need)? {
                    Some(state) => return Ok(Ok(Accepted { t, state, change })),
                    None => break StopReason::StepFailed,
                },
                End::OutOfTrials => {
                    if is_at_floor(1.0 / 16.0)? {
                        problem.history.set(History { is_at_floor: true, ..history });
                        break StopReason::Rounding;
                    }
                    most_trials = MOST_TRIALS;
                }
                End::Stop(reason)
                    if (may_be_lost || reason == StopReason::StepFailed) && is_at_floor(1.0 / 16.0)? =>
                {
                    break StopReason::Rounding;
                }
                End::Stop(reason) => break reason,
                // A slope that is known to two or three digits can already defeat a search.
                End::NoStep if is_at_floor(1e-3)? => break StopReason::Rounding,
                End::NoStep => break StopReason::StepFailed,
            }
        };
        Ok(Err(reason))
    }
}

impl Line<'_> {
    fn run(mut self, strategy: &mut dyn StepStrategy, history: &mut History) -> Result<End> {
        let (known_noise, is_brief) = (self.noise, self.trials_left == FEW_TRIALS);
        let step = strategy.step(&mut self)?.filter(|t| *t > 0.0 && t.is_finite());
        if self.noise > known_noise {
            history.noise = self.noise;
        }
        history.jump = self.jump;
        if self.gradient_is_wrong {
            return Ok(End::Stop(StopReason::StepFailed));
        }
        if step.is_none() && self.trials_left == 0 && is_brief {
            return Ok(End::OutOfTrials);
        }
        if let Some(reason) = self.stop_at_wall(step.unwrap_or(0.0), history)? {
            return Ok(End::Stop(reason));
        }
        let Some(t) = step else { return Ok(End::NoStep) };
        let cost = self.probe.cost(t, self.need)?;
        let Some(change) = self.change(t)? else { return Ok(End::Stop(StopReason::StepFailed)) };
        history.step(self.search.length(t), cost - self.cost, change, self.noise);
        // Each step may rise by the noise, but only a wrong gradient makes them do so time after time.
        if history.hidden_rise > 16.0 * self.noise || self.misses_a_slope(t, cost - self.cost, history)? {
            return Ok(End::Stop(StopReason::StepFailed));
        }
        Ok(End::Step { t, change })
    }
}
