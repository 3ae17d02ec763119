use riem_core::{Error, Result};

use super::backtrack;
use crate::{Line, StepStrategy};

const MOST_TRIALS: usize = 30;

/// A step that meets the strong Wolfe conditions
///
/// ```text
/// φ(t) ≤ φ(0) + c₁ t φ′(0)    and    |φ′(t)| ≤ c₂ |φ′(0)|
/// ```
///
/// found by bracketing and safeguarded interpolation (Nocedal and Wright, *Numerical Optimization*, §3.5). If 30
/// trials find none, as at a kink or the edge of a domain, it settles for the first condition.
/// The default is c₁ = 1e-4, c₂ = 0.9.
#[derive(Clone, Copy, Debug)]
pub struct StrongWolfe {
    decrease: f64,
    curvature: f64,
}

impl StrongWolfe {
    pub(crate) const TIGHT: Self = Self { decrease: 1e-4, curvature: 0.3 };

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

/// One end of a bracket. What is unknown is NaN.
#[derive(Clone, Copy)]
struct End {
    t: f64,
    cost: f64,
    slope: f64,
}

impl StepStrategy for StrongWolfe {
    fn step(&mut self, line: &mut Line<'_>) -> Result<Option<f64>> {
        let origin = End { t: 0.0, cost: line.initial_cost(), slope: line.initial_slope() };
        // An acceptable step lies above `low`, where the cost still falls, and below `high`.
        let (mut low, mut high) = (origin, None);
        let mut t = line.guess();
        for _ in 0..MOST_TRIALS {
            let mut trial = End { t, cost: line.cost(t)?.unwrap_or(f64::NAN), slope: f64::NAN };
            let decreases = line.decreases(t, self.decrease)?;
            if decreases || line.is_rounding(trial.cost - origin.cost) {
                trial.slope = line.slope(t)?.unwrap_or(f64::NAN);
            }
            if decreases && trial.slope.abs() <= -self.curvature * origin.slope {
                return Ok(Some(t));
            }
            if decreases && trial.slope < 0.0 {
                low = trial;
            } else {
                high = Some(trial);
            }
            t = match high {
                Some(high) => interpolate(low, high),
                None if low.slope > origin.slope => secant(origin, low).clamp(1.2 * t, 20.0 * t),
                None => 10.0 * t,
            };
        }
        if low.t > 0.0 && !line.is_rounding(low.cost - origin.cost) {
            return Ok(Some(low.t));
        }
        backtrack(line, line.guess(), 4.0, self.decrease)
    }
}

/// Where the slope's chord through two ends vanishes.
fn secant(a: End, b: End) -> f64 {
    a.t - a.slope * (b.t - a.t) / (b.slope - a.slope)
}

fn interpolate(low: End, high: End) -> f64 {
    let width = high.t - low.t;
    let t = if high.slope > 0.0 {
        secant(low, high)
    } else {
        low.t - low.slope * width * width / (2.0 * (high.cost - low.cost - low.slope * width))
    };
    if t.is_finite() { t.max(low.t + 0.05 * width).min(high.t - 0.1 * width) } else { low.t + 0.25 * width }
}
