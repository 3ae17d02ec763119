use crate::InvalidMatrices;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a statistic was refused. Running out of iterations is no error: see [`Center`](crate::Center).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Some matrices are not finite, symmetric and positive definite.
    #[error(transparent)]
    Invalid(#[from] InvalidMatrices),
    /// There are no matrices.
    #[error("the stack is empty: it holds no matrices")]
    Empty,
    /// Sizes or counts do not fit together.
    #[error("{0}")]
    Shape(String),
    /// A weight is negative or not finite, all are zero, or their number is wrong.
    #[error("{0}")]
    Weights(String),
    /// An option is out of range, or does not apply.
    #[error("{0}")]
    Options(String),
    /// A result cannot be represented in `f64`, or does not fit in memory.
    #[error("{0}")]
    Range(String),
    /// The [monitor](crate::Validation::monitor) asked to stop.
    #[error("interrupted")]
    Interrupted,
    /// A [distributed](crate::distributed) pass failed with this error.
    #[error(transparent)]
    External(Box<dyn std::error::Error + Send + Sync>),
}

impl From<riem_core::Error> for Error {
    fn from(error: riem_core::Error) -> Self {
        match error {
            riem_core::Error::Interrupted => Self::Interrupted,
            riem_core::Error::External(cause) => Self::External(cause),
            riem_core::Error::Shape { .. } => Self::Shape(error.to_string()),
            riem_core::Error::Parameter { .. } => Self::Options(error.to_string()),
            _ => Self::Range(error.to_string()),
        }
    }
}
