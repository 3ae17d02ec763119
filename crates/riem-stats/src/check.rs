//! What [`Validation::check`](crate::Validation::check) reports.

use crate::{Defect, InvalidMatrices, Warning};

/// The state of one matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The number of eigenvalues that rounding does not explain; `None` if it is not finite and symmetric.
    pub rank: Option<usize>,
    /// The condition number with the diagonal scaled to 1; `None` if the matrix is invalid.
    pub condition: Option<f64>,
    /// Why it is invalid, if it is.
    pub defect: Option<Defect>,
}

/// The state of a whole stack, from [`Validation::check`](crate::Validation::check).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// One entry a matrix.
    pub matrices: Vec<Diagnosis>,
    /// The dimension of the subspace that the matrices span together.
    pub shared_rank: usize,
    /// The refusal that these matrices would meet, with its remedy.
    pub invalid: Option<InvalidMatrices>,
    /// The remedies applied, and risks to accuracy.
    pub warnings: Vec<Warning>,
}
