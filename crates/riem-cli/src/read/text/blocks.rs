//! Rows of numbers into square matrices, with the names of their rows and columns.

use anyhow::{Result, bail, ensure};

use super::rows::{self, Row, Rows};
use super::{Decimal, Decoded, Delimiter};
use crate::read::Array;

/// The rows as they are.
pub(crate) fn table(decoded: &Decoded, decimal: Option<Decimal>) -> Result<Array> {
    let Rows { rows, form, .. } = rows::read(decoded, decimal)?;
    Ok(Array::new(
        vec![rows.len(), rows[0].values.len()],
        rows.into_iter().flat_map(|row| row.values).collect(),
        form,
    ))
}

/// Square matrices, one below another.
pub(crate) fn matrices(decoded: &Decoded, decimal: Option<Decimal>) -> Result<Array> {
    let Rows { mut rows, delimiter, precision, form } = rows::read(decoded, decimal)?;
    take_numeric_names(&mut rows);
    let (count, n) = (rows.len(), rows[0].values.len());
    ensure!(
        count.is_multiple_of(n),
        "its {count} rows of {n} numbers (lines {} to {}) do not have the shape of square matrices, one below another; \
         check that it holds covariances and that no row is missing",
        rows[0].line,
        rows[count - 1].line
    );
    let mut names: Option<Vec<String>> = None;
    for block in rows.chunks(n) {
        if let Some((line, _)) = block[1..].iter().find_map(|row| row.heading.as_ref()) {
            bail!("line {line} is not a row of {n} numbers, but lies inside a matrix; mend or remove it");
        }
        match (&names, names_of(block, delimiter)?) {
            (Some(first), Some(own)) => ensure!(
                *first == own,
                "the names of the matrix at line {} differ from the first one's; put the channels in one order",
                block[0].line
            ),
            (None, own) => names = own,
            (_, None) => {}
        }
    }
    let data = rows.into_iter().flat_map(|row| row.values).collect();
    Ok(Array { count_first: true, precision, names, ..Array::new(vec![count / n, n, n], data, form) })
}

fn names_of(block: &[Row], delimiter: Delimiter) -> Result<Option<Vec<String>>> {
    let n = block.len();
    let across = block[0].heading.as_ref().and_then(|(_, cells)| {
        let filled: Vec<String> = cells.iter().filter(|cell| !cell.is_empty()).cloned().collect();
        // A header may open with a name for the column of names.
        let corner = filled
            .len()
            .checked_sub(n)
            .filter(|&extra| extra == 0 || (extra == 1 && block[0].label.is_some()))?;
        let is_title = n == 1
            || (delimiter == Delimiter::Spaces && filled.iter().any(|cell| cell.parse::<f64>().is_ok()));
        (!is_title).then(|| filled[corner..].to_vec())
    });
    let down: Option<Vec<String>> = block.iter().map(|row| row.label.clone()).collect();
    if let (Some(across), Some(down)) = (&across, &down) {
        let reordered = across != down && down.iter().all(|name| across.contains(name));
        ensure!(
            !reordered,
            "the rows and columns at line {} are named in different orders; sort them alike",
            block[0].line
        );
    }
    // A label that repeats down a matrix names the matrix, not its rows.
    let down = down.filter(|down| n > 1 && down[0] != down[1]);
    // The line above a matrix may hold units, so names beside the rows come first, unless they only count.
    let counts = down.as_ref().is_some_and(|down| down[0].parse::<u32>().is_ok());
    Ok(if counts { across.or(down) } else { down.or(across) })
}

/// Whether the values run 0, 1, 2, … or 1, 2, 3, …, perhaps starting again after each `period`.
fn counts_up(values: impl Iterator<Item = f64> + Clone, period: usize) -> bool {
    let runs = |first: usize, period: usize| {
        values.clone().enumerate().all(|(i, value)| value == (first + i % period) as f64)
    };
    period > 1 && [0, 1].into_iter().any(|first| runs(first, period) || runs(first, usize::MAX))
}

/// Moves names that are numbers, as pandas and R write them by default, out of the data.
fn take_numeric_names(rows: &mut Vec<Row>) {
    let width = rows[0].values.len();
    let (period, is_whole) = (width + 1, rows.len().is_multiple_of(width));
    let is_header = counts_up(rows[0].values.iter().copied(), width) && rows.len() > width;
    let header = rows[0].values.clone();
    let repeats =
        rows.len().is_multiple_of(period) && rows.iter().step_by(period).all(|row| row.values == header);
    if is_header && (repeats || !is_whole) {
        let (mut kept, mut heading) = (Vec::new(), None);
        for (index, mut row) in std::mem::take(rows).into_iter().enumerate() {
            if index == 0 || (repeats && index % period == 0) {
                heading = Some((row.line, row.values.iter().map(f64::to_string).collect()));
            } else {
                row.heading = heading.take().or(row.heading);
                kept.push(row);
            }
        }
        *rows = kept;
    }
    let firsts = rows.iter().map(|row| row.values[0]);
    let header = rows[0].heading.as_ref().map_or(&[][..], |(_, cells)| cells);
    // A symmetric matrix's first column matches its first row too, so only a header of plain indices counts.
    let (corner, names) = header.split_at(header.len().saturating_sub(width - 1));
    let matches_header = names.len() == width - 1
        && !corner.concat().contains(char::is_numeric)
        && firsts
            .clone()
            .zip(names)
            .all(|(value, name)| name.parse::<u32>().is_ok_and(|index| f64::from(index) == value));
    if width > 2 && rows.len().is_multiple_of(width - 1) && (counts_up(firsts, width - 1) || matches_header) {
        for row in rows {
            let number = row.values.remove(0);
            row.label =
                Some(row.label.take().map_or(number.to_string(), |label| format!("{label} {number}")));
        }
    }
}
