//! Minimising under constraints, in rounds of the one loop.

mod constraint;
mod lagrangian;
mod method;
mod penalties;
mod report;
mod round;
mod rounds;
mod scale;
mod units;

pub use constraint::Constraint;
pub use method::AugmentedLagrangian;
pub use report::ConstrainedReport;
pub(crate) use units::Units;
