//! The cost along one search curve, as step strategies see it.

mod curve;
mod doubt;
mod search;
mod wall;

use curve::Probe;
pub(crate) use curve::{Curve, Ray};
use riem_core::{Need, Result};
pub(crate) use search::{Accepted, Found, Search};

/// The function φ(t): the cost after a step `t` along the search direction.
///
/// The latest trial is remembered, so asking about the same `t` again, or accepting it, costs nothing more.
pub struct Line<'a> {
    probe: &'a mut dyn Probe,
    search: Search,
    /// What an accepted point will be asked for.
    need: Need,
    cost: f64,
    /// Changes in cost up to this may be rounding.
    noise: f64,
    /// Up to this they are worth a look for rounding that is not yet known.
    suspect: f64,
    /// The shortest step that failed Armijo's test on its cost.
    rejected: f64,
    wall: Wall,
    /// A rise in cost that marks a wall.
    jump: Option<f64>,
    gradient_is_wrong: bool,
    trials_left: usize,
}

/// The shortest step at which the cost did not exist, or jumped.
#[derive(Clone, Copy)]
struct Wall {
    t: f64,
    is_bottomless: bool,
}

impl Line<'_> {
    /// φ(0).
    pub fn initial_cost(&self) -> f64 {
        self.cost
    }

    /// φ′(0), which is negative. In gradient descent it is −‖grad f‖².
    pub fn initial_slope(&self) -> f64 {
        self.search.slope
    }

    /// The solver's estimate of a good step.
    pub fn guess(&self) -> f64 {
        self.search.guess
    }

    /// φ(t), or `None` if the trial overflows or leaves the manifold or the objective's domain.
    pub fn cost(&mut self, t: f64) -> Result<Option<f64>> {
        // A trial well beyond the solver's estimate is likely to be rejected, so it asks for the cost alone.
        let cost = self.probe.cost(t, if t > 1.5 * self.guess() { Need::Cost } else { self.need })?;
        if !cost.is_finite() || self.jump.is_some_and(|jump| cost - self.cost > jump) {
            self.hit_wall(Wall { t, is_bottomless: cost == f64::NEG_INFINITY });
        }
        Ok(cost.is_finite().then_some(cost))
    }

    /// φ′(t), or `None` where the cost or the gradient does not exist. This evaluates the gradient.
    pub fn slope(&mut self, t: f64) -> Result<Option<f64>> {
        let slope = self.probe.slope(t, self.need)?;
        if slope.is_none() {
            self.hit_wall(Wall { t, is_bottomless: false });
        }
        Ok(slope)
    }

    /// Armijo's test, φ(t) ≤ φ(0) + β t φ′(0).
    ///
    /// When the change in cost is within its rounding error, the test is Hager and Zhang's
    /// φ′(t) ≤ (2β − 1) φ′(0), which is the same for a quadratic and survives rounding. That error is the
    /// objective's [resolution](riem_core::Objective::resolution), or more if the run has shown it to be.
    pub fn decreases(&mut self, t: f64, beta: f64) -> Result<bool> {
        let Some(cost) = self.cost(t)? else { return Ok(false) };
        let Search { slope, allowance, .. } = self.search;
        let change = cost - self.cost;
        let is_lost = |line: &Self| line.is_rounding(change) && line.is_rounding(beta * t * slope / 2.0);
        if !is_lost(self) {
            if cost <= self.cost + allowance + beta * t * slope {
                return Ok(true);
            }
            if change == 0.0 || self.is_suspect(t, change) {
                self.doubt(t)?;
            }
            if !is_lost(self) {
                self.rejected = self.rejected.min(t);
                return Ok(false);
            }
        }
        let limit = (2.0 * beta - 1.0) * slope + 2.0 * allowance / t;
        Ok(self.slope(t)?.is_some_and(|slope| slope <= limit))
    }

    /// φ(t) − φ(0): by the trapezoid rule on the slopes where the costs cannot show it.
    pub(crate) fn change(&mut self, t: f64) -> Result<Option<f64>> {
        let Some(change) = self.cost(t)?.map(|cost| cost - self.cost) else { return Ok(None) };
        if !self.is_rounding(change) || self.noise == 0.0 {
            return Ok(Some(change));
        }
        let by_slopes = self.slope(t)?.map(|slope| self.trapezoid(t, slope));
        Ok(by_slopes.map(|estimate| estimate.max(change - self.noise).min(change + self.noise)))
    }

    /// Whether the step has flown over the valley to where the cost is level. A step to a minimum gains about half of
    /// what its slope promises.
    pub(crate) fn lands_on_plateau(&mut self, t: f64) -> Result<bool> {
        let (promised, first) = (t * self.search.slope, self.search.slope);
        let gains_little = self.cost(t)?.is_some_and(|cost| cost - self.cost > 0.2 * promised);
        let is_plain = promised.abs() > (1e3 * self.noise).max(self.suspect);
        Ok(gains_little && is_plain && self.slope(t)?.is_some_and(|slope| (slope / first).abs() < 1e-2))
    }

    pub(crate) fn is_rounding(&self, change: f64) -> bool {
        change.abs() <= self.noise
    }

    /// When this rises, earlier rejections may have been wrong.
    pub(crate) fn noise(&self) -> f64 {
        self.noise
    }

    /// Whether the guess knows nothing of the problem's scale.
    pub(crate) fn is_blind(&self) -> bool {
        self.search.is_blind
    }

    /// Spends one of the trials that a bracketing search is allowed, if any is left.
    pub(crate) fn may_try(&mut self) -> bool {
        let may = self.trials_left > 0;
        self.trials_left -= usize::from(may);
        may
    }

    /// Whether further trials are pointless.
    pub(crate) fn is_hopeless(&self) -> bool {
        self.gradient_is_wrong
    }

    fn is_suspect(&self, t: f64, change: f64) -> bool {
        change.abs().max(-t * self.search.slope) <= self.suspect
    }

    fn trapezoid(&self, t: f64, slope: f64) -> f64 {
        t * (self.search.slope + slope) / 2.0
    }

    fn hit_wall(&mut self, wall: Wall) {
        if wall.t < self.wall.t {
            self.wall = wall;
        }
    }
}
