use std::collections::BTreeMap;

use riem_manifolds::SpdPoint;
use riem_passes::Matrices;
use riem_passes::memory::{require_matrices, require_room};

use crate::options::{kept_weights, normalised};
use crate::{Center, Error, Options, Result, Stack};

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
    // For the lists of members, and their weights.
    require_room(4 * labels.len() * size_of::<usize>())?;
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
        Ok((label.clone(), center(stack, stack.select(&members)?.matrices(), weights, options, mean_of)?))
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
    require_matrices(8, matrices.n)?;
    let weights = weights.map(normalised).transpose()?;
    let matrices =
        Matrices { weights: weights.as_deref(), condition_limit: options.condition_limit(), ..matrices };
    let start = options.start.map(|start| stack.single("the start", start)).transpose()?;
    let found = find(&matrices, start, options)?;
    Ok(Center { matrix: stack.lift(found.matrix)?, ..found })
}

pub(crate) fn mean_of(matrices: &Matrices<'_>, start: Option<SpdPoint>, options: &Options<'_>) -> Result<Center> {
    options.metric.geometry().mean(matrices, start, options)
}
