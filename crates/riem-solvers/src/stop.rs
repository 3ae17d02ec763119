use std::time::Duration;

use riem_core::{Error, Manifold, OpenSet, Real, Result};

use crate::{Iterate, StopReason};

/// The cap on a run whose rules limit neither iterations nor time.
const SAFETY_CAP: usize = 100_000;

type Rule<'a, M> = Box<dyn FnMut(&Iterate<'_, M>) -> Option<StopReason> + 'a>;

/// When to end a run. Rules combine with [`or`](Self::or) and [`and`](Self::and), and are tested at the start
/// and after each iteration.
///
/// The default is a gradient norm of 1e-8 (1e-4 in `f32`) or 1,000 iterations. Rules that limit neither
/// iterations nor time get a limit of 100,000 iterations. A tolerance of 0 asks for all that the precision gives,
/// and ends with [`StopReason::Rounding`].
#[must_use]
pub struct Stop<'a, M: Manifold> {
    rule: Rule<'a, M>,
    tolerances: Vec<f64>,
    /// From the first Riemannian gradient norm, one that is sure to end the run.
    sufficient: Box<dyn Fn(f64) -> f64 + 'a>,
    bounded: bool,
}

impl<'a, M: Manifold + 'a> Stop<'a, M> {
    fn new(reason: StopReason, mut fires: impl FnMut(&Iterate<'_, M>) -> bool + 'a) -> Self {
        Self {
            rule: Box::new(move |iterate| fires(iterate).then_some(reason)),
            tolerances: Vec::new(),
            sufficient: Box::new(|_| 0.0),
            bounded: matches!(reason, StopReason::Iterations | StopReason::Time),
        }
    }

    /// Converges when the Riemannian gradient norm is at most `tolerance`.
    pub fn gradient_norm(tolerance: f64) -> Self {
        let rule = Self::new(StopReason::GradientNorm, move |iterate| iterate.gradient_norm <= tolerance);
        Self { tolerances: vec![tolerance], sufficient: Box::new(move |_| tolerance), ..rule }
    }

    /// Converges when the Riemannian gradient norm is at most `tolerance` times the one at the start. This rule
    /// does not depend on the cost's scale or the variable's units.
    pub fn relative_gradient_norm(tolerance: f64) -> Self {
        let mut first = None;
        let rule = Self::new(StopReason::GradientNorm, move |iterate| {
            iterate.gradient_norm <= tolerance * *first.get_or_insert(iterate.gradient_norm)
        });
        Self { tolerances: vec![tolerance], sufficient: Box::new(move |first| tolerance * first), ..rule }
    }

    /// Ends when an iteration changes the cost by at most `tolerance`, with [`StopReason::CostChange`]. One short
    /// step does that too, so it does not count as convergence.
    pub fn cost_change(tolerance: f64) -> Self {
        let mut last = f64::NAN;
        let rule = Self::new(StopReason::CostChange, move |iterate| {
            (iterate.cost - std::mem::replace(&mut last, iterate.cost)).abs() <= tolerance
        });
        Self { tolerances: vec![tolerance], ..rule }
    }

    /// Converges when the [sup-norm](OpenSet::sup_norm) of the Euclidean gradient is at most `tolerance`.
    pub fn euclidean_sup_norm(tolerance: f64) -> Self
    where
        M: OpenSet,
    {
        let rule = Self::new(StopReason::EuclideanSupNorm, move |iterate| {
            let gradient = iterate.manifold.euclidean_gradient(iterate.point, iterate.gradient);
            iterate.manifold.sup_norm(&gradient).as_f64() <= tolerance
        });
        Self { tolerances: vec![tolerance], ..rule }
    }

    /// Ends after `limit` iterations.
    pub fn iterations(limit: usize) -> Self {
        Self::new(StopReason::Iterations, move |iterate| iterate.iteration >= limit)
    }

    /// Ends after the iteration during which `limit` passes.
    pub fn time(limit: Duration) -> Self {
        Self::new(StopReason::Time, move |iterate| iterate.elapsed >= limit)
    }

    /// Ends when `rule` returns true, with [`StopReason::UserRule`].
    pub fn when(rule: impl FnMut(&Iterate<'_, M>) -> bool + 'a) -> Self {
        Self::new(StopReason::UserRule, rule)
    }

    /// Ends when either rule fires. If both do, convergence is the reason reported.
    pub fn or(self, other: Self) -> Self {
        let bounded = self.bounded || other.bounded;
        Self { bounded, ..self.combine(other, |a, b| a.zip(b).map(stronger).or(a).or(b), f64::max) }
    }

    /// Ends when both rules fire at once.
    pub fn and(self, other: Self) -> Self {
        let bounded = self.bounded && other.bounded;
        Self { bounded, ..self.combine(other, |a, b| a.zip(b).map(stronger), f64::min) }
    }

    /// Short for `.or(Stop::iterations(limit))`.
    pub fn or_iterations(self, limit: usize) -> Self {
        self.or(Self::iterations(limit))
    }

    fn combine(
        mut self,
        mut other: Self,
        merge: fn(Option<StopReason>, Option<StopReason>) -> Option<StopReason>,
        merge_norms: fn(f64, f64) -> f64,
    ) -> Self {
        self.tolerances.append(&mut other.tolerances);
        let (mut first, mut second) = (self.rule, other.rule);
        let rule: Rule<'a, M> = Box::new(move |iterate| merge(first(iterate), second(iterate)));
        let norms = (self.sufficient, other.sufficient);
        Self { rule, sufficient: Box::new(move |norm| merge_norms(norms.0(norm), norms.1(norm))), ..self }
    }

    /// A `rule` that ends every run by itself, and asks for these `tolerances`.
    pub(crate) fn by_rule(rule: Rule<'a, M>, tolerances: Vec<f64>) -> Self {
        Self { rule, tolerances, sufficient: Box::new(|_| 0.0), bounded: true }
    }

    pub(crate) fn tolerances(&self) -> &[f64] {
        &self.tolerances
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.tolerances
            .iter()
            .try_for_each(|&t| Error::require(t >= 0.0, "the tolerance", t, "zero or positive"))
    }

    /// Second-order methods need not solve their systems much further than this.
    pub(crate) fn sufficient_gradient_norm(&self, first_norm: f64) -> f64 {
        (self.sufficient)(first_norm)
    }

    pub(crate) fn has_tolerance(&self) -> bool {
        !self.tolerances.is_empty()
    }

    /// Whether the run is to go on for as long as it gains anything.
    pub(crate) fn asks_for_zero(&self) -> bool {
        self.has_tolerance() && self.tolerances.iter().all(|&tolerance| tolerance == 0.0)
    }

    pub(crate) fn reason(&mut self, iterate: &Iterate<'_, M>) -> Option<StopReason> {
        let capped = !self.bounded && iterate.iteration >= SAFETY_CAP;
        (self.rule)(iterate).or(capped.then_some(StopReason::Iterations))
    }
}

fn stronger((a, b): (StopReason, StopReason)) -> StopReason {
    if b.converged() && !a.converged() { b } else { a }
}

impl<'a, M: Manifold + 'a> Default for Stop<'a, M> {
    fn default() -> Self {
        let single_precision = size_of::<M::Scalar>() < size_of::<f64>();
        Self::gradient_norm(if single_precision { 1e-4 } else { 1e-8 }).or_iterations(1000)
    }
}
