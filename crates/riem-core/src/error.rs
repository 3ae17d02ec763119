/// A result whose error is riem's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a geometric operation, an evaluation or a solver could not go on.
///
/// Running out of iterations is not an error: solvers report it as a stop reason.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The values allowed.
        expected: &'static str,
    },
    /// A vector, matrix or list has the wrong size.
    #[error("{what} has shape {} × {}, but must have shape {} × {}", found.0, found.1, expected.0, expected.1)]
    #[non_exhaustive]
    Shape {
        /// The offending argument.
        what: &'static str,
        /// Its rows and columns.
        found: (usize, usize),
        /// The rows and columns required.
        expected: (usize, usize),
    },
    /// A point is off the manifold or outside a function's domain, or a value overflowed.
    /// A line search takes this error, and no other, as the rejection of a trial.
    #[error("{0}")]
    Domain(String),
    /// A law or a derivative check does not hold.
    #[error("{law}: off by {defect:.1e}, where {tolerance:.1e} is allowed")]
    #[non_exhaustive]
    Check {
        /// What failed, and the likely cause.
        law: &'static str,
        /// The size of the violation.
        defect: f64,
        /// The largest violation that rounding explains.
        tolerance: f64,
    },
    /// A name is none of those known.
    #[error("there is no {what} named {name:?}; choose one of {known}")]
    #[non_exhaustive]
    Name {
        /// What was to be named.
        what: &'static str,
        /// The name given.
        name: String,
        /// The names known, with commas between them.
        known: String,
    },
    /// The caller interrupted an evaluation.
    #[error("interrupted")]
    Interrupted,
    /// An objective failed for a reason of its own, such as I/O. This ends the run.
    #[error(transparent)]
    External(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// An [`Error::Domain`] with this message.
    pub fn domain(message: impl Into<String>) -> Self {
        Self::Domain(message.into())
    }

    /// An [`Error::Name`] for a `name` that is none of the `known` ones.
    pub fn unknown_name(what: &'static str, name: &str, known: &[&str]) -> Self {
        Self::Name { what, name: name.to_owned(), known: known.join(", ") }
    }

    /// Returns an [`Error::Parameter`] unless `value` is finite and `holds`.
    pub fn require(holds: bool, name: &'static str, value: f64, expected: &'static str) -> Result<()> {
        if holds && value.is_finite() { Ok(()) } else { Err(Self::Parameter { name, value, expected }) }
    }

    /// Returns an [`Error::Parameter`] unless `value` is finite and positive.
    pub fn require_positive(name: &'static str, value: f64) -> Result<()> {
        Self::require(value > 0.0, name, value, "positive and finite")
    }

    /// Returns an [`Error::Shape`] unless the two shapes are equal.
    pub fn require_shape(what: &'static str, found: (usize, usize), expected: (usize, usize)) -> Result<()> {
        if found == expected { Ok(()) } else { Err(Self::Shape { what, found, expected }) }
    }

    /// Returns an [`Error::Check`] unless `defect` is within `tolerance`. A NaN fails.
    pub(crate) fn check(law: &'static str, defect: f64, tolerance: f64) -> Result<()> {
        if defect.abs() <= tolerance { Ok(()) } else { Err(Self::Check { law, defect, tolerance }) }
    }
}
