//! Sums and products.

use faer::MatRef;

use super::finite;
use crate::tape::Way;
use crate::value::{Value, dot};
use crate::var::{require_fit, rule};
use crate::{Operand, Var};

const NUMBER: (usize, usize) = (1, 1);

fn number(a: MatRef<'_, f64>) -> f64 {
    a[(0, 0)]
}

impl<'t, 'a> Var<'t, 'a> {
    /// `self + sign·other`.
    pub(crate) fn plus(self, operator: &str, sign: f64, other: Self) -> Self {
        self.binary(other, |a, b| {
            let fits = a.shape() == b.shape() || a.shape() == NUMBER || b.shape() == NUMBER;
            require_fit(fits, operator, (a, b), "the same shape twice, or a number; see broadcast")?;
            let value = match (a.shape(), b.shape()) {
                (first, second) if first == second => Value::zip(a, b, |x, y| x + sign * y),
                (NUMBER, _) => Value::map(b, |y| number(a) + sign * y),
                _ => Value::map(a, |x| x + sign * number(b)),
            };
            let rule = rule(move |at, way, given, sum| {
                let (Way::Back(operand) | Way::Forth(operand)) = way;
                let (factor, shape) = [(1.0, at.a.shape()), (sign, at.b.shape())][operand];
                match way {
                    _ if shape == at.result.shape() => sum.add_times(factor, given),
                    Way::Back(_) => sum.add(Value::Number(factor * given.sum())),
                    Way::Forth(_) => sum.add(Value::map(at.result, |_| factor * number(given))),
                }
            });
            Ok((value, rule))
        })
    }

    pub(crate) fn product(self, other: Self) -> Self {
        match (self.shape(), other.shape()) {
            (NUMBER, _) => other.times_number(self),
            (_, NUMBER) => self.times_number(other),
            _ => self.binary(other, |a, b| {
                require_fit(
                    a.ncols() == b.nrows(),
                    "*",
                    (a, b),
                    "as many columns on the left as rows on the right",
                )?;
                let rule = rule(|at, way, given, sum| match way {
                    Way::Back(0) => sum.add_product(given, at.b.transpose()),
                    Way::Back(_) => sum.add_product(at.a.transpose(), given),
                    Way::Forth(0) => sum.add_product(given, at.b),
                    Way::Forth(_) => sum.add_product(at.a, given),
                });
                Ok((Value::product(a, b), rule))
            }),
        }
    }

    fn times_number(self, factor: Self) -> Self {
        self.binary(factor, |a, b| {
            let rule = rule(|at, way, given, sum| match way {
                Way::Back(0) | Way::Forth(0) => sum.add_times(number(at.b), given),
                Way::Back(_) => sum.add(Value::Number(dot(given, at.a))),
                Way::Forth(_) => sum.add_times(number(given), at.a),
            });
            let factor = number(b);
            Ok((Value::map(a, |x| factor * x), rule))
        })
    }

    pub(crate) fn over_number(self, divisor: Self) -> Self {
        self.binary(divisor, |a, b| {
            require_fit(
                b.shape() == NUMBER,
                "/",
                (a, b),
                "a number on the right; see entrywise_div and solve",
            )?;
            let rule = rule(|at, way, given, sum| match way {
                Way::Back(0) | Way::Forth(0) => sum.add_times(number(at.b).recip(), given),
                Way::Back(_) => sum.add(Value::Number(-dot(given, at.result) / number(at.b))),
                Way::Forth(_) => sum.add_times(-number(given) / number(at.b), at.result),
            });
            let divisor = number(b);
            Ok((finite("/", Value::map(a, |x| x / divisor))?, rule))
        })
        .or_nan(self.shape())
    }

    /// The products of corresponding entries (Hadamard's product).
    pub fn entrywise_mul(self, other: impl Operand<'t, 'a>) -> Self {
        self.binary(other, |a, b| {
            require_fit(
                a.shape() == b.shape(),
                "entrywise_mul",
                (a, b),
                "the same shape twice; see broadcast",
            )?;
            let rule = rule(|at, way, given, sum| {
                let other = if matches!(way, Way::Back(0) | Way::Forth(0)) { at.b } else { at.a };
                sum.add(Value::zip(given, other, |x, y| x * y));
            });
            Ok((Value::zip(a, b, |x, y| x * y), rule))
        })
    }

    /// The quotients of corresponding entries.
    pub fn entrywise_div(self, other: impl Operand<'t, 'a>) -> Self {
        self.binary(other, |a, b| {
            require_fit(
                a.shape() == b.shape(),
                "entrywise_div",
                (a, b),
                "the same shape twice; see broadcast",
            )?;
            let rule = rule(|at, way, given, sum| {
                let quotients = Value::zip(given, at.b, |x, y| x / y);
                match way {
                    Way::Back(0) | Way::Forth(0) => sum.add(quotients),
                    _ => sum.add(Value::zip(quotients.view(), at.result, |x, y| -x * y)),
                }
            });
            Ok((finite("entrywise_div", Value::zip(a, b, |x, y| x / y))?, rule))
        })
        .or_nan(self.shape())
    }
}
