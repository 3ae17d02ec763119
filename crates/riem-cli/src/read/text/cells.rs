//! Lines into cells.

use std::borrow::Cow;

use super::number::is_number;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Delimiter {
    Mark(u8),
    Spaces,
}

impl Delimiter {
    /// A mark that is seldom in names or numbers comes before one that often is.
    pub(crate) const ALL: [Self; 5] =
        [Self::Mark(b'\t'), Self::Mark(b';'), Self::Mark(b'|'), Self::Mark(b','), Self::Spaces];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Mark(b'\t') => "tabs",
            Self::Mark(b';') => "semicolons",
            Self::Mark(b',') => "commas",
            Self::Mark(_) => "bars",
            Self::Spaces => "spaces",
        }
    }

    /// The delimiter under which the most lines are a name, if any, and then several numbers.
    pub(super) fn detect<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Self {
        let scores = Self::ALL.map(|delimiter| {
            let is_clean = |line: &&str| {
                let cells = split(line, delimiter);
                let filled = cells.iter().filter(|cell| !cell.is_empty());
                let numbers: Vec<bool> =
                    filled.map(|cell| is_number(cell)).skip_while(|number| !number).collect();
                numbers.len() >= 2 && !numbers.contains(&false)
            };
            lines.clone().take(200).filter(is_clean).count()
        });
        let best = scores.into_iter().max().unwrap_or(0);
        // Titles can favour spaces by a line or two.
        let chosen = scores.iter().position(|&score| score + 2 >= best && 2 * score > best);
        let present = || {
            Self::ALL[..2]
                .iter()
                .position(|&mark| lines.clone().take(200).any(|line| split(line, mark).len() > 1))
        };
        Self::ALL[chosen
            .or_else(present)
            .unwrap_or(if lines.clone().take(200).any(|line| line.matches(',').count() > 1) { 3 } else { 4 })]
    }
}

/// The trimmed, unquoted cells of a line.
pub(crate) fn split(line: &str, delimiter: Delimiter) -> Vec<Cow<'_, str>> {
    match delimiter {
        _ if line.contains('"') => split_quoted(line, delimiter),
        Delimiter::Mark(mark) => line.split(char::from(mark)).map(|cell| cell.trim().into()).collect(),
        Delimiter::Spaces => line.split_whitespace().map(Cow::from).collect(),
    }
}

fn split_quoted(line: &str, delimiter: Delimiter) -> Vec<Cow<'static, str>> {
    let (mark, line) = match delimiter {
        Delimiter::Mark(mark) => {
            (mark, line.replace(&format!("{} \"", char::from(mark)), &format!("{}\"", char::from(mark))))
        }
        Delimiter::Spaces => (b' ', line.replace('\t', " ")),
    };
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(mark).has_headers(false).from_reader(line.trim_start_matches(' ').as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    // Spreadsheets keep a cell as text when it is written ="so".
    let unwrapped = |cell: &str| {
        cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell).to_owned()
    };
    let cells =
        record.iter().map(str::trim).filter(|cell| delimiter != Delimiter::Spaces || !cell.is_empty());
    cells.map(|cell| unwrapped(cell).into()).collect()
}
