//! What a file is read for, and what the user said about it.

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// The flags that hold for every file.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) decimal: Option<Decimal>,
    pub(crate) matrix_size: Option<usize>,
    pub(crate) max_size: u64,
    pub(crate) max_depth: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Stack,
    /// The stack of `--to`.
    SecondStack,
    /// The matrices of `distance --at`.
    References,
    /// The one matrix of any other `--at`.
    Reference,
    /// Tangent vectors of this length.
    Vectors(usize),
    /// This many weights.
    Weights(usize),
    /// This many labels.
    Labels(usize),
}

impl Wanted {
    /// The flag that names its variable or column.
    pub(super) fn flag(self) -> &'static str {
        match self {
            Self::Stack | Self::Vectors(_) => "--var",
            Self::SecondStack => "--to-var",
            Self::References | Self::Reference => "--at-var",
            Self::Weights(_) => "--weights-var",
            Self::Labels(_) => "--labels-var",
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Vectors(_) => "vectors",
            Self::Weights(_) => "weights",
            Self::Labels(_) => "labels",
            _ => "matrices",
        }
    }

    pub(super) fn is_stack(self) -> bool {
        matches!(self, Self::Stack | Self::SecondStack | Self::References)
    }

    /// The number of entries, if it is a list.
    pub(super) fn list_length(self) -> Option<usize> {
        match self {
            Self::Weights(count) | Self::Labels(count) => Some(count),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) wanted: Wanted,
    /// The variable, sheet or column.
    pub(crate) name: Option<&'a str>,
    pub(crate) settings: Settings,
}
