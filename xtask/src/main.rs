//! The project's own commands.
//!
//! ```text
//! cargo xtask reproduce --quick
//! ```

mod checks;
mod tools;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use clap::builder::PossibleValuesParser;
use riem_bench::paper::{self, Settings};
use tools::{Python, cargo, run, target};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Regenerate the paper's tables and figures
    Reproduce {
        /// Fewer starts and smaller Karcher problems
        #[arg(long)]
        quick: bool,
        /// Run this experiment only; may be repeated
        #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(paper::names()))]
        only: Vec<String>,
        /// The seed of all data and starts
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// [default: target/reproduction]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Run formatters, linters, all tests, the examples and a quick reproduction
    Test,
    /// Install pinned peers, and measure riem beside them
    Compare {
        /// Also measure on every .npy stack in this folder
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
        /// Run this part only; may be repeated
        #[arg(long, value_name = "PART", value_parser = ["mean", "statistics", "optimizers", "python"])]
        only: Vec<String>,
        /// [default: target/compare]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Profile riem's solvers against each other
    Solvers {
        /// The seed of all data and starts
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// [default: target/compare]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// riem's side of one comparison with Pymanopt
    #[command(hide = true)]
    Optimize { task: String, n: usize, data: PathBuf, start: PathBuf },
}

fn reproduce(settings: Settings, only: &[String], out: &Path) -> Result<()> {
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    let mut sections = Vec::new();
    for name in
        paper::names().into_iter().filter(|name| only.is_empty() || only.iter().any(|wanted| wanted == name))
    {
        let began = Instant::now();
        sections.push(paper::run(name, settings).context(name)?);
        eprintln!("{name:20} {:7.1} s", began.elapsed().as_secs_f64());
    }
    let verdict = paper::write(out, &mut sections, settings)?;
    eprintln!("{verdict}\nSee {}", out.join("README.md").display());
    let all_hold = sections.iter().flat_map(|section| &section.rows).all(|row| row.verdict() != Some(false));
    ensure!(settings.quick || all_hold, "some figures are outside their tolerance; the page lists them");
    Ok(())
}

fn compare(data: Option<PathBuf>, only: &[String], out: &Path) -> Result<()> {
    ensure!(data.as_ref().is_none_or(|data| data.is_dir()), "--data must be a folder of .npy files");
    let python = Python::prepare()?;
    python.install_riem()?;
    run(cargo().args(["build", "--release", "--locked", "--bin", "riem"]))?;
    let peer =
        ["build", "--release", "--locked", "--manifest-path", "xtask/cartan-peer/Cargo.toml", "--target-dir"];
    run(cargo().args(peer).arg(target().join("peer")))?;
    let mut script = python.command();
    script.arg("xtask/compare/main.py").arg("--out").arg(std::path::absolute(out)?);
    script.arg("--riem").arg(target().join("release/riem")).arg("--xtask").arg(std::env::current_exe()?);
    script.arg("--cartan").arg(target().join("peer/release/cartan-peer"));
    if let Some(data) = data {
        script.arg("--data").arg(std::path::absolute(data)?);
    }
    run(script.args(only))
}

/// As in the `riem` command, with this thread among them.
fn start_threads() -> Result<()> {
    Ok(riem_stats::threads::pool(riem_stats::threads::count()).use_current_thread().build_global()?)
}

fn main() -> ExitCode {
    let folder = |given: Option<PathBuf>, default: &str| given.unwrap_or_else(|| target().join(default));
    let result = match Task::parse() {
        Task::Reproduce { quick, only, seed, out } => {
            reproduce(Settings { quick, seed }, &only, &folder(out, "reproduction"))
        }
        Task::Test => checks::all()
            .and_then(|()| reproduce(Settings { quick: true, seed: 0 }, &[], &target().join("quick"))),
        Task::Compare { data, only, out } => compare(data, &only, &folder(out, "compare")),
        Task::Solvers { seed, out } => {
            let out = folder(out, "compare");
            riem_bench::solvers::write(&out, seed)
                .map(|()| eprintln!("See {}", out.join("solvers.md").display()))
        }
        Task::Optimize { task, n, data, start } => start_threads()
            .and_then(|()| riem_bench::solvers::against_peer(&task, n, &data, &start))
            .map(|lines| print!("{lines}")),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
