//! Noticing that a run gets nowhere, and finding out whether it ever will.

use riem_core::{Manifold, Need, Objective, Result};

use crate::problem::{Problem, State};
use crate::{Record, StopReason, floor};

/// Watches for stretches in which neither the cost nor the gradient norm falls.
pub(crate) struct Stall {
    /// The fewest idle iterations that are worth a look.
    patience: usize,
    /// The factor by which the gradient norm has to fall to count as progress.
    gain: f64,
    /// The last iteration with progress, with the least cost and gradient norm so far.
    mark: Option<Record>,
    /// The least gradient norm since then.
    least_norm: f64,
    /// The longest step since then.
    longest_step: f64,
    /// The shortest step since then for each unit of the gradient norm before it.
    least_reach: f64,
    last_norm: f64,
    /// Once the floor is found, the iterations left in which to get back down to it.
    grace: Option<usize>,
    /// The looks since the mark that found nothing.
    looks: i32,
    /// Such looks in the whole run.
    false_alarms: usize,
}

fn work(record: &Record) -> usize {
    record.counts.costs + record.counts.hessians
}

impl Stall {
    /// For a method that has this `need` at each point.
    pub(crate) fn new(need: Need) -> Self {
        // Noise sets a new low now and then. A second-order method does far better while it gets anywhere.
        let (patience, gain) = if need == Need::Hessian { (2, 0.5) } else { (8, 0.8) };
        Self {
            patience,
            gain,
            mark: None,
            least_norm: 0.0,
            longest_step: 0.0,
            least_reach: f64::INFINITY,
            last_norm: 0.0,
            grace: None,
            looks: 0,
            false_alarms: 0,
        }
    }

    /// The start of the idle stretch that `record` continues, if it is time to look into it.
    fn idle_since(&mut self, record: &Record, noise: f64, step: f64) -> Option<Record> {
        let mark = *self.mark.get_or_insert(Record { cost: f64::INFINITY, ..*record });
        let reach = step / std::mem::replace(&mut self.last_norm, record.gradient_norm);
        if record.cost < mark.cost - noise || record.gradient_norm < self.gain * mark.gradient_norm {
            let is_lower = record.gradient_norm < self.gain * mark.gradient_norm;
            // A lucky low of the cost must not make the gradient's next low easier to reach.
            let gradient_norm = if is_lower || mark.cost - record.cost > 1e3 * noise {
                record.gradient_norm
            } else {
                mark.gradient_norm
            };
            self.mark = Some(Record { cost: record.cost.min(mark.cost), gradient_norm, ..*record });
            (self.least_norm, self.longest_step, self.looks) = (gradient_norm, 0.0, 0);
            self.least_reach = f64::INFINITY;
            return None;
        }
        self.least_norm = self.least_norm.min(record.gradient_norm);
        self.longest_step = self.longest_step.max(step);
        self.least_reach = self.least_reach.min(reach);
        // A slow method earns patience: its gradient norm can rise for long stretches.
        let earned =
            (work(&mark) * (2 + self.false_alarms.min(6)) / 32 + self.patience) << self.looks.min(40);
        let (idle, is_low) = (work(record) - work(&mark), record.gradient_norm <= 4.0 * self.least_norm);
        let patience = self.patience << self.looks.min(40);
        let is_costly = record.counts.costs - mark.counts.costs >= 3 * patience.max(8 << self.looks.min(40));
        let is_due = (record.iteration - mark.iteration >= patience || is_costly)
            && idle >= if is_low { earned } else { 2 * earned };
        (is_due && self.longest_step > 0.0).then_some(mark)
    }

    /// Why the run should end after `record`, if it should. Unless it `is_wasteful` an idle stretch is let be.
    pub(crate) fn reason<M: Manifold, O: Objective<M>>(
        &mut self,
        problem: &Problem<'_, M, O>,
        state: &State<M, O>,
        record: &Record,
        is_wasteful: impl Fn(&Record) -> bool,
    ) -> Result<Option<StopReason>> {
        if self.grace.is_some() {
            return Ok(self.end_at_floor(record));
        }
        let history = problem.history.get();
        // A cost that falls toward zero can set new lows for ever, as it does beside a kink.
        let noise =
            problem.resolution(record.cost).max(history.noise).max(problem.epsilon() * history.descent);
        let Some(mark) = self.idle_since(record, noise, history.last_step).filter(is_wasteful) else {
            return Ok(None);
        };
        // Methods come to rest at various heights above the noise; the longer the rest, the less that matters.
        let enough = self.least_norm / (16.0 * 4_f64.powi(self.looks.min(4)));
        // Along a direction in which the cost is flat, steps can be far too long to show the noise.
        let length = self.longest_step.min(1e3 * self.least_reach * self.least_norm);
        let texture = floor::texture(problem, state, length, enough)?;
        let has_no_new_low = self.least_norm >= mark.gradient_norm * (1.0 - 1e-9);
        let steps_are_lost = has_no_new_low && texture.curvature * self.longest_step < texture.noise;
        let is_frozen = self.looks > 0 && (record.cost, record.gradient_norm) == (mark.cost, self.least_norm);
        (self.looks, self.false_alarms) = (self.looks + 1, self.false_alarms + 1);
        Ok(if texture.has_kink {
            Some(StopReason::StepFailed)
        } else if texture.is_cramped && history.blocked > 0 {
            Some(StopReason::DomainEdge)
        } else if texture.noise >= enough || steps_are_lost || (is_frozen && has_no_new_low) {
            self.grace = Some(24);
            self.end_at_floor(record)
        } else {
            None
        })
    }

    /// Noise can throw a run well above its floor for a step or two.
    fn end_at_floor(&mut self, record: &Record) -> Option<StopReason> {
        self.grace = self.grace.and_then(|left| left.checked_sub(1));
        (self.grace.is_none() || record.gradient_norm <= 16.0 * self.least_norm)
            .then_some(StopReason::Rounding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Counts;

    /// The iteration at which these gradient norms, at a constant cost, are first looked into.
    fn looks_at(need: Need, mut norm: impl FnMut(i32) -> f64) -> Option<usize> {
        let mut stall = Stall::new(need);
        (0..1000).find(|&iteration| {
            let (gradient_norm, elapsed) = (norm(iteration as i32), Default::default());
            let counts = Counts { costs: iteration + 1, ..Counts::default() };
            let record = Record { iteration, cost: 1.0, gradient_norm, step: 1.0, counts, elapsed };
            stall.idle_since(&record, 1e-10, 1.0).is_some()
        })
    }

    #[test]
    fn noise_is_soon_looked_into() {
        for (seed, need) in (0..200).zip([Need::Gradient, Need::Hessian].into_iter().cycle()) {
            let mut random = riem_core::Random::new(seed);
            assert!(looks_at(need, |_| random.uniform(1.0, 3.0)).is_some_and(|iteration| iteration < 50));
        }
    }

    #[test]
    fn linear_convergence_is_left_alone() {
        assert_eq!(looks_at(Need::Hessian, |k| 0.7_f64.powi(k)), None);
        assert_eq!(looks_at(Need::Gradient, |k| 0.97_f64.powi(k)), None);
    }
}
