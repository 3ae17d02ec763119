#![doc = include_str!("../README.md")]

mod objectives;
mod operand;
mod operations;
mod point;
mod tape;
mod value;
mod var;

pub use objectives::{Average, Cost, Function};
pub use operand::Operand;
pub use operations::Operation;
pub use point::Point;
pub use var::Var;
