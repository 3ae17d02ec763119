//! Noticing that a run gets nowhere. This only says when to look; it ends nothing.

use super::noise::CLEAR_OF_NOISE;

/// The gradient norm has to fall by this factor to count as progress, since noise sets a new low now and then.
const GAIN: f64 = 0.8;
/// The least idle work that is worth a look, in evaluations and Hessian products, and in iterations.
const PATIENCE: (usize, usize) = (10, 2);
/// A slow method earns more patience, this share of its work so far: its gradient norm can rise for long stretches.
const EARNED: usize = 16;
/// A look waits for a gradient norm within this factor of the stretch's least, for at most as long again.
const NEAR_LEAST: f64 = 4.0;

/// One iterate.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub(super) cost: f64,
    pub(super) gradient_norm: f64,
    pub(super) step: f64,
    pub(super) length: f64,
    pub(super) overshot: bool,
    pub(super) work: usize,
}

/// Iterations in which neither the cost nor the gradient norm has fallen.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub(super) iterations: usize,
    pub(super) overshoots: usize,
    /// The iterations that changed the cost, the gradient norm or the step.
    pub(super) moves: usize,
    pub(super) highest_cost: f64,
    pub(super) least_norm: f64,
    pub(super) largest_step: f64,
    pub(super) longest_length: f64,
    first_work: usize,
}

pub(super) struct Progress {
    pub(super) least_cost: f64,
    /// The gradient norm to beat.
    norm: f64,
    pub(super) last: Sample,
    stretch: Stretch,
    /// The stretch that the last look was for.
    pub(super) previous: Option<Stretch>,
    /// The looks since the last progress. Each doubles the patience.
    pub(super) looks: u32,
}

impl Stretch {
    fn after(sample: Sample) -> Self {
        Self { highest_cost: f64::MIN, least_norm: f64::INFINITY, first_work: sample.work, ..Self::default() }
    }
}

impl Progress {
    pub(super) fn new(first: Sample) -> Self {
        let (least_cost, norm) = (f64::INFINITY, first.gradient_norm);
        Self { least_cost, norm, last: first, stretch: Stretch::after(first), previous: None, looks: 0 }
    }

    /// The idle stretch that `sample` completes, with its work, if it is time to look into it.
    pub(super) fn note(&mut self, sample: Sample, noise: f64) -> Option<(Stretch, usize)> {
        let (last, decrease) = (std::mem::replace(&mut self.last, sample), self.least_cost - sample.cost);
        let is_flatter = sample.gradient_norm < GAIN * self.norm;
        // A clear decrease takes the run somewhere new, where the gradient norm starts afresh.
        if is_flatter || decrease > CLEAR_OF_NOISE * noise {
            self.norm = sample.gradient_norm;
        }
        if is_flatter || decrease > noise {
            self.least_cost = self.least_cost.min(sample.cost);
            (self.stretch, self.previous, self.looks) = (Stretch::after(sample), None, 0);
            return None;
        }
        let stretch = &mut self.stretch;
        stretch.iterations += 1;
        stretch.overshoots += usize::from(sample.overshot);
        stretch.moves += usize::from(
            (sample.cost, sample.gradient_norm) != (last.cost, last.gradient_norm) || sample.step > last.step,
        );
        stretch.highest_cost = stretch.highest_cost.max(sample.cost);
        stretch.least_norm = stretch.least_norm.min(sample.gradient_norm);
        stretch.largest_step = stretch.largest_step.max(sample.step);
        stretch.longest_length = stretch.longest_length.max(sample.length);
        let (work, is_low) =
            (sample.work - stretch.first_work, sample.gradient_norm <= NEAR_LEAST * stretch.least_norm);
        let doublings = self.looks + u32::from(!is_low);
        let is_due =
            work >> doublings >= PATIENCE.0 + stretch.first_work / EARNED && stretch.iterations >= PATIENCE.1;
        self.looks += u32::from(is_due);
        is_due.then(|| (std::mem::replace(stretch, Stretch::after(sample)), work))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The iteration at which these gradient norms, at a constant cost, are first looked into.
    fn first_look(mut norm: impl FnMut(i32) -> f64) -> Option<usize> {
        let mut sample = |work: usize| Sample {
            cost: 1.0,
            gradient_norm: norm(work as i32),
            step: 1.0,
            length: 1.0,
            overshot: false,
            work,
        };
        let mut progress = Progress::new(sample(0));
        (0..1000).find(|&iteration| progress.note(sample(iteration), 1e-10).is_some())
    }

    #[test]
    fn noise_is_soon_looked_into() {
        for mut random in (0..200).map(riem_core::Random::new) {
            assert!(first_look(|_| random.uniform(1.0, 3.0)).is_some_and(|iteration| iteration < 50));
        }
    }

    #[test]
    fn linear_convergence_is_left_alone() {
        assert_eq!(first_look(|k| 0.97_f64.powi(k)), None);
    }
}
