//! What the searches of a run have learned of its problem.

#[derive(Clone, Copy, Default)]
pub(crate) struct History {
    /// The rounding error of the cost, where a search has shown it to exceed the objective's resolution.
    pub(crate) noise: f64,
    /// The length of the last step, along the gradient.
    pub(crate) last_step: f64,
    /// The sum of those lengths.
    pub(crate) travelled: f64,
    /// How far the cost has fallen in all.
    pub(crate) descent: f64,
    /// How far it has risen over the latest steps that were judged by their slopes.
    pub(crate) hidden_rise: f64,
    /// The searches in a row that a wall has cut short.
    pub(crate) blocked: usize,
    /// The distance to that wall.
    pub(crate) room: f64,
    /// A rise in cost that marks a wall, if the cost has been seen to jump by twice that.
    pub(crate) jump: Option<f64>,
    /// The first step's change in cost, as a multiple of the one that its slope promised.
    pub(crate) first_gain: Option<f64>,
    /// How often a wall turned out to have a barrier before it.
    pub(crate) false_walls: u32,
    /// Whether the gradient has been found to be little but rounding error.
    pub(crate) is_at_floor: bool,
}

impl History {
    /// Notes a step that changed the cost by `seen`, and by `estimated` once the `noise` is allowed for.
    pub(crate) fn step(&mut self, length: f64, seen: f64, estimated: f64, noise: f64) {
        self.last_step = length;
        self.travelled += length;
        self.descent -= seen;
        let is_hidden = seen.abs() <= noise;
        self.hidden_rise = if is_hidden { self.hidden_rise + seen - estimated.max(0.0) } else { 0.0 };
        // The run has moved on to where the cost may round differently.
        if seen.abs() > 1e4 * self.noise {
            self.noise = 0.0;
        }
    }
}
