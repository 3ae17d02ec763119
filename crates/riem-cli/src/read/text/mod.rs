//! Delimited text as spreadsheets and scripts save it: bytes → lines → cells → a grid.

mod decode;
mod dialect;
mod split;

use anyhow::{Result, ensure};
pub(super) use decode::{Lines, Pieces, Source, Text};
use split::Delimiter;

use super::grid::{Alignment, Grid};
use super::limits::{Limits, grow};
use super::request::{Decimal, Request};

pub(super) fn grid(text: &mut Text<'_>, request: &Request<'_>, limits: &Limits) -> Result<Grid> {
    let (delimiter, split_doubt) = match request.wanted.list_length() {
        Some(_) => dialect::list_delimiter(text, request)?,
        None => dialect::table_delimiter(text, request.settings.decimal)?,
    };
    let (decimal, mark_doubt) = match request.settings.decimal {
        Some(decimal) => (decimal, None),
        None => dialect::decimal_mark(text, delimiter)?,
    };
    let mut grid = Grid::new("", request);
    let marks = if decimal == Decimal::Comma { "commas" } else { "points" };
    grid.account = text.account();
    grid.account.form += &format!(", separated by {}, decimal {marks}", delimiter.name());
    (grid.decimal, grid.doubt, grid.unit) = (Some(decimal), split_doubt.or(mark_doubt), "line");
    if delimiter == Delimiter::Spaces {
        grid.alignment = Alignment::RowEnds;
    }
    let (mut lines, mut swapped) = (text.lines()?, Vec::new());
    while let Some((number, line)) = lines.next()? {
        if line.trim().is_empty() || split::is_for_other_programs(number, line) {
            continue;
        }
        let is_comment = split::is_comment(line);
        let whole;
        let line = if !is_comment && split::has_quote(line) && delimiter.ends_inside_quotes(line) {
            whole = continued(line.to_owned(), number, &mut lines, delimiter)?;
            &whole
        } else {
            line
        };
        let digits = match decimal {
            Decimal::Comma => with_points(line, delimiter, &mut swapped)?,
            Decimal::Point => line.as_bytes(),
        };
        delimiter.split_numbers(line, digits, |cell, value| match value {
            Some(value) => grid.push_plain(cell, value, limits),
            None => grid.push_text(cell, limits),
        })?;
        grid.end_row(number, limits)?;
        if is_comment {
            grid.mark_last_row_as_comment();
        }
    }
    Ok(grid)
}

/// The line with points for its decimal commas. Its own points mark thousands, and become no part of a number.
fn with_points<'a>(line: &str, delimiter: Delimiter, room: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    room.clear();
    grow(room, line.len())?;
    let comma = if delimiter == split::COMMA { b',' } else { b'.' };
    room.extend(line.bytes().map(|byte| match byte {
        b',' => comma,
        b'.' => b'_',
        other => other,
    }));
    Ok(room)
}

/// A row with line breaks inside quoted names. A stray quote must not swallow rows, so a name has few lines.
fn continued(mut row: String, number: usize, lines: &mut Lines<'_>, delimiter: Delimiter) -> Result<String> {
    let mut open_lines = 0;
    while delimiter.ends_inside_quotes(&row) && open_lines < 3 {
        let Some((_, next)) = lines.next()? else { break };
        open_lines = if next.contains('"') { 0 } else { open_lines + 1 };
        row = row + " " + next;
    }
    ensure!(
        row.matches('"').count().is_multiple_of(2),
        "line {number} opens a quote that is not closed; mend it"
    );
    Ok(row)
}
