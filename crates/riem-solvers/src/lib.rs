#![doc = include_str!("../README.md")]

mod budget;
mod constrained;
mod coordinates;
mod diagnosis;
mod iteration;
mod line;
mod method;
mod problem;
mod reason;
mod report;
mod run;
pub mod solver;
mod step;
mod stop;
pub mod theory;

pub use constrained::{AugmentedLagrangian, ConstrainedReport, Constraint};
pub use line::Line;
pub use method::{
    Adam, BarzilaiBorwein, ConjugateGradient, DistanceOverGradients, EuclideanDescent, GradientDescent,
    Lbfgs, LevenbergMarquardt, Method, NewtonCg, StochasticGradient, Subgradient, TrustRegions,
};
pub use reason::{Evidence, StopReason};
pub use report::{Counts, Iterate, Record, Report};
pub use run::Run;
pub use solver::Solver;
pub use step::{Adaptive, Armijo, GrowingAdaptive, Lipschitz, StepStrategy, StrongWolfe};
pub use stop::Stop;
