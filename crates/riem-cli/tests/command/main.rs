//! The built command, run on files. The Python tests add files that other programs wrote.

mod binary;
mod commands;
mod faults;
mod folder;
mod layouts;
mod sheet;
mod text;
