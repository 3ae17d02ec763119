//! The mean of a stack that is held in parts, perhaps on other machines.
//!
//! [`mean`] drives the solver. For each pass it hands out a *request*; every part answers it with
//! [`partial_sums`], and the answers are added entry by entry. Both are opaque lists of about `n²` numbers (`2n²`
//! in the first answer), whose layout holds only within one version of this crate.
//!
//! ```
//! use riem_stats::{Options, Stack, distributed};
//!
//! let parts = [Stack::new(&[1.0, 2.0], 1)?, Stack::new(&[32.0], 1)?];
//! let mean = distributed::mean(1, &Options::default(), |request| {
//!     let first = distributed::partial_sums(&parts[0], None, request)?;
//!     let second = distributed::partial_sums(&parts[1], None, request)?;
//!     Ok(first.iter().zip(second).map(|(a, b)| a + b).collect())
//! })?;
//! assert!((mean.matrix[0] - 4.0).abs() < 1e-8);
//! # Ok::<(), riem_stats::Error>(())
//! ```

use std::cell::RefCell;

use riem_core::{Need, Objective};
use riem_kernels::dense::{scaled, square, to_rows};
use riem_kernels::{Matrices, Moments, Term};
use riem_manifolds::{Spd, SpdPoint, SpdTangent};
use riem_solvers::Lbfgs;

use crate::mean::log_euclidean;
use crate::options::{kept_weights, zero_weights};
use crate::stack::single_point;
use crate::sums::Sums;
use crate::{Center, Error, Metric, Options, Result, Stack, Validation, wasserstein};

// A request is [kind, condition limit, frame…], and an answer is [weight, scalar, matrices…].
const MOMENTS: f64 = 0.0;
const LOGARITHMS: f64 = 1.0;
const ROOTS: f64 = 2.0;

/// The answer of one part to a request of [`mean`]. `weights` are this part's, on one scale with all others.
pub fn partial_sums(part: &Stack<'_>, weights: Option<&[f64]>, request: &[f64]) -> Result<Vec<f64>> {
    if part.subspace.is_some() {
        return Err(Error::Options(
            "`project` needs the whole stack in one place; use `shrink` instead".into(),
        ));
    }
    let Some((&[kind, condition_limit], frame)) =
        request.split_first_chunk().filter(|(_, frame)| frame.len() == part.n * part.n)
    else {
        return Err(Error::Shape(format!("the request is not one for matrices of {0} × {0}", part.n)));
    };
    let weights = kept_weights(weights, part)?.unwrap_or_else(|| vec![1.0; part.count()]);
    let (matrices, weight) =
        (Matrices { weights: Some(&weights), condition_limit, ..part.matrices() }, weights.iter().sum());
    if kind == MOMENTS {
        let Moments { arithmetic, inverse, log_determinant } = matrices.moments()?;
        return Ok([vec![weight, log_determinant], arithmetic, inverse].concat());
    }
    let (scalar, matrix) = matrices.spectral(frame, if kind == ROOTS { Term::Root } else { Term::Log })?;
    Ok([vec![weight, scalar], matrix].concat())
}

/// The mean of `n × n` matrices, where `pass` returns the sum of all parts' [`partial_sums`] for a request.
///
/// It runs L-BFGS, for which parts keep nothing between passes, so a lost part can simply be asked again. Weights
/// go to the parts, not in `options`. An error of `pass` ends the run and is returned.
pub fn mean(n: usize, options: &Options<'_>, pass: impl FnMut(&[f64]) -> Result<Vec<f64>>) -> Result<Center> {
    riem_core::Error::require(n > 0, "the size", 0.0, "at least 1")?;
    options.require_tolerance()?;
    options.require_plain_solver("a distributed mean")?;
    if options.weights.is_some() {
        return Err(Error::Options("a distributed mean takes its weights in `partial_sums`".into()));
    }
    let start =
        options.start.map(|start| single_point("the start", start, n, Validation::default())).transpose()?;
    let parts = Parts { n, condition_limit: options.condition_limit(), pass: RefCell::new(pass) };
    let center = match options.metric {
        Metric::LogEuclidean => log_euclidean(&parts, options),
        Metric::BuresWasserstein => wasserstein::mean(&parts, start, options),
        Metric::AffineInvariant => start
            .map_or_else(|| parts.start(), Ok)
            .and_then(|start| Lbfgs::default().stop(options.stop()).minimize(&Spd::new(n), &parts, start))
            .map_err(Error::from)
            .and_then(|report| Center::of(&report)),
    };
    // The solver carries the errors of `pass` boxed.
    center.map_err(|error| match error {
        Error::External(cause) => cause.downcast().map_or_else(Error::External, |original| *original),
        error => error,
    })
}

struct Parts<F> {
    n: usize,
    condition_limit: f64,
    pass: RefCell<F>,
}

impl<F: FnMut(&[f64]) -> Result<Vec<f64>>> Parts<F> {
    /// The scalar and `count` matrices, for weights that sum to 1.
    fn ask(&self, kind: f64, frame: &[f64], count: usize) -> riem_core::Result<(f64, Vec<f64>)> {
        let failed = |error: Error| riem_core::Error::External(Box::new(error));
        let answer =
            self.pass.borrow_mut()(&[&[kind, self.condition_limit], frame].concat()).map_err(failed)?;
        match answer.split_first_chunk().filter(|(_, sums)| sums.len() == count * self.n * self.n) {
            None => Err(failed(Error::Shape("a pass did not return a sum of `partial_sums`".into()))),
            Some((&[0.0, _], _)) => Err(failed(zero_weights())),
            Some((&[weight, scalar], sums)) => {
                Ok((scalar / weight, sums.iter().map(|sum| sum / weight).collect()))
            }
        }
    }
}

impl<F: FnMut(&[f64]) -> Result<Vec<f64>>> Sums for Parts<F> {
    fn size(&self) -> usize {
        self.n
    }

    fn moments(&self) -> riem_core::Result<Moments> {
        let (log_determinant, mut arithmetic) = self.ask(MOMENTS, &vec![0.0; self.n * self.n], 2)?;
        let inverse = arithmetic.split_off(self.n * self.n);
        Ok(Moments { arithmetic, inverse, log_determinant })
    }

    fn spectral(&self, frame: &[f64], term: Term) -> riem_core::Result<(f64, Vec<f64>)> {
        self.ask(if matches!(term, Term::Root) { ROOTS } else { LOGARITHMS }, frame, 1)
    }
}

impl<F: FnMut(&[f64]) -> Result<Vec<f64>>> Objective<Spd> for Parts<F> {
    type Cache = SpdTangent;

    fn evaluate(&self, _: &Spd, x: &SpdPoint, _: Need) -> riem_core::Result<(f64, SpdTangent)> {
        let (cost, logarithm) = self.spectral(&to_rows(x.inverse_factor().as_ref()), Term::Log)?;
        Ok((cost, SpdTangent::from_whitened(scaled(-1.0, square(&logarithm, self.n)).as_ref())?))
    }

    fn gradient(&self, _: &Spd, _: &SpdPoint, gradient: &mut SpdTangent) -> riem_core::Result<SpdTangent> {
        Ok(gradient.clone())
    }

    fn resolution(&self, cost: f64) -> f64 {
        riem_kernels::squared_distance_resolution(cost)
    }
}
