//! Tells rows of numbers from the titles, headers and notes around them. No row of data is dropped silently.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Result, bail};

use super::Decoded;
use super::cells::{Delimiter, split};
use super::number::{Decimal, decimal_mark, is_number, parse_number, significant_digits};
use crate::read::numbers::COMPLEX;

pub(super) struct Row {
    pub(super) line: usize,
    pub(super) label: Option<String>,
    pub(super) values: Vec<f64>,
    /// The last line of text between the row before and this one, as its number and its cells.
    pub(super) heading: Option<(usize, Vec<String>)>,
}

/// Rows of numbers, all of one width.
pub(super) struct Rows {
    pub(super) rows: Vec<Row>,
    pub(super) delimiter: Delimiter,
    pub(super) precision: Option<f64>,
    pub(super) form: String,
}

struct Line<'a> {
    number: usize,
    is_comment: bool,
    cells: Vec<Cow<'a, str>>,
    /// The first cell that is a number, and one past the last cell that is not empty.
    start: usize,
    end: usize,
    /// Nothing but numbers and gaps follow the first number.
    is_clean: bool,
}

impl<'a> Line<'a> {
    fn new((number, text): (usize, &'a str), delimiter: Delimiter) -> Self {
        let comment = ["# ", "% ", "//", "#\t"].iter().find_map(|mark| text.trim_start().strip_prefix(mark));
        let cells = split(comment.unwrap_or(text), delimiter);
        let end = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let start = cells.iter().position(|cell| is_number(cell)).unwrap_or(end);
        let is_clean = comment.is_none()
            && start < end
            && cells[start..].iter().all(|cell| cell.is_empty() || is_number(cell));
        Self { number, is_comment: comment.is_some(), cells, start, end, is_clean }
    }

    fn width(&self) -> usize {
        self.end - self.start
    }
}

/// A name, without the apostrophe that keeps it as text in a spreadsheet.
fn name(cell: &str) -> String {
    cell.strip_prefix('\'').map_or(cell, |rest| rest.strip_suffix('\'').unwrap_or(rest)).to_owned()
}

pub(super) fn read(decoded: &Decoded, decimal: Option<Decimal>) -> Result<Rows> {
    let delimiter = Delimiter::detect(decoded.lines().map(|(_, text)| text));
    let lines: Vec<Line<'_>> = decoded.lines().map(|line| Line::new(line, delimiter)).collect();
    let mut widths = BTreeMap::new();
    for line in lines.iter().filter(|line| line.is_clean) {
        let (cells, start) = widths.entry(line.width()).or_insert((0, line.start));
        (*cells, *start) = (*cells + line.width(), line.start);
    }
    let Some((width, (_, start))) = widths.into_iter().max_by_key(|(_, (cells, _))| *cells) else {
        let suspect = lines.iter().rev().find_map(|line| Some((line, stray_cell(line)?)));
        return Err(
            suspect.map_or_else(|| anyhow::anyhow!("the file is empty: it holds no matrices"), not_a_number)
        );
    };
    // The cells of each line that hold data. Gaps at either end of a line are missing values too.
    let span = |line: &Line<'_>| match delimiter {
        _ if !line.is_clean => None,
        _ if line.width() == width => Some(line.start..line.end),
        // A header of numbers above a column of numbers: its corner is a word, or absent.
        _ if line.width() + 1 == width && is_numeric_header(line) => None,
        Delimiter::Mark(_)
            if line.start >= start && line.end <= start + width && line.cells.len() >= start + width =>
        {
            let is_title =
                2 * line.width() < width || line.cells[start..line.start].iter().any(|cell| !cell.is_empty());
            (!is_title).then_some(start..start + width)
        }
        _ => None,
    };
    let cells = || {
        lines.iter().flat_map(|line| {
            line.cells[span(line).unwrap_or_default()].iter().map(|cell| (line.number, &**cell))
        })
    };
    let decimal = decimal_mark(cells(), decimal)?;
    let (mut rows, mut heading) = (Vec::new(), None);
    for (index, line) in lines.iter().enumerate() {
        let Some(span) = span(line) else {
            require_text(line, lines.get(index + 1), width)?;
            heading = Some((line.number, line.cells[..line.end].iter().map(|cell| name(cell)).collect()));
            continue;
        };
        let value = |cell: &Cow<'_, str>| {
            if cell.is_empty() {
                Ok(f64::NAN)
            } else {
                parse_number(cell, decimal).ok_or_else(|| not_a_number((line, cell)))
            }
        };
        let label = Some(name(line.cells[..span.start].join(" ").trim())).filter(|label| !label.is_empty());
        let values = line.cells[span].iter().map(value).collect::<Result<_>>()?;
        rows.push(Row { line: line.number, label, values, heading: heading.take() });
    }
    let digits = cells()
        .filter_map(|(_, cell)| significant_digits(cell))
        .max()
        .filter(|digits| (5..15).contains(digits));
    let precision = digits.map(|digits| 10_f64.powi(1 - digits as i32).min(1e-5));
    let mark = if decimal == Decimal::Comma { "commas" } else { "points" };
    let form = format!("{} text, separated by {}, decimal {mark}", decoded.encoding, delimiter.name());
    Ok(Rows { rows, delimiter, precision, form })
}

fn is_numeric_header(line: &Line<'_>) -> bool {
    let cells = &line.cells[line.start..line.end];
    let is_index = |cell: &Cow<'_, str>| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    let corner = line.cells[..line.start].concat();
    cells.len() > 1 && cells.iter().all(is_index) && !corner.contains(char::is_numeric)
}

/// Refuses a line that is not a full row of numbers but looks like data.
fn require_text(line: &Line<'_>, next: Option<&Line<'_>>, width: usize) -> Result<()> {
    let numbers = line.cells.iter().filter(|cell| is_number(cell)).count();
    let heads_a_row = next.is_some_and(|next| next.is_clean && next.width() == width);
    if line.is_clean && line.width() + 1 == width && is_numeric_header(line) && heads_a_row {
        return Ok(());
    }
    if line.is_comment || numbers == 0 {
        return line
            .cells
            .iter()
            .find(|cell| is_complex(cell))
            .map_or(Ok(()), |cell| Err(not_a_number((line, cell))));
    }
    let filled = line.cells.iter().filter(|cell| !cell.is_empty()).count();
    if line.is_clean {
        let repeats = numbers > 1 && next.is_some_and(|next| next.is_clean && next.width() == line.width());
        // Unlike a title, a row whose first number is spoilt still has a number in every other cell.
        if numbers > 1
            && numbers + 1 == width
            && filled >= width
            && line.cells[line.start..line.end].iter().any(|cell| cell.contains(['.', ',']))
        {
            return Err(not_a_number((line, &line.cells[line.start - 1])));
        }
        if filled == numbers || repeats {
            bail!(
                "line {} has {numbers} numbers, but most rows have {width}; every matrix must be whole and of one size",
                line.number
            );
        }
    } else if filled >= width && 2 * numbers > filled {
        return Err(not_a_number((line, stray_cell(line).unwrap_or_default())));
    }
    Ok(())
}

fn stray_cell<'a>(line: &'a Line<'_>) -> Option<&'a str> {
    line.cells.iter().rev().map(|cell| &**cell).find(|cell| !cell.is_empty() && !is_number(cell))
}

fn is_complex(cell: &str) -> bool {
    let inner = cell.trim_matches(['(', ')']).strip_suffix(['i', 'j']);
    inner.is_some_and(|inner| {
        inner.contains(['+', '-']) && inner.chars().all(|mark| "0123456789.+-eE ".contains(mark))
    })
}

fn not_a_number((line, cell): (&Line<'_>, &str)) -> anyhow::Error {
    // With no real number in it, a line has not shown its delimiter.
    if cell.split(',').any(is_complex) {
        return anyhow::anyhow!("line {}: {COMPLEX}", line.number);
    }
    let shown: String = cell.chars().take(40).collect();
    anyhow::anyhow!(
        "line {}: {shown:?} is not a number; write plain numbers, with text only before them",
        line.number
    )
}
