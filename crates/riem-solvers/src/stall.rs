use riem_core::Need;

use crate::Record;

/// Notices when neither the cost nor the gradient norm responds to steps any more.
pub(crate) struct Stall {
    patience: usize,
    /// The factor by which the gradient norm has to fall to count as a response.
    gain: f64,
    cost: f64,
    gradient_norm: f64,
    idle: usize,
}

impl Stall {
    /// For a method that has this `need` at each point.
    pub(crate) fn new(need: Need) -> Self {
        // Noise sets a new low now and then. A second-order method does far better while it gets anywhere.
        let (patience, gain) = if need == Need::Hessian { (4, 0.5) } else { (40, 1.0) };
        Self { patience, gain, cost: f64::INFINITY, gradient_norm: f64::INFINITY, idle: 0 }
    }

    /// Whether the run has stalled.
    pub(crate) fn update(&mut self, record: &Record, resolution: f64) -> bool {
        if (record.cost - self.cost).abs() > resolution
            || record.gradient_norm < self.gain * self.gradient_norm
        {
            (self.cost, self.gradient_norm, self.idle) = (record.cost, record.gradient_norm, 0);
        } else if record.step > 0.0 {
            self.idle += 1;
        }
        // A slow method earns patience: its gradient norm can rise for long stretches.
        self.idle > self.patience + record.iteration / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The iteration at which these gradient norms, at a constant cost, count as stalled.
    fn stalls_at(need: Need, mut norm: impl FnMut(i32) -> f64) -> Option<usize> {
        let mut stall = Stall::new(need);
        (0..1000).find(|&iteration| {
            let (gradient_norm, counts, elapsed) =
                (norm(iteration as i32), Default::default(), Default::default());
            stall.update(&Record { iteration, cost: 1.0, gradient_norm, step: 1.0, counts, elapsed }, 1e-10)
        })
    }

    #[test]
    fn noise_soon_ends_a_second_order_run() {
        for seed in 0..200 {
            let mut random = riem_core::Random::new(seed);
            assert!(
                stalls_at(Need::Hessian, |_| random.uniform(1.0, 3.0))
                    .is_some_and(|iteration| iteration < 30)
            );
        }
    }

    #[test]
    fn linear_convergence_is_no_stall() {
        assert_eq!(stalls_at(Need::Hessian, |k| 0.9_f64.powi(k)), None);
        assert_eq!(stalls_at(Need::Gradient, |k| 0.99999_f64.powi(k)), None);
    }
}
