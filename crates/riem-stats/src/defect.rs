//! What can be wrong with matrices, and what to do about it, in types and in words.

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
}

impl Defect {
    /// A stable name in snake case, for machine-readable output.
    pub fn name(&self) -> &'static str {
        match self {
            Self::NotFinite { .. } => "not_finite",
            Self::Asymmetric { .. } => "asymmetric",
            Self::DeadChannel { .. } => "dead_channel",
            Self::NegativeEigenvalue { .. } => "negative_eigenvalue",
            Self::Singular { .. } => "singular",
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
        }
    }
}

/// What to do about invalid matrices. Its text names options of [`Validation`](crate::Validation) in backticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// All the matrices share a null space: work in the subspace that they span.
    Project,
    /// The null spaces differ: add a multiple of the identity.
    Shrink,
    /// Leave the invalid matrices out, or shrink.
    SkipOrShrink,
    /// Leave the invalid matrices out, or mend them at their source.
    Skip,
    /// Replace each matrix by its symmetric part, if that is what is meant.
    Symmetrize,
    /// No matrix is usable: mend them at their source.
    Recompute,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Project => {
                "All the matrices share a null space, as after an average reference, ICA or the loss of a channel. \
                 Use `project` to work in the subspace that they span."
            }
            Self::Shrink => {
                "They share no null space that explains this; too few samples for each covariance is the usual cause. \
                 Use `shrink` with a small amount, such as 0.01."
            }
            Self::SkipOrShrink => {
                "Use `skip_invalid` to leave such matrices out, or `shrink` with a small amount, such as 0.01."
            }
            Self::Skip => "Mend such matrices at their source, or use `skip_invalid` to leave them out.",
            Self::Symmetrize => {
                "If the difference is noise, replace each matrix C by (C + Cᵀ)/2. Otherwise check that these are whole \
                 covariance matrices, or use `skip_invalid` to leave them out."
            }
            Self::Recompute => {
                "Check that these are covariance matrices, and compute them again. \
                 For small negative eigenvalues, `shrink` may be enough."
            }
        })
    }
}

/// The invalid matrices of a stack.
#[derive(Clone, Debug, thiserror::Error)]
pub struct InvalidMatrices {
    pub(crate) defects: Vec<(usize, Defect)>,
    pub(crate) count: usize,
    pub(crate) remedy: Remedy,
}

impl InvalidMatrices {
    /// The index and the defect of each, in order. There is at least one.
    pub fn defects(&self) -> &[(usize, Defect)] {
        &self.defects
    }

    /// What to do.
    pub fn remedy(&self) -> Remedy {
        self.remedy
    }
}

impl fmt::Display for InvalidMatrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The first matrix with each kind of defect.
        let mut kinds = Vec::new();
        for (index, defect) in &self.defects {
            if !kinds.contains(&defect.name()) {
                write!(f, "{}matrix {index} {defect}", if kinds.is_empty() { "" } else { "; " })?;
                kinds.push(defect.name());
            }
        }
        let invalid = self.defects.len();
        write!(f, ". Invalid matrices: {invalid} of {}", self.count)?;
        if invalid > 1 && invalid < self.count {
            write!(f, " ({})", Indices(self.defects.iter().map(|(index, _)| *index)))?;
        }
        write!(f, ", counting from 0. {}", self.remedy)
    }
}

/// A list of indices, cut short.
struct Indices<I>(I);

impl<I: ExactSizeIterator<Item = usize> + Clone> fmt::Display for Indices<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        let shown: Vec<String> = self.0.clone().take(SHOWN).map(|index| index.to_string()).collect();
        write!(f, "{}{}", shown.join(", "), if self.0.len() > SHOWN { ", …" } else { "" })
    }
}

/// Something that the user of a result should be told: a remedy that changed the data, or a risk to accuracy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The matrices were projected on the subspace that they span.
    #[non_exhaustive]
    Projected {
        /// Its dimension.
        rank: usize,
        /// The size of the matrices.
        size: usize,
    },
    /// The matrices were shrunk by this amount.
    Shrunk(f64),
    /// These matrices were left out.
    Skipped(Vec<usize>),
    /// These matrices are so ill-conditioned that the rounding of their entries shows in results.
    #[non_exhaustive]
    IllConditioned {
        /// Their indices.
        matrices: Vec<usize>,
        /// The largest condition number, with the diagonal scaled to 1.
        condition: f64,
        /// The relative precision of the stored entries.
        precision: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Projected { rank, size } if rank == size => {
                write!(f, "the matrices share no null space, so `project` changed nothing")
            }
            Self::Projected { rank, size } => {
                write!(f, "working in the shared subspace, of rank {rank} of {size}")
            }
            Self::Shrunk(amount) => {
                write!(f, "each matrix was shrunk by {amount} toward a multiple of the identity")
            }
            Self::Skipped(matrices) => {
                write!(
                    f,
                    "invalid matrices left out ({}): matrix {}",
                    matrices.len(),
                    Indices(matrices.iter().copied())
                )
            }
            Self::IllConditioned { matrices, condition, precision } => {
                let (list, doubt) = (Indices(matrices.iter().copied()), condition * precision);
                write!(
                    f,
                    "condition numbers reach {condition:.1e} (matrix {list}). At the stored precision, "
                )?;
                if doubt > 0.02 {
                    write!(f, "these may be singular; if so, use `project` or `shrink`")
                } else {
                    write!(f, "results are uncertain by up to {doubt:.0e}, whatever the tolerance")
                }
            }
        }
    }
}
