//! Other programs: cargo, and a Python environment of the project's own.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in the workspace")
}

pub(crate) fn target() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

pub(crate) fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    // Build scripts watch these, and would take the values that `cargo run` gave this program for a change.
    for (name, _) in env::vars_os().filter(|(name, _)| {
        name.to_str()
            .is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
    }) {
        command.env_remove(name);
    }
    command
}

pub(crate) fn cargo() -> Command {
    command(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

pub(crate) fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

pub(crate) fn run(command: &mut Command) -> Result<()> {
    let words: Vec<_> =
        [command.get_program()].into_iter().chain(command.get_args()).map(OsStr::to_string_lossy).collect();
    let shown = words.join(" ");
    eprintln!("$ {shown}");
    let status = command.status().with_context(|| format!("cannot start `{shown}`"))?;
    ensure!(status.success(), "`{shown}` failed");
    Ok(())
}

/// The interpreter of a virtual environment with the pinned tools and peers.
pub(crate) struct Python(pub(crate) PathBuf);

impl Python {
    pub(crate) fn prepare() -> Result<Self> {
        let folder = target().join("venv");
        let python = Self(folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" }));
        if !succeeds(python.module("pip").arg("--version")) {
            let is_recent = |name: &&str| {
                succeeds(command(name).args(["-c", "import sys; assert sys.version_info >= (3, 11)"]))
            };
            let system =
                ["python3", "python"].into_iter().find(is_recent).context("install Python 3.11 or later")?;
            run(command(system).args(["-m", "venv", "--clear"]).arg(&folder))?;
        }
        run(python.pip_install().args(["--requirement", "xtask/requirements.txt"]))?;
        Ok(python)
    }

    pub(crate) fn command(&self) -> Command {
        command(&self.0)
    }

    pub(crate) fn module(&self, name: &str) -> Command {
        let mut command = self.command();
        command.args(["-m", name]);
        command
    }

    fn pip_install(&self) -> Command {
        let mut command = self.module("pip");
        command.args(["install", "--quiet", "--disable-pip-version-check"]);
        command
    }

    pub(crate) fn install_riem(&self) -> Result<()> {
        run(self.pip_install().args(["--force-reinstall", "--no-deps", "./crates/riem-py"]))
    }
}
