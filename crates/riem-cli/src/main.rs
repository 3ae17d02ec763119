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
mod threads;
mod write;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

/// The library names its options in backticks; here they are flags.
fn with_flags(message: &str) -> String {
    let flags = [("`project`", "--project"), ("`shrink`", "--shrink"), ("`skip_invalid`", "--skip-invalid")];
    flags.iter().fold(message.to_owned(), |text, (option, flag)| text.replace(option, flag))
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic on a closed pipe.
fn tell(kind: &str, message: &str) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", summary::printable(&with_flags(message)));
}

fn main() -> ExitCode {
    match command::run(&arguments::Arguments::parse().command) {
        Ok(status) => status,
        Err(error) => {
            tell("error", &format!("{error:#}"));
            ExitCode::from(1)
        }
    }
}
