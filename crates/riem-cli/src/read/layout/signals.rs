//! Which axes of an array, or which cells of a table, are the channels and the samples of signals.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::body::{Body, Grouping, Hypothesis};
use super::channels::{self, counts_from_zero, is_clock, names_epochs};
use super::fit::{Fit, extent};
use super::frame::Frame;
use super::headers::{Headers, without_comment_mark};
use super::keys::{self, Keys};
use crate::read::array::{Array, shape_text, squeezed};
use crate::read::grid::{Cell, Grid, Row};
use crate::read::limits::{push, require_room, reserve};
use crate::read::names::are_distinct;
use crate::read::request::Axes;

const IN_COLUMNS: Axes = Axes { epochs: None, channels: 1, samples: 0 };
const IN_ROWS: Axes = Axes { epochs: None, channels: 0, samples: 1 };

/// The signals with the shape (epochs, channels, samples), in row-major order.
pub(in crate::read) fn from_array(mut array: Array, axes: Option<Axes>) -> Result<Array> {
    let shape = shape_text(&array.shape);
    ensure!(!array.data.is_empty(), "an array of shape {shape} holds no samples");
    array.account.form += &format!(", shape {shape}");
    array.shape = squeezed(&array.shape);
    let (axes, is_given) = (axes.map_or_else(|| usual_axes(&array), Ok)?, axes.is_some());
    let mut array = oriented(array, axes)?;
    if let ([epochs, channels, samples], false) = (&array.shape[..], is_given) {
        let epochs = if *epochs > 1 { format!("{epochs} epochs of ") } else { String::new() };
        array
            .account
            .choices
            .push(format!("read as {epochs}{channels} channels × {samples} samples (--axes chooses)"));
    }
    Ok(array)
}

/// Samples far outnumber channels, or else the user is asked: brain regions can outnumber samples.
fn usual_axes(array: &Array) -> Result<Axes> {
    // MATLAB's users more often count epochs along the last axis.
    let margin = if array.column_major { 4 } else { 2 };
    let offers = match array.shape[..] {
        [rows, columns] if rows >= 2 * columns => return Ok(IN_COLUMNS),
        [rows, columns] if columns >= 4 * rows => return Ok(IN_ROWS),
        [_, channels, samples] if samples >= margin * channels => {
            return Ok(Axes { epochs: Some(0), channels: 1, samples: 2 });
        }
        [_, _] => "--axes samples,channels or --axes channels,samples",
        [_, _, _] => "--axes epochs,channels,samples, --axes channels,samples,epochs or the like",
        _ => bail!(
            "an array of shape {} is not signals, which have two axes or three",
            shape_text(&array.shape)
        ),
    };
    bail!(
        "its shape, {}, does not show which axis counts the samples; say so with {offers}",
        shape_text(&array.shape)
    )
}

fn oriented(array: Array, axes: Axes) -> Result<Array> {
    let order: Vec<usize> = axes.epochs.into_iter().chain([axes.channels, axes.samples]).collect();
    let (named, shape) = (order.len(), shape_text(&array.shape));
    ensure!(named == array.shape.len(), "--axes names {named} axes, but its shape is {shape}");
    let mut array = array.arranged(&order)?;
    array.shape.splice(..0, axes.epochs.is_none().then_some(1));
    Ok(array)
}

/// Finds the row of numbers that is a header.
fn hypothesis(grid: &Grid, frame: Frame) -> Hypothesis {
    let is_full = |values: &Row<'_>| !values.is_comment && values.cells().all(|cell| cell.value().is_some());
    let full = |frame: Frame| grid.rows().map(move |row| frame.values(row).filter(is_full));
    let first = full(frame).enumerate().find_map(|(index, values)| Some((index, values?)));
    let is_whole_above_fractions = |values: Row<'_>| {
        let names: Vec<String> = values.cells().map(Cell::text).collect();
        let next = full(frame).flatten().nth(1);
        names.len() > 2
            && values.cells().all(Cell::is_whole)
            && are_distinct(&names)
            && next.is_some_and(|next| next.cells().all(Cell::is_fraction))
    };
    let has_words = grid.rows().take(first.map_or(0, |(index, _)| index)).any(|row| {
        frame.values(row).is_some_and(|values| !row.is_comment && values.cells().all(Cell::is_text))
    });
    let is_header = |&(_, values): &(usize, Row<'_>)| {
        let are_times = values.len() > grid.len()
            && is_clock(&values.cells().filter_map(Cell::number).collect::<Vec<_>>());
        !has_words && (counts_from_zero(values) || are_times || is_whole_above_fractions(values))
    };
    Hypothesis {
        frame,
        grouping: Grouping::Records,
        numeric_header: first.filter(is_header).map(|(index, _)| index),
    }
}

/// The first row and the name of each epoch, if columns such as `epoch` and `subject` mark several.
fn epochs(body: &Body<'_>, header: Row<'_>, outside: &[usize]) -> Result<Vec<(usize, String)>> {
    let mut columns = outside.to_vec();
    columns.retain(|&column| names_epochs(header.cell(column)));
    let mut starts = Vec::new();
    for position in 0..body.rows.len() {
        let row = body.row(position);
        // A merged cell is empty below its first row.
        let differs = |&column: &usize| {
            row.cell(column).is_filled() && !row.cell(column).matches(body.row(position - 1).cell(column))
        };
        if position == 0 || columns.iter().any(differs) {
            let parts =
                columns.iter().map(|&at| format!("{} {}", header.cell(at).name(), row.cell(at).name()));
            require_room(0)?;
            push(&mut starts, (position, parts.collect::<Vec<_>>().join(", ")))?;
        }
    }
    let mut seen = HashSet::new();
    if let Some((position, name)) = starts.iter().find(|(_, name)| !seen.insert(name)) {
        let place = body.grid.place(body.row(*position));
        bail!(
            "{name} starts again at {place}; sort the rows by epoch, and give each epoch a number of its own"
        );
    }
    // Such a column that is new in every row counts samples.
    starts.truncate(if starts.len() == body.rows.len() { 1 } else { starts.len() });
    Ok(starts)
}

/// One array of the shape (1, channels, samples) for each epoch. The first has the account.
pub(in crate::read) fn from_grid(mut grid: Grid, axes: Option<Axes>) -> Result<Vec<Array>> {
    extent(&grid)?;
    let (frame, note) = channels::gather(&mut grid)?;
    let hypothesis = hypothesis(&grid, frame);
    let body = Body::new(&grid, hypothesis)?;
    let (rows, width) = (body.rows.len(), hypothesis.frame.width);
    ensure!(rows > 0, "it holds no signals: no row is all numbers");
    if let Some(text) = body.texts.iter().find(|text| (1..rows).contains(&text.position)) {
        let place = grid.place(grid.row(text.index));
        bail!("{place} is text among the samples; remove it, or save each epoch in a file of its own");
    }
    let headers = Headers::new(&body, hypothesis.numeric_header)?;
    let keys = Keys { numeric: Vec::new(), ..keys::of_records(&body, Some(&[]))? };
    let is_comment = headers.row.is_some_and(|index| grid.row(index).is_comment);
    let bare = |name: &String| if is_comment { without_comment_mark(name).to_owned() } else { name.clone() };
    let across: Option<Vec<String>> = headers.names.as_ref().map(|names| names.iter().map(bare).collect());
    let first = body.row(0);
    let down = keys.ids.clone().filter(|ids| ids[0].starts_with(char::is_alphabetic) && are_distinct(ids));
    let values = hypothesis.frame.columns(first.len()).unwrap_or_default();
    let outside: Vec<usize> = (0..first.len()).filter(|at| !values.contains(at)).collect();
    let header = headers.row.map(|index| grid.row(index)).filter(|header| header.len() == first.len());
    let starts = header.map(|header| epochs(&body, header, &outside)).transpose()?.unwrap_or_default();
    let mut choices = Vec::from_iter(note);
    if starts.len() < 2 && (1..rows).any(|position| body.row(position).line > body.row(position - 1).line + 1)
    {
        choices.push("blank lines are passed over, and end no epoch".to_owned());
    }
    let has_words = across.is_some() && hypothesis.numeric_header.is_none();
    let shown = match down {
        _ if starts.len() > 1 => Some(IN_COLUMNS),
        Some(_) if rows < width => Some(IN_ROWS),
        _ if has_words && rows >= width => Some(IN_COLUMNS),
        _ => None,
    };
    ensure!(
        axes.or(shown).is_some() || !has_words,
        "its {width} named columns outnumber its {rows} rows; say which are the channels, \
         with --axes samples,channels or --axes channels,samples"
    );
    let mut table =
        Array { ids: None, ..Fit::new(&body, hypothesis, headers, keys, None)?.into_array(grid)? };
    table.account.choices.extend(choices);
    let axes = axes.or(shown);
    let is_in_columns = axes.map_or_else(|| usual_axes(&table), Ok)? == IN_COLUMNS;
    table.names = if is_in_columns { across } else { down };
    if starts.len() < 2 || !is_in_columns {
        return Ok(vec![from_array(table, axes)?]);
    }
    table.account.choices.push(format!("its rows make {} epochs, from {:?} on", starts.len(), starts[0].1));
    let ends = starts.iter().skip(1).map(|(start, _)| *start).chain([rows]);
    let epoch = |((start, name), end): (&(usize, String), usize)| {
        require_room(0)?;
        let part = |numbers: &Vec<f64>| {
            let mut part = reserve((end - start) * width)?;
            part.extend(&numbers[start * width..end * width]);
            anyhow::Ok(part)
        };
        let mut array = Array::new(vec![end - start, width], part(&table.data)?, "");
        (array.imaginary, array.ids) =
            (table.imaginary.as_ref().map(part).transpose()?, Some(vec![name.clone()]));
        if *start == 0 {
            (array.names, array.account) = (table.names.clone(), table.account.clone());
        }
        oriented(array, IN_COLUMNS)
    };
    starts.iter().zip(ends).map(epoch).collect()
}
