//! What it means when the slopes promise a decrease that the costs do not show.
//!
//! A short step *backward* tells. A real change in cost shrinks with the step, whereas rounding either vanishes or
//! stays as large as it was.

use riem_core::{Need, Result};

use super::{Line, Wall};
use crate::history::History;

/// How much shorter than the doubted step the look back is.
const SHORTER: f64 = 64.0;
/// A noise level is this many times the error that showed it, which was only one draw.
const MARGIN: f64 = 8.0;

impl Line<'_> {
    /// Examines a trial that failed on its cost. This may raise the noise level, or find a jump in the cost or a
    /// wrong gradient.
    pub(crate) fn doubt(&mut self, t: f64) -> Result<()> {
        if self.suspect.is_nan() {
            return Ok(());
        }
        let (Some(cost), Some(slope)) = (self.cost(t)?, self.slope(t)?) else { return Ok(()) };
        let (change, promised) = (cost - self.cost, -t * self.search.slope);
        let expected = self.trapezoid(t, slope);
        let shortfall = change - expected;
        if self.is_rounding(shortfall) || expected >= 0.0 || shortfall < promised / 4.0 {
            return Ok(());
        }
        if change == 0.0 {
            self.noise = self.noise.max(2.0 * promised);
            return Ok(());
        }
        // Too large for any slope to explain, and hardly more than the known noise.
        if shortfall > 8.0 * promised && self.is_rounding(shortfall / 2.0) && self.is_suspect(t, change) {
            self.noise *= 2.0;
            return Ok(());
        }
        let is_straight = self.keeps_slope(slope, 0.25);
        if is_straight || self.is_suspect(t, change) {
            self.probe.set_aside();
            let looked = self.look_back(t, change, shortfall, slope);
            self.probe.restore();
            looked?;
        }
        Ok(())
    }

    /// Whether the accepted step `t` shows the cost to be far steeper than the gradient says, as it is near the zero
    /// of a gradient that lacks a term. A gradient that is only off by a factor is so from the first step on.
    pub(super) fn misses_a_slope(&mut self, t: f64, change: f64, history: &mut History) -> Result<bool> {
        let gain = (change / (t * self.search.slope)).abs();
        let is_steep = gain > 100.0 * *history.first_gain.get_or_insert(gain.max(1.0));
        if !(is_steep && change.abs() > 1e3 * self.noise && change.abs() > self.suspect) {
            return Ok(false);
        }
        if self.slope(t)?.is_none_or(|slope| 10.0 * self.trapezoid(t, slope).abs() > change.abs()) {
            return Ok(false);
        }
        self.probe.set_aside();
        let mut is_linear = |share: f64| {
            self.change_behind(share * t).map(|behind| (behind / share + change).abs() < 0.1 * change.abs())
        };
        let misses = is_linear(1.0 / 3.0)? && is_linear(1.0 / 17.0)?;
        self.probe.restore();
        Ok(misses)
    }

    fn keeps_slope(&self, slope: f64, within: f64) -> bool {
        (slope / self.search.slope - 1.0).abs() <= within
    }

    fn change_behind(&mut self, h: f64) -> Result<f64> {
        Ok(self.probe.cost(-h, Need::Cost)? - self.cost)
    }

    fn look_back(&mut self, t: f64, change: f64, shortfall: f64, slope: f64) -> Result<()> {
        let mut h = t / SHORTER;
        let mut behind = self.change_behind(h)?;
        let is_rounding = if behind == 0.0 {
            // The first change that does show is as small as this cost can change.
            while behind == 0.0 && h < 1e8 * t {
                h *= 8.0;
                behind = self.change_behind(h)?;
            }
            behind.is_finite() && shortfall <= 16.0 * behind.abs()
        } else {
            let is_beyond_the_slope =
                self.is_suspect(t, change) && behind.abs() > -16.0 * t * self.search.slope;
            behind.is_finite()
                && (is_beyond_the_slope || 8.0 * behind.abs() >= shortfall.max(-t * self.search.slope))
        };
        if is_rounding {
            self.noise = self.noise.max(MARGIN * shortfall);
        } else if self.keeps_slope(slope, 0.25) {
            let (ahead, behind) = (change / t / self.search.slope, -behind / h / self.search.slope);
            if behind < 0.5 && (ahead - behind).abs() <= 0.5 * behind.abs().max(1.0) {
                self.gradient_is_wrong = self.confirms_wrong_slope(h, behind)?;
            } else if ahead < -100.0 && behind > 0.0 && change > self.suspect {
                self.jump = Some(change / 2.0);
                self.hit_wall(Wall { t, is_bottomless: false });
            }
        }
        Ok(())
    }

    /// Whether the cost's slope, which is `share` of the gradient's over a step back of `h`, stays so on a much
    /// shorter step, and the gradient stays the same. Neither noise nor a step that is far too long does that.
    fn confirms_wrong_slope(&mut self, h: f64, share: f64) -> Result<bool> {
        let far = self.probe.slope(-h, Need::Gradient)?;
        let behind = self.change_behind(h / 16.0)?;
        let near = self.probe.slope(-h / 16.0, Need::Gradient)?;
        let near_share = -behind / (h / 16.0) / self.search.slope;
        Ok(far.is_some_and(|slope| self.keeps_slope(slope, 0.02))
            && near.is_some_and(|slope| self.keeps_slope(slope, 0.002))
            && (near_share - share).abs() <= 0.1 * share.abs().max(1.0))
    }
}
