//! Tables 2 and 3: functions of the determinant on the SPD cone.

use anyhow::Result;
use riem_core::Random;
use riem_manifolds::{Spd, SpdPoint};
use riem_problems::{Problem3, Problem4};
use riem_solvers::{Armijo, EuclideanDescent, GradientDescent, Lipschitz, StopReason};

use super::runs::{Average, STRATEGIES, STRATEGY_TITLES, grid, solve, solve_with_each};
use super::{Section, Settings};
use crate::generate::spd_matrix;

fn start(n: usize, high: f64, mut random: Random) -> Result<SpdPoint> {
    Ok(SpdPoint::new(spd_matrix(n, high, &mut random).as_ref())?)
}

/// One part of Table 2. A case is its name, the size, and the largest eigenvalue of a start.
fn problem3(
    settings: Settings,
    section: &mut Section,
    stream: u64,
    cases: &[(String, usize, f64)],
) -> Result<()> {
    let starts = settings.choose(100, 5);
    let runs = grid(section, (cases.len(), starts), |case, run| {
        let (_, n, high) = cases[case];
        let (problem, start) =
            (Problem3::new(n, 1.0, 1.0)?, start(n, high, settings.random(stream, case, run))?);
        Ok([solve(GradientDescent::new(Armijo::default()), &Spd::new(n), &problem, &start)?])
    })?;
    let row = |((case, n, high), runs): (&(String, usize, f64), &Vec<_>)| {
        [vec![n.to_string(), format!("(0, {high})")], Average::of(runs, 0).cells(section, case, "armijo")]
            .concat()
    };
    let rows = cases.iter().zip(&runs).map(row).collect();
    section.text(&format!("Armijo steps, a = b = 1, {starts} starts."));
    section.table(&["n", "eigenvalues of the start", "% solved", "iterations", "evaluations"], rows);
    Ok(())
}

pub(super) fn problem3_dimension(settings: Settings, section: &mut Section) -> Result<()> {
    section.text("## Table 2 (a): Problem 3 by size");
    problem3(settings, section, 3, &[10, 20, 50, 100, 150].map(|n| (format!("n={n}"), n, 20.0)))
}

pub(super) fn problem3_range(settings: Settings, section: &mut Section) -> Result<()> {
    section.text("## Table 2 (b): Problem 3 by range of the start");
    problem3(
        settings,
        section,
        4,
        &[10.0, 100.0, 500.0, 1000.0, 2000.0].map(|high| (format!("max={high}"), 50, high)),
    )
}

pub(super) fn problem3_euclidean(settings: Settings, section: &mut Section) -> Result<()> {
    let (sizes, starts) = ([5, 10], settings.choose(100, 20));
    let capped = grid(section, (sizes.len(), starts), |case, run| {
        let n = sizes[case];
        let (problem, start) = (Problem3::new(n, 1.0, 1.0)?, start(n, 20.0, settings.random(5, case, run))?);
        Ok(solve(EuclideanDescent::default(), &Spd::new(n), &problem, &start)?.stop_reason)
    })?;
    let row = |(n, reasons): (&usize, &Vec<StopReason>)| {
        let mut count = |quantity: &str, counts: fn(&&StopReason) -> bool| {
            section.cell(
                &format!("n={n}"),
                "euclidean",
                quantity,
                reasons.iter().filter(counts).count() as f64,
            )
        };
        let solved = count("runs_solved", |reason| reason.converged());
        vec![
            n.to_string(),
            solved,
            count("runs_at_iteration_cap", |reason| **reason == StopReason::Iterations),
        ]
    };
    let rows = sizes.iter().zip(&capped).map(row).collect();
    section.text(&format!(
        "## The Euclidean method on Problem 3\n\n{starts} starts with eigenvalues in (0, 20)."
    ));
    section.table(&["n", "runs solved", "runs at the iteration cap"], rows);
    Ok(())
}

pub(super) fn problem4(settings: Settings, section: &mut Section) -> Result<()> {
    const N: usize = 100;
    let (starts, problem) = (settings.choose(100, 4), Problem4::new(N, 1.0, 1.0, 1.0, 0.5)?);
    // The paper's constant a·b₁²·n, which is four times the least one.
    let lipschitz = Lipschitz::new(4.0 * problem.lipschitz_constant())?;
    let runs = grid(section, (1, starts), |_, run| {
        solve_with_each(lipschitz, &Spd::new(N), &problem, &start(N, 20.0, settings.random(6, 0, run))?)
    })?;
    let row = |i: usize| {
        [vec![STRATEGY_TITLES[i].into()], Average::of(&runs[0], i).cells(section, "n=100", STRATEGIES[i])]
            .concat()
    };
    let rows = (0..3).map(row).collect();
    section.text(&format!("## Table 3: Problem 4\n\nn = {N}, a = b₁ = b₂ = 1, c = ½, {starts} starts with eigenvalues in (0, 20)."));
    section.table(&["step", "% solved", "iterations", "evaluations"], rows);
    Ok(())
}
