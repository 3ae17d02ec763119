use std::collections::BTreeMap;

use riem_kernels::dense::{compose, eigen, to_rows};
use riem_kernels::{Eigenbases, Matrices, Pairing, Term};
use riem_manifolds::{Spd, SpdPoint};
use riem_problems::Karcher;
use riem_solvers::theory::center_of_mass_step;
use riem_solvers::{
    Adaptive, Armijo, BarzilaiBorwein, ConjugateGradient, GradientDescent, Lbfgs, Lipschitz, NewtonCg,
    TrustRegions,
};

use crate::center::require_in_range;
use crate::options::{kept_weights, normalised};
use crate::sums::Sums;
use crate::{Center, Error, Metric, Options, Result, Solver, Stack, StopReason, wasserstein};

/// The Karcher mean: the matrix with the least sum of squared affine-invariant distances to the stack, to within
/// a distance of 1e-8.
pub fn mean(stack: &Stack<'_>) -> Result<Center> {
    mean_with(stack, &Options::default())
}

/// The mean with weights, another metric, or other [`Options`].
pub fn mean_with(stack: &Stack<'_>, options: &Options<'_>) -> Result<Center> {
    center(stack, stack.matrices(), kept_weights(options.weights, stack)?, options, mean_of)
}

/// One mean for each label, in the order of the labels' values. There is one label for each matrix given.
pub fn class_means<L: Ord + Clone>(
    stack: &Stack<'_>,
    labels: &[L],
    options: &Options<'_>,
) -> Result<Vec<(L, Center)>> {
    if labels.len() != stack.given {
        let message =
            format!("there are {} labels for {} matrices; give one for each", labels.len(), stack.given);
        return Err(Error::Shape(message));
    }
    let weights = kept_weights(options.weights, stack)?;
    let mut classes: BTreeMap<&L, (usize, Vec<usize>)> = BTreeMap::new();
    for (index, label) in labels.iter().enumerate() {
        classes.entry(label).or_insert((index, Vec::new()));
    }
    for (position, index) in stack.indices().into_iter().enumerate() {
        classes.entry(&labels[index]).or_default().1.push(position);
    }
    let one = |(label, (first, members)): (&L, (usize, Vec<usize>))| {
        let weights: Option<Vec<f64>> = weights.as_ref().map(|all| members.iter().map(|&i| all[i]).collect());
        if members.is_empty()
            || weights.as_ref().is_some_and(|weights| weights.iter().all(|&weight| weight == 0.0))
        {
            return Err(Error::Weights(format!(
                "the class of matrix {first} has no valid matrix with a positive weight; remove that class"
            )));
        }
        let data = stack.gather(&members);
        let matrices = Matrices { monitor: stack.monitor, ..Matrices::new(&data, stack.n) };
        Ok((label.clone(), center(stack, matrices, weights, options, mean_of)?))
    };
    classes.into_iter().map(one).collect()
}

/// Finds a centre of `matrices`, which are in the working coordinates of `stack`, and lifts it from there.
pub(crate) fn center(
    stack: &Stack<'_>,
    matrices: Matrices<'_>,
    weights: Option<Vec<f64>>,
    options: &Options<'_>,
    find: fn(&Matrices<'_>, Option<SpdPoint>, &Options<'_>) -> Result<Center>,
) -> Result<Center> {
    options.require_tolerance()?;
    let weights = weights.map(normalised).transpose()?;
    let matrices =
        Matrices { weights: weights.as_deref(), condition_limit: options.condition_limit(), ..matrices };
    let start = options.start.map(|start| stack.single("the start", start)).transpose()?;
    let found = find(&matrices, start, options)?;
    Ok(Center { matrix: stack.lift(found.matrix), ..found })
}

fn mean_of(matrices: &Matrices<'_>, start: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
    match options.metric {
        Metric::AffineInvariant => karcher(matrices, start.map_or_else(|| matrices.start(), Ok)?, options),
        Metric::LogEuclidean => log_euclidean(matrices, options),
        Metric::BuresWasserstein => wasserstein::mean(matrices, start, options),
    }
}

fn karcher(matrices: &Matrices<'_>, start: SpdPoint, options: &Options<'_>) -> Result<Center> {
    let may_cache = Eigenbases::bytes(matrices) <= options.memory_budget;
    let (spd, objective) = (Spd::new(matrices.n), Karcher::of_validated(*matrices, may_cache));
    macro_rules! run {
        ($solver:expr) => {
            $solver.stop(options.stop()).minimize(&spd, &objective, start)?
        };
    }
    Center::of(&match options.solver {
        Solver::Auto if !may_cache => run!(Lbfgs::default()),
        // A Hessian product costs a fraction of a pass, so it pays to solve each system well.
        Solver::Auto | Solver::NewtonCg => {
            run!(NewtonCg::default().forcing(0.01))
        }
        Solver::TrustRegions => run!(TrustRegions::default()),
        Solver::Lbfgs => run!(Lbfgs::default()),
        Solver::ConjugateGradient => run!(ConjugateGradient::default()),
        Solver::BarzilaiBorwein => run!(BarzilaiBorwein::default()),
        Solver::Adaptive => run!(GradientDescent::new(Adaptive::default())),
        Solver::Armijo => run!(GradientDescent::new(Armijo::default())),
        Solver::Lipschitz => {
            let center = to_rows(start.matrix().as_ref());
            let distances = matrices.distances(&Matrices::new(&center, matrices.n), Pairing::All, false)?;
            let step = 1.99 * center_of_mass_step(distances.into_iter().fold(0.0, f64::max))?;
            run!(GradientDescent::new(Lipschitz::with_step(step.min(1.0))?))
        }
    })
}

pub(crate) fn log_euclidean(sums: &dyn Sums, options: &Options<'_>) -> Result<Center> {
    options.require_plain_solver("the log-Euclidean mean")?;
    let logarithm = eigen(sums.at_identity(Term::Log)?.as_ref())?;
    let matrix = to_rows(compose(logarithm.vectors.as_ref(), |k| logarithm.values[k].exp()).as_ref());
    require_in_range(&matrix)?;
    let stop_reason = StopReason::GradientNorm;
    Ok(Center { matrix, stop_reason, gradient_norm: 0.0, iterations: 0, passes: 1, hessian_products: 0 })
}
