//! The `riem` command: statistics of covariance matrices, from the files that people keep them in.
//!
//! ```text
//! riem mean covariances.npy -o mean.npy
//! ```

mod arguments;
mod command;
mod input;
mod lists;
mod progress;
mod read;
mod summary;
mod tell;
mod threads;
mod write;

use std::process::ExitCode;

use tell::tell;

fn main() -> ExitCode {
    match command::run(&arguments::Arguments::checked().command) {
        Ok(status) => status,
        Err(error) => {
            tell("error", &format!("{error:#}"));
            ExitCode::from(1)
        }
    }
}
