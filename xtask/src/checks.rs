//! Everything that must pass before a change lands.

use anyhow::Result;

use crate::tools::{Python, cargo, command, run, succeeds};

const EXAMPLES: [&str; 7] =
    ["rayleigh", "pca", "procrustes", "hyperbolic_mean", "tyler", "gaussian_fit", "custom_manifold"];

pub(crate) fn all() -> Result<()> {
    for (subcommand, component) in [("fmt", "rustfmt"), ("clippy", "clippy")] {
        if !succeeds(cargo().args([subcommand, "--version"])) {
            run(command("rustup").args(["component", "add", component]))?;
        }
    }
    let python = Python::prepare()?;
    let with_python = |arguments: &str| {
        run(cargo()
            .args(arguments.split(' '))
            .env("PYO3_PYTHON", &python.0)
            .env("RUSTDOCFLAGS", "-D warnings"))
    };
    with_python("fmt --all --check")?;
    with_python("fmt --check --manifest-path xtask/cartan-peer/Cargo.toml")?;
    with_python("clippy --locked --workspace --all-targets -- -D warnings")?;
    with_python(
        "clippy --locked --manifest-path xtask/cartan-peer/Cargo.toml --target-dir target/peer -- -D warnings",
    )?;
    with_python("doc --locked --workspace --no-deps")?;
    run(cargo().args(["test", "--locked", "--no-fail-fast"]))?;
    for example in EXAMPLES {
        run(cargo().args(["run", "--locked", "--release", "--example", example]))?;
    }
    run(python.module("ruff").args(["check", "crates", "xtask"]))?;
    run(python.module("ruff").args(["format", "--check", "crates", "xtask"]))?;
    run(python.module("mypy").args([
        "--config-file",
        "crates/riem-py/pyproject.toml",
        "crates/riem-py/python",
        "xtask/compare",
    ]))?;
    python.install_riem()?;
    run(python
        .module("pytest")
        .args(["--quiet", "crates/riem-py/tests"])
        .env("RIEM_COMMAND", crate::target().join("debug/riem")))
}
