//! Which columns of a table of signals are channels. Each is judged by itself, wherever it stands.

use anyhow::{Context, Result, ensure};

use super::body::{is_dressed_number, not_a_number};
use super::frame::Frame;
use super::headers::without_comment_mark;
use crate::read::grid::{Alignment, Cell, Grid, Row};
use crate::read::limits::require_room;
use crate::read::names::{listing, quoted};

/// The headers of columns that count samples, and epochs.
const OF_SAMPLES: [&str; 8] = ["time", "times", "timestamp", "index", "sample", "unnamed", "date", "frame"];
const OF_EPOCHS: [&str; 6] = ["epoch", "trial", "run", "session", "subject", "participant"];

fn first_word(header: Cell<'_>) -> String {
    let name = header.name().to_lowercase();
    // `frame_displacement` is a measure, but `time (s)` and `subject_id` are keys.
    let word = without_comment_mark(&name).split([' ', '(', '[', ':']).next().unwrap_or_default();
    let ends = ["id", "idx", "index", "no", "nr", "num", "number", "s", "ms"];
    word.rsplit_once('_').filter(|(_, end)| ends.contains(end)).map_or(word, |(stem, _)| stem).to_owned()
}

pub(super) fn names_epochs(header: Cell<'_>) -> bool {
    OF_EPOCHS.contains(&&*first_word(header))
}

fn steps(numbers: &[f64]) -> Vec<f64> {
    numbers.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Whether numbers go up in steps that are equal but for rounding and new starts, as an index or times do.
pub(super) fn is_clock(numbers: &[f64]) -> bool {
    let mut steps = steps(numbers);
    let middle = steps.len() / 2;
    if steps.len() < 5 {
        return false;
    }
    let usual = *steps.select_nth_unstable_by(middle, f64::total_cmp).1;
    let even = steps.iter().filter(|&&step| (step - usual).abs() < 0.3 * usual).count();
    10 * even >= 9 * steps.len()
}

pub(super) fn counts_from_zero(row: Row<'_>) -> bool {
    row.len() > 1 && row.cells().zip(0..).all(|(cell, index)| cell.number() == Some(f64::from(index)))
}

/// Whether a column of numbers, which its header calls a key, could be one. `Index` may be a finger.
fn is_orderly(numbers: &[f64]) -> bool {
    let falls = steps(numbers).iter().filter(|&&step| step < 0.0).count();
    numbers.iter().all(|number| number.fract() == 0.0) || 5 * falls < numbers.len()
}

/// Whether each column is a key, and what to call those that hold anything.
fn judge(grid: &Grid) -> Result<(Vec<bool>, Vec<String>)> {
    let is_index_header = |row: Row<'_>| !row.cell(0).is_number() && counts_from_zero(row.part(1..row.len()));
    let is_data = |row: &Row<'_>| {
        !row.is_comment
            && row.cells().any(Cell::is_number)
            && 2 * row.filled().count() >= row.len()
            && !is_index_header(*row)
    };
    require_room(96 * grid.len())?;
    let data: Vec<Row<'_>> = grid.rows().filter(is_data).collect();
    let length = data.get(data.len() / 2).context("it holds no signals: no row has numbers")?.len();
    let data: Vec<Row<'_>> = data.into_iter().filter(|row| row.len() == length).collect();
    let above = grid.rows().take_while(|row| row.line < data[0].line);
    let header = above.filter(|row| 2 * row.filled().count() >= length && !row.is_blank()).last();
    // A title such as `Subject 12` names no column.
    let header = header.filter(|row| is_index_header(*row) || !row.cells().any(Cell::is_number));
    // A spreadsheet pads rows with the delimiters of empty columns.
    let used = |row: &Row<'_>| row.cells().rposition(Cell::is_filled).map_or(0, |last| last + 1);
    let width = data.iter().chain(&header).map(used).max().unwrap_or(0).min(length);
    let head = |column: usize| {
        let header = header?;
        // R and printed tables have no cell above the names of the rows.
        let is_shifted = grid.alignment == Alignment::RowEnds || header.len() < width;
        let at = if is_shifted { (column + header.len()).checked_sub(width) } else { Some(column) };
        Some(at.map_or(Cell::Empty, |at| header.cell(at)))
            .filter(|cell| cell.is_filled() || !header.is_comment)
    };
    require_room(8 * width)?;
    let (mut are_keys, mut names) = (Vec::new(), Vec::new());
    for column in 0..width {
        let cells = || data.iter().map(|row| (*row, row.cell(column)));
        let numbers: Vec<f64> = cells().filter_map(|(_, cell)| cell.number()).collect();
        let texts = cells().filter(|(_, cell)| cell.is_text()).count();
        let head = head(column);
        let is_named =
            head.is_some_and(|head| names_epochs(head) || OF_SAMPLES.contains(&&*first_word(head)));
        let is_key = if texts > numbers.len() {
            let dressed = cells().take(20).find(|(_, cell)| is_dressed_number(*cell)).filter(|_| !is_named);
            dressed.map_or(Ok(true), |(row, cell)| Err(not_a_number(grid, row, cell)))?
        } else if cells().all(|(_, cell)| !cell.is_filled()) {
            head.is_none_or(|head| !head.is_filled())
        } else {
            (column == 0 && header.is_some_and(|header| !header.cell(0).is_filled()))
                || (is_named && is_orderly(&numbers))
                || ((column == 0 || data.len() > width) && is_clock(&numbers))
        };
        are_keys.push(is_key);
        if is_key && texts + numbers.len() > 0 && names.len() < 20 {
            names.push(
                head.filter(|head| head.is_filled())
                    .map_or(format!("column {column}"), |head| quoted(&head.name())),
            );
        }
    }
    Ok((are_keys, names))
}

/// Moves the channels to the right of all other columns. Returns their frame, and a note on the others.
pub(super) fn gather(grid: &mut Grid) -> Result<(Frame, Option<String>)> {
    let (are_keys, names) = judge(grid)?;
    let is_even = grid.rows().skip(1).all(|row| row.is_comment || row.len() == are_keys.len());
    let is_headed = !grid.row(0).is_comment && grid.row(0).filled().all(Cell::is_text);
    if is_headed && is_even {
        if grid.row(0).len() + 1 == are_keys.len() && are_keys[0] {
            grid.add_corner()?;
        }
        // Between spaces too, columns line up if the header is as long as the rows.
        if grid.row(0).len() == are_keys.len() {
            grid.alignment = Alignment::Columns;
        }
    }
    let keys = are_keys.iter().filter(|&&is_key| is_key).count();
    ensure!(
        keys < are_keys.len(),
        "it has no channels beside {}; check that it holds signals",
        listing(&names)
    );
    require_room(32 * are_keys.len())?;
    let mut order: Vec<usize> = (0..are_keys.len()).collect();
    order.sort_by_key(|&column| !are_keys[column]);
    grid.reorder_columns(&order);
    let frame =
        Frame { start: (grid.alignment == Alignment::Columns).then_some(keys), width: order.len() - keys };
    let note = format!("taken as an index, times or text, not as channels: {}", listing(&names));
    Ok((frame, (!names.is_empty()).then_some(note)))
}
