//! What the driver asks of each part, and how that travels as numbers.
//!
//! A request is `[MARK, version…, kind, exponent, condition limit, unit, operand…]`. The mark and the version keep
//! their places in every release, so that any two releases can name each other.

use std::fmt;

use crate::sums::{Form, Term};
use crate::{Error, Result};

/// It opens every request. Those of format 1 open with a kind from 0 to 10, and carry no version.
const MARK: f64 = -1.0;
/// Raise it whenever a request or an answer changes its layout or its meaning.
const FORMAT: f64 = 2.0;

/// A weighted sum over the matrices of a part.
#[derive(Clone, Copy)]
pub(super) enum Sum<'a> {
    Moments,
    /// Of a term of the matrices, whitened by this frame.
    Spectral(&'a [f64], Term),
    Formed(Form<'a>),
    /// Of the factors, turned toward this one.
    Aligned(&'a [f64]),
    /// Of the unit vectors toward the matrices, whitened by this frame.
    Directions(&'a [f64]),
}

#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) sum: Sum<'a>,
    pub(super) condition_limit: f64,
    /// What the parts divide their weights by.
    pub(super) unit: f64,
}

impl<'a> Request<'a> {
    /// For matrices with `area` entries. Every request has an operand of that size, by which a part checks its own.
    pub(super) fn encode(&self, area: usize) -> Vec<f64> {
        let (kind, operand) = match self.sum {
            Sum::Moments => (0, &[][..]),
            Sum::Spectral(frame, Term::Log) => (1, frame),
            Sum::Spectral(frame, Term::Root) => (2, frame),
            Sum::Aligned(target) => (3, target),
            Sum::Spectral(frame, Term::Power(_)) => (4, frame),
            Sum::Spectral(frame, Term::Tanh) => (5, frame),
            Sum::Formed(Form::Matrix) => (6, &[][..]),
            Sum::Formed(Form::Inverse) => (7, &[][..]),
            Sum::Formed(Form::ShiftedInverse(shift)) => (8, shift),
            Sum::Formed(Form::LogFactor) => (9, &[][..]),
            Sum::Directions(frame) => (10, frame),
        };
        let exponent = if let Sum::Spectral(_, Term::Power(exponent)) = self.sum { exponent } else { 0.0 };
        let settings = [f64::from(kind), exponent, self.condition_limit, self.unit];
        let mut numbers = [&[MARK][..], &Version::own().0, &settings, operand].concat();
        numbers.resize(numbers.len() - operand.len() + area, 0.0);
        numbers
    }

    /// `None` if the request is not one for matrices with `area` entries.
    pub(super) fn decode(numbers: &'a [f64], area: usize) -> Result<Option<Self>> {
        let own = Version::own();
        let refusal = |what: String| {
            Error::Shape(format!("{what}, but this part runs {own}; install one version of riem everywhere"))
        };
        let Some((&[MARK, sender @ ..], rest)) = numbers.split_first_chunk::<5>() else {
            return Err(refusal(
                "the request has no version, like those of riem 0.1.0 (request format 1)".into(),
            ));
        };
        let sender = Version(sender);
        if sender != own {
            return Err(refusal(format!("the request is from {sender}")));
        }
        let Some((&[kind, exponent, condition_limit, unit], operand)) =
            rest.split_first_chunk().filter(|(_, operand)| operand.len() == area)
        else {
            return Ok(None);
        };
        let sum = match kind {
            0.0 => Sum::Moments,
            1.0 => Sum::Spectral(operand, Term::Log),
            2.0 => Sum::Spectral(operand, Term::Root),
            3.0 => Sum::Aligned(operand),
            4.0 => Sum::Spectral(operand, Term::Power(exponent)),
            5.0 => Sum::Spectral(operand, Term::Tanh),
            6.0 => Sum::Formed(Form::Matrix),
            7.0 => Sum::Formed(Form::Inverse),
            8.0 => Sum::Formed(Form::ShiftedInverse(operand)),
            9.0 => Sum::Formed(Form::LogFactor),
            10.0 => Sum::Directions(operand),
            _ => return Err(refusal(format!("the request from {sender} has the unknown kind {kind}"))),
        };
        Ok(Some(Self { sum, condition_limit, unit }))
    }
}

/// The format, and the three numbers of this crate's version.
#[derive(PartialEq)]
struct Version([f64; 4]);

impl Version {
    fn own() -> Self {
        let [major, minor, patch] = [
            env!("CARGO_PKG_VERSION_MAJOR"),
            env!("CARGO_PKG_VERSION_MINOR"),
            env!("CARGO_PKG_VERSION_PATCH"),
        ]
        .map(|number| number.parse().unwrap_or_default());
        Self([FORMAT, major, minor, patch])
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [format, major, minor, patch] = self.0;
        write!(f, "riem {major}.{minor}.{patch} (request format {format})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWN: &str = concat!("riem ", env!("CARGO_PKG_VERSION"), " (request format 2)");

    fn request() -> Vec<f64> {
        Request { sum: Sum::Spectral(&[1.0], Term::Log), condition_limit: 1e5, unit: 1.0 }.encode(1)
    }

    fn refusal(numbers: &[f64]) -> String {
        Request::decode(numbers, 1).err().expect("it is refused").to_string()
    }

    #[test]
    fn every_kind_is_read_as_it_was_written() {
        for kind in 0..=10 {
            let mut numbers = request();
            (numbers[5], numbers[9]) = (f64::from(kind), 0.0);
            assert_eq!(Request::decode(&numbers, 1).unwrap().unwrap().encode(1), numbers);
        }
    }

    #[test]
    fn another_version_is_refused_by_both_names() {
        let mut numbers = request();
        numbers[1..5].copy_from_slice(&[9.0, 3.0, 14.0, 1.0]);
        let message = refusal(&numbers);
        assert!(message.contains("riem 3.14.1 (request format 9)") && message.contains(OWN), "{message}");
    }

    #[test]
    fn a_request_without_a_version_is_refused() {
        for numbers in [&[1.0, 0.0, 1e5, 1.0, 1.0][..], &[]] {
            let message = refusal(numbers);
            assert!(message.contains("request format 1") && message.contains(OWN), "{message}");
        }
    }

    #[test]
    fn an_unknown_kind_is_refused() {
        for kind in [11.0, 1.5, -1.0, f64::NAN] {
            let mut numbers = request();
            numbers[5] = kind;
            assert_eq!(refusal(&numbers).matches(OWN).count(), 2);
        }
    }
}
