//! What can be wrong with one matrix, in types and in words.

use std::fmt;

/// Why one matrix is invalid. Rows and columns count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Defect {
    /// An entry is NaN or infinite.
    #[non_exhaustive]
    NotFinite {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// An entry differs from its mirror image by more than rounding.
    #[non_exhaustive]
    Asymmetric {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A row and its column are all zero.
    #[non_exhaustive]
    DeadChannel {
        /// The first such row.
        channel: usize,
    },
    /// An eigenvalue is negative by more than rounding.
    #[non_exhaustive]
    NegativeEigenvalue {
        /// The least eigenvalue over the largest in size, with the diagonal scaled to ±1.
        ratio: f64,
    },
    /// An eigenvalue is zero, to within rounding.
    #[non_exhaustive]
    Singular {
        /// The number of eigenvalues that are not.
        rank: usize,
        /// The number of rows.
        size: usize,
    },
    /// A channel's variance is out of all proportion to the same channel's in the other matrices, as when its
    /// signal was constant and only rounding is left.
    #[non_exhaustive]
    StuckChannel {
        /// Its row.
        channel: usize,
        /// Its variance over the one that the other matrices suggest.
        ratio: f64,
    },
    /// It does not lie in the subspace that projection works in.
    #[non_exhaustive]
    OutsideSubspace {
        /// The dimension of that subspace.
        rank: usize,
    },
    /// An entry of a complex matrix differs from the conjugate of its mirror image by more than rounding.
    #[non_exhaustive]
    NotHermitian {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
    },
}

impl Defect {
    /// A stable name in snake case, for machine-readable output.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NotFinite { .. } => "not_finite",
            Self::Asymmetric { .. } => "asymmetric",
            Self::NotHermitian { .. } => "not_hermitian",
            Self::DeadChannel { .. } => "dead_channel",
            Self::NegativeEigenvalue { .. } => "negative_eigenvalue",
            Self::Singular { .. } => "singular",
            Self::StuckChannel { .. } => "stuck_channel",
            Self::OutsideSubspace { .. } => "outside_subspace",
        }
    }
}

/// Completes the sentence "Matrix 5 …".
impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotFinite { row, column, value } => {
                write!(f, "is not finite: it has {value} in row {row}, column {column}")
            }
            Self::Asymmetric { row, column } => {
                write!(f, "is not symmetric: entries ({row}, {column}) and ({column}, {row}) differ")
            }
            Self::NotHermitian { row, column } if row == column => {
                write!(
                    f,
                    "is not Hermitian: the complex entry ({row}, {row}) is on the diagonal, and not real"
                )
            }
            Self::NotHermitian { row, column } => write!(
                f,
                "is not Hermitian: the complex entries ({row}, {column}) and ({column}, {row}) are not conjugates"
            ),
            Self::DeadChannel { channel } => {
                write!(f, "is not positive definite: channel {channel} is dead (its row is all zero)")
            }
            Self::NegativeEigenvalue { ratio } => {
                write!(
                    f,
                    "is not positive definite: it has a negative eigenvalue ({ratio:.1e} of the largest)"
                )
            }
            Self::Singular { rank, size } => {
                write!(f, "is not positive definite: it has rank {rank} of {size}")
            }
            Self::StuckChannel { channel, ratio } => write!(
                f,
                "has a stuck or faulty channel: channel {channel} has {ratio:.0e} times the variance that the other \
                 matrices suggest"
            ),
            Self::OutsideSubspace { rank } => {
                write!(f, "reaches outside the subspace of rank {rank} that `project` works in")
            }
        }
    }
}
