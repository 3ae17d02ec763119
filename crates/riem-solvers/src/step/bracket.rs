//! The search behind every step but the paper's: bracket an acceptable step, then close in on it.
//!
//! While nothing bounds it on one side, the step changes by a factor that is squared each time, and a wide
//! bracket is split at its geometric mean. A guess that is off by 10ᵏ so costs about 2 log₂ k trials.

use riem_core::Result;

use crate::Line;

/// A bracket this narrow, relative to its ends, holds a kink, a wall or noise.
const NARROW: f64 = 1e-3;

/// What a step must achieve.
pub(super) struct Goal {
    /// Armijo's β.
    pub(super) decrease: f64,
    /// The steepest slope to stop at, as a share of the first.
    pub(super) falling: f64,
    /// The steepest rise to stop at, likewise.
    pub(super) rising: f64,
}

/// One end of a bracket. What is unknown is NaN.
#[derive(Clone, Copy)]
struct End {
    t: f64,
    change: f64,
    slope: f64,
}

/// An acceptable step lies above `low`, where the cost still falls, and below `high`.
struct Bracket {
    origin: End,
    low: End,
    high: Option<End>,
    /// The trials in a row that have gone the same way without finding the other end.
    misses: i32,
}

impl Goal {
    /// A step that meets the goal. At a kink or a wall it settles for one that decreases the cost.
    pub(super) fn find(&self, line: &mut Line<'_>) -> Result<Option<f64>> {
        let origin = End { t: 0.0, change: 0.0, slope: line.initial_slope() };
        // A blind step that gains little may have jumped to another valley.
        let beta =
            if line.is_blind() { self.decrease.max(self.falling.min(0.2) / 2.0) } else { self.decrease };
        let mut bracket = Bracket { origin, low: origin, high: None, misses: 0 };
        let mut t = line.guess();
        while line.may_try() {
            let noise = line.noise();
            let mut decreases = line.decreases(t, beta)?;
            let change = line.cost(t)?.map_or(f64::NAN, |cost| cost - line.initial_cost());
            let mut trial = End { t, change, slope: f64::NAN };
            if !decreases && bracket.is_stubborn(trial) {
                line.doubt(t)?;
                decreases = line.noise() > noise && line.decreases(t, beta)?;
            }
            if line.is_hopeless() {
                return Ok(None);
            }
            if line.noise() > noise {
                bracket.high = bracket.high.filter(|high| !line.is_rounding(high.change));
            }
            if decreases || line.is_rounding(change) {
                trial.slope = line.slope(t)?.unwrap_or(f64::NAN);
            }
            let share = trial.slope / origin.slope;
            if decreases && (-self.rising..=self.falling).contains(&share) {
                if bracket.low.t > 0.0 && bracket.high.is_some() || !line.lands_on_plateau(t)? {
                    return Ok(Some(t));
                }
                decreases = false;
            }
            let can_tell = bracket.low.t > 0.0 && !line.is_rounding(t * origin.slope);
            let has_risen = can_tell && change > bracket.low.change + 2.0 * line.noise();
            if decreases && share > 0.0 && !has_risen {
                bracket.low = trial;
            } else {
                bracket.high = Some(trial);
            }
            match bracket.next(line.noise()) {
                Some(next) => t = next,
                None => break,
            }
        }
        let Bracket { low, high, .. } = bracket;
        let meets_wall = high.is_some_and(|high| high.change.is_nan());
        Ok((low.t > 0.0 && (meets_wall || !line.is_rounding(low.change))).then_some(low.t))
    }
}

impl Bracket {
    /// Whether `trial` misses its promised decrease by hardly less, in proportion, than the longer one before it.
    /// With a true slope and a smooth cost, that miss shrinks with the step.
    fn is_stubborn(&self, trial: End) -> bool {
        let miss = |end: End| 1.0 - end.change / (end.t * self.origin.slope);
        self.high.is_some_and(|high| miss(trial) > miss(high) * (trial.t / high.t).sqrt())
    }

    fn next(&mut self, noise: f64) -> Option<f64> {
        let (low, misses) = (self.low, self.misses);
        self.misses += 1;
        // 2, 4, 16, 256, … from the miss with this number on.
        let stride = |from: i32| if misses < from { 1.0 } else { 2_f64.powi(1 << (misses - from).min(7)) };
        let t = match self.high {
            None => {
                // The slope's chord says how far the slope takes to change by its own size.
                let bend = 1.0 - low.slope / self.origin.slope;
                let factor = if bend > 0.0 { bend.recip() } else { (-bend).recip().abs().max(4.0) };
                (low.t * factor.min(5.0 * stride(0).powi(2)).max(1.2 * stride(3))).min(f64::MAX)
            }
            Some(high) if low.t == 0.0 => {
                let t = interpolate(low, high, noise).unwrap_or(high.t / 4.0);
                t.min(0.9 * high.t / stride(1)).max(high.t / (5.0 * stride(0).powi(2)))
            }
            Some(high) if high.t - low.t <= NARROW * high.t => return None,
            Some(high) if high.t > 32.0 * low.t => low.t.sqrt() * high.t.sqrt(),
            Some(high) => {
                let width = high.t - low.t;
                let t = interpolate(low, high, noise).unwrap_or(low.t + width / 2.0);
                t.max(low.t + 0.1 * width).min(high.t - 0.1 * width)
            }
        };
        (t > low.t && t.is_normal()).then_some(t)
    }
}

/// The least point of a cubic through the ends, or of a parabola where a slope is unknown or the costs are lost in
/// their `noise`.
fn interpolate(low: End, high: End, noise: f64) -> Option<f64> {
    let (width, rise) = (high.t - low.t, high.change - low.change);
    // The slopes of the chord and at the far end, as shares of the one at the near end.
    let (chord, far) = (rise / (low.slope * width), high.slope / low.slope);
    let share = if far < 0.0 && -low.slope * width > 1e3 * noise {
        let bend = 3.0 * chord - 2.0 - far;
        1.0 / ((bend * bend - 3.0 * (1.0 + far - 2.0 * chord)).sqrt() - bend)
    } else if far < 0.0 {
        1.0 / (1.0 - far)
    } else {
        0.5 / (1.0 - chord)
    };
    (share >= 0.0 && share.is_finite()).then_some(low.t + share * width)
}
