use std::io::{self, Write};

use super::table::Document;
use crate::read::Field;

/// One object on one line. Tables are streamed, since a tree of values would take many times their memory.
pub(crate) fn write(out: &mut dyn Write, document: &Document) -> io::Result<()> {
    out.write_all(b"{")?;
    for table in &document.tables {
        write!(out, "\"{}\":", table.name)?;
        if table.field == Field::Complex {
            // A program that expects real numbers fails on this, and does not miss the imaginary parts.
            for (part, opening) in ["{\"real\":", ",\"imag\":"].into_iter().enumerate() {
                out.write_all(opening.as_bytes())?;
                nested(out, &table.shape, &mut table.data.iter().skip(part).step_by(2))?;
            }
            out.write_all(b"}")?;
        } else {
            nested(out, &table.shape, &mut table.data.iter())?;
        }
        out.write_all(b",")?;
    }
    for (index, (key, value)) in document.fields.iter().enumerate() {
        write!(out, "{}\"{key}\":", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, value)?;
    }
    out.write_all(b"}\n")
}

fn nested(out: &mut dyn Write, shape: &[usize], numbers: &mut dyn Iterator<Item = &f64>) -> io::Result<()> {
    let [length, inner @ ..] = shape else { return Ok(serde_json::to_writer(out, &numbers.next())?) };
    for index in 0..*length {
        out.write_all(if index == 0 { b"[" } else { b"," })?;
        nested(out, inner, numbers)?;
    }
    out.write_all(b"]")
}
