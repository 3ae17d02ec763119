//! The `riem` command: statistics of covariance matrices, from the files that people keep them in.
//!
//! ```text
//! riem mean covariances.npy -o mean.npy
//! ```

fn main() -> std::process::ExitCode {
    riem_cli::main()
}
