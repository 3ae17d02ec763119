use std::io::{self, Write};

use super::table::Document;

/// One object on one line. Tables are streamed, since a tree of values would take many times their memory.
pub(crate) fn write(out: &mut dyn Write, document: &Document) -> io::Result<()> {
    out.write_all(b"{")?;
    for table in &document.tables {
        write!(out, "\"{}\":", table.name)?;
        nested(out, &table.shape, &table.data)?;
        out.write_all(b",")?;
    }
    for (index, (key, value)) in document.fields.iter().enumerate() {
        write!(out, "{}\"{key}\":", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, value)?;
    }
    out.write_all(b"}\n")
}

fn nested(out: &mut dyn Write, shape: &[usize], data: &[f64]) -> io::Result<()> {
    if shape.len() == 1 {
        return Ok(serde_json::to_writer(out, data)?);
    }
    for (index, part) in data.chunks(data.len() / shape[0]).enumerate() {
        out.write_all(if index == 0 { b"[" } else { b"," })?;
        nested(out, &shape[1..], part)?;
    }
    out.write_all(b"]")
}
