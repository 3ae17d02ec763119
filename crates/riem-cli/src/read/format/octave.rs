//! Octave's text format, which its `save` writes by default whatever the name of the file.

use anyhow::{Context, Result, bail, ensure};

use crate::read::array::Array;
use crate::read::container::{Catalogue, Place};
use crate::read::limits::{TRUNCATED, entries, push, reserve};
use crate::read::names::quoted;
use crate::read::number::{parse_number, precision_of, significant_digits};
use crate::read::request::Decimal;
use crate::read::text::Lines;

fn keyword<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.trim_start()
        .strip_prefix(['#', '%'])?
        .trim_start()
        .strip_prefix(key)?
        .strip_prefix(':')
        .map(str::trim)
}

pub(super) fn recognises(head: &str) -> bool {
    let lines: Vec<&str> = head.lines().filter(|line| !line.trim().is_empty()).take(5).collect();
    lines
        .windows(2)
        .any(|pair| keyword(pair[0], "name").is_some() && keyword(pair[1], "type").is_some_and(is_type))
}

fn is_type(text: &str) -> bool {
    ["matrix", "scalar", "string", "cell", "struct", "bool", "range", "handle"]
        .iter()
        .any(|word| text.contains(word))
}

pub(super) fn read(lines: Lines<'_>, catalogue: &mut Catalogue<'_>) -> Result<()> {
    let mut parser = Parser { lines, line: None, number: 0, catalogue };
    parser.advance()?;
    while let Some(line) = &parser.line {
        if keyword(line, "name").is_some() {
            parser.variable(&Place::named)?;
        } else {
            ensure!(
                line.starts_with(['#', '%']),
                "line {}: {} belongs to no variable",
                parser.number,
                quoted(line)
            );
            parser.advance()?;
        }
    }
    Ok(())
}

struct Parser<'a, 'b, 'c> {
    lines: Lines<'a>,
    /// The next line that is not blank.
    line: Option<String>,
    number: usize,
    catalogue: &'b mut Catalogue<'c>,
}

impl Parser<'_, '_, '_> {
    /// Moves on, and returns the line that it leaves.
    fn advance(&mut self) -> Result<String> {
        let left = self.line.take().unwrap_or_default();
        while let Some((number, line)) = self.lines.next()? {
            if !line.trim().is_empty() {
                (self.number, self.line) = (number, Some(line.trim().to_owned()));
                break;
            }
        }
        Ok(left)
    }

    fn optional(&mut self, key: &str) -> Result<Option<String>> {
        let value = self.line.as_deref().and_then(|line| keyword(line, key)).map(str::to_owned);
        if value.is_some() {
            self.advance()?;
        }
        Ok(value)
    }

    fn required(&mut self, key: &str) -> Result<String> {
        self.optional(key)?
            .with_context(|| format!("{TRUNCATED}: line {} should give \"# {key}:\"", self.number))
    }

    fn count(&mut self, key: &str) -> Result<usize> {
        self.required(key)?
            .parse()
            .with_context(|| format!("{TRUNCATED}: the \"# {key}:\" above line {}", self.number))
    }

    /// The lengths that follow `# ndims:`, if that comes next.
    fn axes(&mut self) -> Result<Option<Vec<usize>>> {
        let Some(count) = self.optional("ndims")? else { return Ok(None) };
        let lengths: Option<Vec<usize>> =
            self.advance()?.split_whitespace().take(64).map(|length| length.parse().ok()).collect();
        lengths.filter(|lengths| count.parse() == Ok(lengths.len())).context(TRUNCATED).map(Some)
    }

    fn shape(&mut self) -> Result<Vec<usize>> {
        self.axes()?.map_or_else(|| Ok(vec![self.count("rows")?, self.count("columns")?]), Ok)
    }

    fn variable(&mut self, place: &dyn Fn(&str) -> Place) -> Result<()> {
        let place = place(&self.required("name")?);
        self.catalogue.limits.require_depth(place.depth)?;
        let kind = self.required("type")?;
        match kind.trim_start_matches("global ") {
            "cell" => {
                let size = usize::try_from(entries(&self.shape()?))?;
                (0..size).try_for_each(|index| self.variable(&|_| place.cell(index, size)))
            }
            // Each field of an array of structs is a cell array.
            "scalar struct" | "struct" => {
                self.axes()?;
                (0..self.count("length")?).try_for_each(|_| self.variable(&|name| place.field(name)))
            }
            kind if kind.ends_with("string") => self.text(place),
            kind if kind.contains("sparse") => self.skip(place, "sparse; save full(matrix) instead"),
            kind if kind.contains("permutation") => self.skip(place, "a permutation"),
            kind if kind.ends_with("matrix") || kind.ends_with("scalar") || kind == "bool" => {
                self.numbers(place, kind)
            }
            _ => self.skip(place, "no array; save a range or an object as a full matrix"),
        }
    }

    fn skip(&mut self, place: Place, what: &'static str) -> Result<()> {
        while self.line.as_deref().is_some_and(|line| keyword(line, "name").is_none()) {
            self.advance()?;
        }
        self.catalogue.other(place, what)
    }

    fn text(&mut self, place: Place) -> Result<()> {
        let Some(rows) = self.optional("elements")? else { return self.skip(place, "text") };
        let mut texts = Vec::new();
        for _ in 0..rows.parse::<usize>().context(TRUNCATED)? {
            self.count("length")?;
            let mut text = String::new();
            let is_key = |line: &str| ["name", "length"].iter().any(|key| keyword(line, key).is_some());
            while self.line.as_deref().is_some_and(|line| !is_key(line)) {
                let line = self.advance()?;
                self.catalogue.limits.keep(4 * line.len())?;
                text = text + " " + &line;
            }
            self.catalogue.limits.keep(64)?;
            push(&mut texts, text)?;
        }
        texts.resize(texts.len().max(1), String::new());
        self.catalogue.texts(place, Ok(texts))
    }

    fn numbers(&mut self, place: Place, kind: &str) -> Result<()> {
        let axes = self.axes()?;
        let column_major = axes.is_some();
        let shape = match axes {
            Some(axes) => axes,
            None if kind.ends_with("matrix") => self.shape()?,
            None => vec![1, 1],
        };
        let (limits, first) = (self.catalogue.limits, self.number);
        let (mut data, mut digits, parts) = (Vec::new(), 0, 1 + usize::from(kind.contains("complex")));
        while self.line.as_deref().is_some_and(|line| !line.starts_with(['#', '%'])) {
            let number = self.number;
            // A complex number is `(1,2)`.
            let is_gap = |mark: char| mark.is_whitespace() || (parts == 2 && "(,)".contains(mark));
            for cell in self.advance()?.split(is_gap).filter(|cell| !cell.is_empty()) {
                let value = parse_number(cell, Decimal::Point);
                limits.hold(1)?;
                push(
                    &mut data,
                    value.with_context(|| format!("line {number}: {} is not a number", quoted(cell)))?,
                )?;
                digits = if digits < 15 { significant_digits(cell).max(digits) } else { digits };
            }
        }
        self.catalogue.numbers(place, shape.clone(), || {
            let count = entries(&shape).saturating_mul(parts as u64);
            match shape[..] {
                [rows, columns]
                    if kind.contains("diagonal")
                        && Some(data.len()) == rows.min(columns).checked_mul(parts) =>
                {
                    limits.hold(count)?;
                    let mut full = reserve(usize::try_from(count)?)?;
                    full.resize(count as usize, 0.0);
                    for (i, value) in data.chunks(parts).enumerate() {
                        full[(i * columns + i) * parts..][..parts].copy_from_slice(value);
                    }
                    data = full;
                }
                _ if data.len() as u64 == count => data.shrink_to_fit(),
                _ => bail!("{TRUNCATED}: {} numbers follow from line {first}, not {count}", data.len()),
            }
            let precision =
                if kind.contains("float") { Some(f32::EPSILON.into()) } else { precision_of(digits) };
            let form = format!("Octave text, {kind}");
            let array = Array { column_major, precision, ..Array::new(shape.clone(), data, form) };
            if parts == 2 { array.with_parts_alternating() } else { Ok(array) }
        })
    }
}
