//! Files with one weight or one label for each matrix.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::arguments::Reading;
use crate::read::text::{Decoded, Delimiter, decimal_mark, parse_number, split};
use crate::read::{self, Array, Content, Wanted, shape_text};

fn numbers(array: Array) -> Result<Vec<f64>> {
    let is_list = array.shape.iter().filter(|&&length| length != 1).count() <= 1;
    ensure!(
        is_list,
        "an array of shape {} is not a list; give one value for each matrix",
        shape_text(&array.shape)
    );
    Ok(array.data)
}

/// The entries with their line numbers: one a line, or all `count` on a single line.
fn entries(decoded: &Decoded, count: usize) -> Vec<(usize, String)> {
    let lines: Vec<(usize, &str)> = decoded.lines().filter(|(_, line)| !line.starts_with("# ")).collect();
    if let [(number, line)] = lines[..]
        && let Some(cells) =
            Delimiter::ALL.iter().map(|&mark| split(line, mark)).find(|cells| cells.len() == count)
    {
        return cells.into_iter().map(|cell| (number, cell.into_owned())).collect();
    }
    let entry = |line: &str| {
        // A spreadsheet pads a column with the delimiters of its empty neighbours.
        let padding = |mark: char| mark.is_whitespace() || mark == ',' || mark == ';';
        split(line.trim_matches(padding), Delimiter::Mark(b'\t')).join("\t")
    };
    lines.into_iter().map(|(number, line)| (number, entry(line))).collect()
}

pub(crate) fn weights(path: &Path, count: usize, reading: &Reading) -> Result<Vec<f64>> {
    let read = || {
        let decoded = match read::open(path, Wanted::List, None, reading)? {
            Content::Numbers(array) => return numbers(array),
            Content::Text(decoded) => decoded,
        };
        let entries = entries(&decoded, count);
        let mark =
            decimal_mark(entries.iter().map(|(line, entry)| (*line, entry.as_str())), reading.decimal)?;
        // Lines of text above a full list are a title and a header.
        let is_text = |(_, entry): &&(usize, String)| parse_number(entry, mark).is_none();
        let titles = if entries.len() == count { 0 } else { entries.iter().take_while(is_text).count() };
        let weight = |(line, entry): &(usize, String)| {
            parse_number(entry, mark)
                .with_context(|| format!("line {line}: {entry:?} is not a number; give one weight a line"))
        };
        entries[titles..].iter().map(weight).collect()
    };
    read().with_context(|| path.display().to_string())
}

/// A class label. Labels sort as numbers if all are numbers, and otherwise as text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Label {
    rank: usize,
    pub(crate) text: String,
}

pub(crate) fn labels(path: &Path, count: usize, reading: &Reading) -> Result<Vec<Label>> {
    let read = || match read::open(path, Wanted::List, None, reading)? {
        Content::Numbers(array) => Ok(numbers(array)?.iter().map(f64::to_string).collect()),
        Content::Text(decoded) => {
            anyhow::Ok(entries(&decoded, count).into_iter().map(|(_, entry)| entry).collect())
        }
    };
    let mut texts: Vec<String> = read().with_context(|| path.display().to_string())?;
    let extra = texts.len().saturating_sub(count);
    if (1..=3).contains(&extra)
        && texts[..extra].iter().all(|text| text.parse::<f64>().is_err() && !texts[extra..].contains(text))
    {
        let header: Vec<String> = texts.drain(..extra).collect();
        crate::tell("note", &format!("{}: {header:?} is taken as a header", path.display()));
    }
    let values: Option<Vec<f64>> = texts.iter().map(|text| text.parse().ok()).collect();
    let mut sorted = values.clone().unwrap_or_default();
    sorted.sort_by(f64::total_cmp);
    let rank = |index: usize| {
        values.as_ref().map_or(0, |values| sorted.partition_point(|&other| other < values[index]))
    };
    Ok(texts.into_iter().enumerate().map(|(index, text)| Label { rank: rank(index), text }).collect())
}
