//! Numbers as people's locales spell them.

use anyhow::{Result, bail};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// How programs spell a missing value. Each is read as NaN, so that the error names its matrix.
const MISSING: [&str; 9] = ["NA", "N/A", "#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "null", "None", "<NA>"];

pub(crate) fn parse_number(cell: &str, decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !cell.contains('.'))
        && let Ok(value) = cell.parse()
    {
        return Some(value);
    }
    if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
        return Some(f64::NAN);
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    // Fortran writes its exponents with a D.
    let cell = cell.replace(['\u{2212}', '\u{2013}'], "-").replace(['D', 'd'], "e");
    let (whole, fraction) =
        cell.split_once(mark).map_or((cell.as_str(), None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let lead = groups[0].trim_start_matches(['+', '-']);
    let well_grouped = (1..=3).contains(&lead.len())
        && is_digits(lead)
        && !lead.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group));
    if (groups.len() > 1 && !well_grouped) || fraction == Some("") {
        return None;
    }
    fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat())).parse().ok()
}

pub(super) fn is_number(cell: &str) -> bool {
    parse_number(cell, Decimal::Point).or_else(|| parse_number(cell, Decimal::Comma)).is_some()
}

/// The one decimal mark that the cells, each with its line, allow.
pub(crate) fn decimal_mark<'a>(
    cells: impl Iterator<Item = (usize, &'a str)>,
    given: Option<Decimal>,
) -> Result<Decimal> {
    if let Some(mark) = given {
        return Ok(mark);
    }
    let (mut point, mut comma, mut doubtful) = (None, None, None);
    for (line, cell) in cells {
        if cell.contains(',') || (point.is_none() && cell.contains('.')) {
            match (parse_number(cell, Decimal::Point), parse_number(cell, Decimal::Comma)) {
                (Some(_), None) => point = point.or(Some((line, cell))),
                (None, Some(_)) => comma = comma.or(Some((line, cell))),
                (Some(_), Some(_)) if cell.contains(',') => doubtful = doubtful.or(Some((line, cell))),
                _ => {}
            }
        }
    }
    match (point, comma, doubtful) {
        (Some((a, first)), Some((b, second)), _) => {
            bail!(
                "line {a} has a decimal point ({first}) but line {b} a decimal comma ({second}); use one mark"
            )
        }
        (None, None, Some((line, cell))) => bail!(
            "in {cell} on line {line}, the comma could mark decimals or thousands; say which with --decimal comma or --decimal point"
        ),
        (None, Some(_), _) => Ok(Decimal::Comma),
        _ => Ok(Decimal::Point),
    }
}

/// The significant digits of a number that has a fraction or an exponent.
pub(super) fn significant_digits(cell: &str) -> Option<usize> {
    let mantissa = cell.split(['e', 'E', 'd', 'D']).next()?;
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).skip_while(|&digit| digit == b'0').count();
    cell.contains(['.', ',', 'e', 'E']).then_some(digits)
}
