use std::fmt;
use std::str::FromStr;

use riem_core::{Error, Manifold, Objective, Result};

use super::{BarzilaiBorwein, ConjugateGradient, GradientDescent, Lbfgs, NewtonCg, TrustRegions};
use crate::run::run_methods;
use crate::run::sealed::{Solve, Task};
use crate::{Report, StrongWolfe};

/// A solver with its default settings, chosen at run time.
///
/// ```
/// use riem_solvers::Method;
///
/// assert_eq!("trust-regions".parse::<Method>()?, Method::TrustRegions);
/// # Ok::<(), riem_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// [`Lbfgs`], named `lbfgs`.
    #[default]
    Lbfgs,
    /// [`ConjugateGradient`], named `conjugate-gradient`.
    ConjugateGradient,
    /// [`BarzilaiBorwein`], named `barzilai-borwein`.
    BarzilaiBorwein,
    /// [`TrustRegions`], named `trust-regions`.
    TrustRegions,
    /// [`NewtonCg`], named `newton-cg`.
    NewtonCg,
    /// [`GradientDescent`] with [`StrongWolfe`] steps, named `gradient-descent`.
    GradientDescent,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Lbfgs,
        Self::ConjugateGradient,
        Self::BarzilaiBorwein,
        Self::TrustRegions,
        Self::NewtonCg,
        Self::GradientDescent,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Lbfgs => "lbfgs",
            Self::ConjugateGradient => "conjugate-gradient",
            Self::BarzilaiBorwein => "barzilai-borwein",
            Self::TrustRegions => "trust-regions",
            Self::NewtonCg => "newton-cg",
            Self::GradientDescent => "gradient-descent",
        }
    }

    run_methods!();
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Only the letters count, in either case, so `L-BFGS` and `trust_regions` are names too.
impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let letters = |name: &str| name.to_lowercase().replace(['-', '–', '_', ' '], "");
        Self::ALL.iter().copied().find(|method| letters(method.name()) == letters(name)).ok_or_else(|| {
            Error::unknown_name(
                "solver",
                name,
                &Self::ALL.iter().map(|method| method.name()).collect::<Vec<_>>(),
            )
        })
    }
}

impl<M: Manifold, O: Objective<M>> Solve<M, O> for Method {
    fn solve<'a>(self, task: Task<'a, '_, M, O>) -> Result<Report<M::Point>>
    where
        M: 'a,
    {
        match self {
            Self::Lbfgs => Lbfgs::default().solve(task),
            Self::ConjugateGradient => ConjugateGradient::default().solve(task),
            Self::BarzilaiBorwein => BarzilaiBorwein::default().solve(task),
            Self::TrustRegions => TrustRegions::default().solve(task),
            Self::NewtonCg => NewtonCg::default().solve(task),
            Self::GradientDescent => GradientDescent::new(StrongWolfe::default()).solve(task),
        }
    }
}
