//! What a run tells its caller, on the way and at the end.

use std::fmt;
use std::time::Duration;

use riem_core::Manifold;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The Riemannian gradient norm met its tolerance, or is exactly zero.
    GradientNorm,
    /// The sup-norm of the Euclidean gradient met its tolerance.
    EuclideanSupNorm,
    /// The iteration limit was reached.
    Iterations,
    /// The time limit was reached.
    Time,
    /// A rule made by [`Stop::when`](crate::Stop::when) fired.
    UserRule,
    /// An observer cancelled the run.
    Cancelled,
    /// Rounding stopped progress short of the tolerance. The point is as good as this precision allows.
    Rounding,
    /// No acceptable step was found: the gradient is wrong, the cost has a kink, or a fixed step left the domain.
    StepFailed,
    /// The cost keeps falling up to the edge of its domain, which the run cannot follow.
    DomainEdge,
    /// The cost keeps falling until it or the point overflows.
    Unbounded,
    /// A step changed the cost by no more than [`Stop::cost_change`](crate::Stop::cost_change) asks.
    CostChange,
    /// The constraints stay violated however much that costs: they contradict each other, or no step nearby helps.
    Infeasible,
}

impl StopReason {
    /// Whether a gradient tolerance was met.
    pub fn converged(self) -> bool {
        matches!(self, Self::GradientNorm | Self::EuclideanSupNorm)
    }

    /// A stable name in snake case, for machine-readable output.
    pub fn name(self) -> &'static str {
        match self {
            Self::GradientNorm => "gradient_norm",
            Self::EuclideanSupNorm => "euclidean_sup_norm",
            Self::Iterations => "max_iterations",
            Self::Time => "time",
            Self::UserRule => "user_rule",
            Self::Cancelled => "cancelled",
            Self::Rounding => "rounding",
            Self::StepFailed => "step_failed",
            Self::DomainEdge => "domain_edge",
            Self::Unbounded => "unbounded",
            Self::CostChange => "cost_change",
            Self::Infeasible => "infeasible",
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::GradientNorm | Self::EuclideanSupNorm => "the gradient met its tolerance",
            Self::Iterations => "the iteration limit was reached",
            Self::Time => "the time limit was reached",
            Self::UserRule => "the caller's stopping rule fired",
            Self::Cancelled => "the run was cancelled",
            Self::Rounding => "rounding stopped progress short of the tolerance",
            Self::StepFailed => {
                "no acceptable step was found (a wrong gradient, a kink, or a fixed step too long)"
            }
            Self::DomainEdge => "the run reached the edge of the cost's domain",
            Self::Unbounded => "the run diverges, as the cost is unbounded below",
            Self::CostChange => "the change in cost met its tolerance",
            Self::Infeasible => "no point that meets the constraints was found",
        })
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Cost evaluations: the start and every trial, also one that overflowed or left the manifold.
    pub costs: usize,
    /// Gradient evaluations, those for finite differences included.
    pub gradients: usize,
    /// Products with the objective's own Hessian.
    pub hessians: usize,
    /// Terms evaluated in mini-batches.
    pub terms: usize,
}

impl Counts {
    pub(crate) fn plus(self, more: Self) -> Self {
        Self {
            costs: self.costs + more.costs,
            gradients: self.gradients + more.gradients,
            hessians: self.hessians + more.hessians,
            terms: self.terms + more.terms,
        }
    }
}

/// The numbers of one iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Record {
    /// Iterations completed; 0 at the start.
    pub iteration: usize,
    /// The cost at the current point.
    pub cost: f64,
    /// The Riemannian gradient norm at the current point.
    pub gradient_norm: f64,
    /// The multiple of the search direction that led here; 0 at the start.
    pub step: f64,
    /// The work done so far.
    pub counts: Counts,
    /// The time since the run began.
    pub elapsed: Duration,
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "iteration {:>4}  cost {:>16.9e}  gradient norm {:>8.2e}  evaluations {:>5}",
            self.iteration, self.cost, self.gradient_norm, self.counts.costs
        )
    }
}

/// The state that observers and stopping rules see. It dereferences to its [`Record`].
#[non_exhaustive]
pub struct Iterate<'a, M: Manifold> {
    /// The manifold of the run.
    pub manifold: &'a M,
    /// The current point.
    pub point: &'a M::Point,
    /// The Riemannian gradient there.
    pub gradient: &'a M::Tangent,
    pub(crate) record: Record,
}

impl<M: Manifold> std::ops::Deref for Iterate<'_, M> {
    type Target = Record;

    fn deref(&self) -> &Record {
        &self.record
    }
}

/// The outcome of a run. Check [`converged`](Self::converged) before you trust the point.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a run can end without converging"]
pub struct Report<P> {
    /// The last point.
    pub point: P,
    /// The cost at `point`.
    pub cost: f64,
    /// The Riemannian gradient norm at `point`.
    pub gradient_norm: f64,
    /// Iterations completed.
    pub iterations: usize,
    /// The work done.
    pub counts: Counts,
    /// The time taken.
    pub elapsed: Duration,
    /// Why the run ended.
    pub stop_reason: StopReason,
}

impl<P> Report<P> {
    /// Whether a gradient tolerance was met.
    pub fn converged(&self) -> bool {
        self.stop_reason.converged()
    }
}

impl<P> fmt::Display for Report<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} after {} iterations and {} evaluations: cost {:.6e}, gradient norm {:.1e}",
            self.stop_reason, self.iterations, self.counts.costs, self.cost, self.gradient_norm
        )
    }
}
