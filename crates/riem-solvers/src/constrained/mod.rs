//! Minimising under constraints, in rounds of the one loop.

mod constraint;
mod lagrangian;
mod method;
mod report;
mod rounds;
mod scale;

pub use constraint::Constraint;
pub use method::AugmentedLagrangian;
pub use report::ConstrainedReport;
