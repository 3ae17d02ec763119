//! The first floor: arithmetic on vectors of lanes, the same for every instruction set.

mod arithmetic;
mod elementary;
mod instructions;
mod lanes;
mod single;
mod vectors;

pub(crate) use arithmetic::{Arithmetic, Register};
pub(crate) use elementary::{exponentials, logarithms};
pub(crate) use instructions::{InstructionSet, MOST_LANES};
pub(crate) use lanes::{Lanes, all_positive, dot, each, each_mut, flat_mut, mirror};
pub(crate) use single::Single;
pub(crate) use vectors::{Doubles, Floats};
