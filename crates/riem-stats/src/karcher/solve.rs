//! The choice of a solver, by the options and by the memory at hand.

use riem_core::{Need, Objective};
use riem_kernels::dense::{scaled, square, to_rows};
use riem_manifolds::{Spd, SpdPoint, SpdTangent};
use riem_passes::memory::{Pool, require_matrices};
use riem_passes::{Eigenbases, Function, Link, Matrices, Pairing, Point, Total};
use riem_problems::Karcher;
use riem_solvers::theory::center_of_mass_step;
use riem_solvers::{
    Adaptive, Armijo, BarzilaiBorwein, ConjugateGradient, GradientDescent, Lbfgs, Lipschitz, NewtonCg,
    TrustRegions,
};

use super::approach::{self, Approach};
use super::newton::{Ending, Progress, in_range};
use super::start;
use crate::center::require_in_range;
use crate::sums::{Sums, Term};
use crate::{Center, Error, Options, Result, Solver};

/// The temporary matrices of a solver, of which L-BFGS has the most.
pub(crate) const SOLVER_MATRICES: usize = 40;

pub(crate) fn mean(
    matrices: &Matrices<'_>,
    given: Option<SpdPoint>,
    options: &Options<'_>,
) -> Result<Center> {
    let pool = Pool::default();
    let matrices = &Matrices { pool: Some(&pool), ..*matrices };
    let uses_hessian = matches!(options.solver, Solver::Auto | Solver::NewtonCg | Solver::TrustRegions);
    if uses_hessian && Eigenbases::bytes(matrices) <= options.memory_budget {
        match with_hessian(matrices, given.as_ref(), options) {
            // The cache is optional, and may be what left too little for the rest.
            Err(Error::OutOfMemory { .. }) => {}
            result => return result,
        }
    }
    Center::of(&solve(matrices, None, given.map_or_else(|| start(matrices), Ok)?, options)?)
}

fn with_hessian(matrices: &Matrices<'_>, given: Option<&SpdPoint>, options: &Options<'_>) -> Result<Center> {
    let (n, mut bases) = (matrices.n, Eigenbases::reserve(matrices)?);
    if options.solver != Solver::Auto {
        let start = given.cloned().map_or_else(|| start(matrices), Ok)?;
        return Center::of(&solve(matrices, Some(bases), start, options)?);
    }
    require_matrices(SOLVER_MATRICES, n)?;
    let Approach { point, steps, has_arrived } = match given {
        // It may be the mean already.
        Some(given) => Approach { point: point_of(given), steps: 0, has_arrived: true },
        None => approach(matrices, &mut bases, options)?,
    };
    let mut progress = Progress { iterations: steps, ..Progress::at(point) };
    let rough = matrices.for_rough_sums().filter(|_| !has_arrived);
    progress.advance(matrices, rough, &mut bases, options)?;
    let Progress { point, ending, iterations, passes, hessian_products } = progress;
    let reached = |gradient_norm| {
        let matrix = point.matrix();
        require_in_range(&matrix).map(|()| Center { gradient_norm, passes: 0, ..Center::closed_form(matrix) })
    };
    let rest = match ending {
        Ending::Measured(norm) => reached(norm)?,
        Ending::Bounded(bound) => reached(bound)?.with_bound(),
        Ending::Unfinished => {
            let from = SpdPoint::from_factor(square(point.factor(), n))?;
            let options = options.max_iterations(options.max_iterations - iterations);
            Center::of(&solve(matrices, Some(bases), from, &options)?)?
        }
    };
    Ok(Center {
        iterations: iterations + rest.iterations,
        passes: passes + rest.passes,
        hessian_products: hessian_products + rest.hessian_products,
        ..rest
    })
}

fn point_of(point: &SpdPoint) -> Point {
    Point::new(to_rows(point.factor().as_ref()), point.factor().nrows())
}

/// Comes near the mean from the cheap start if it can, and from the robust one if not.
fn approach(matrices: &Matrices<'_>, room: &mut Eigenbases, options: &Options<'_>) -> Result<Approach> {
    // A step from about here is short enough to be certified.
    let goal = (0.3 * options.tolerance.sqrt()).max(1e-5);
    let is_tried = approach::is_worthwhile(matrices) && options.max_iterations > 2 * approach::MOST_STEPS;
    let mut from = |start: &Point| approach::from(start, matrices, room, goal);
    if is_tried
        && let Some(near) = in_range(approach::arithmetic_mean(matrices).and_then(|start| from(&start)))?
    {
        return Ok(near);
    }
    let point = point_of(&start(matrices)?);
    let near = if is_tried { in_range(from(&point))? } else { None };
    // The start is exact for two matrices.
    Ok(near.unwrap_or(Approach { point, steps: 0, has_arrived: matrices.count() <= 2 }))
}

fn solve(
    matrices: &Matrices<'_>,
    bases: Option<Eigenbases>,
    start: SpdPoint,
    options: &Options<'_>,
) -> riem_core::Result<riem_solvers::Report<SpdPoint>> {
    require_matrices(SOLVER_MATRICES, matrices.n)?;
    let has_hessian = bases.is_some();
    let (spd, objective) = (Spd::new(matrices.n), Karcher::of_validated(*matrices, bases));
    macro_rules! run {
        ($solver:expr) => {
            $solver.stop(options.stop()).minimize(&spd, &objective, start)
        };
    }
    match options.solver {
        Solver::Auto if !has_hessian => run!(Lbfgs::default()),
        // A Hessian product costs a fraction of a pass, so it pays to solve each system well.
        Solver::Auto | Solver::NewtonCg => run!(NewtonCg::default().forcing(0.01)),
        Solver::TrustRegions => run!(TrustRegions::default()),
        Solver::Lbfgs => run!(Lbfgs::default()),
        Solver::ConjugateGradient => run!(ConjugateGradient::default()),
        Solver::BarzilaiBorwein => run!(BarzilaiBorwein::default()),
        Solver::Adaptive => run!(GradientDescent::new(Adaptive::default())),
        Solver::Armijo => run!(GradientDescent::new(Armijo::default())),
        Solver::Lipschitz => {
            let center = to_rows(start.matrix().as_ref());
            let distances = matrices.pairs(
                &matrices.beside(&center),
                Pairing::All,
                Link::Quotient,
                Total::Norm(Function::Log),
            )?;
            let step = 1.99 * center_of_mass_step(distances.into_iter().fold(0.0, f64::max))?;
            run!(GradientDescent::new(Lipschitz::with_step(step.min(1.0))?))
        }
    }
}

/// L-BFGS, for which the stack keeps nothing between passes.
pub(crate) fn mean_of_sums(
    sums: &dyn Sums,
    given: Option<SpdPoint>,
    options: &Options<'_>,
) -> Result<Center> {
    require_matrices(SOLVER_MATRICES, sums.size())?;
    let start = given.map_or_else(|| start(sums), Ok)?;
    Center::of(&Lbfgs::default().stop(options.stop()).minimize(
        &Spd::new(sums.size()),
        &Summed(sums),
        start,
    )?)
}

/// [`Karcher`]'s cost, through sums.
struct Summed<'a>(&'a dyn Sums);

impl Objective<Spd> for Summed<'_> {
    type Cache = SpdTangent;

    fn evaluate(&self, _: &Spd, x: &SpdPoint, _: Need) -> riem_core::Result<(f64, SpdTangent)> {
        let (cost, logarithm) = self.0.spectral(&to_rows(x.inverse_factor().as_ref()), Term::Log)?;
        Ok((cost, SpdTangent::from_whitened(scaled(-1.0, square(&logarithm, self.0.size())).as_ref())?))
    }

    fn gradient(&self, _: &Spd, _: &SpdPoint, gradient: &mut SpdTangent) -> riem_core::Result<SpdTangent> {
        Ok(gradient.clone())
    }

    fn resolution(&self, cost: f64) -> f64 {
        riem_passes::squared_distance_resolution(cost)
    }
}
