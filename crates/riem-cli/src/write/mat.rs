//! An uncompressed MAT-file of version 5.

use std::io::Write;

use anyhow::{Context, Result};

use super::{Document, Table};

// Types of data elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;
const UTF16: u32 = 17;
// Classes of arrays.
const CELL_CLASS: u32 = 1;
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;

pub(super) fn write(out: &mut dyn Write, document: &Document) -> Result<()> {
    write!(out, "{:116}\0\0\0\0\0\0\0\0\0\x01IM", "MATLAB 5.0 MAT-file, written by riem")?;
    for table in &document.tables {
        out.write_all(&numbers(table)?)?;
    }
    for (name, value) in &document.fields {
        let texts: Option<Vec<&str>> =
            value.as_array().and_then(|items| items.iter().map(|item| item.as_str()).collect());
        if let Some(texts) = texts.filter(|texts| !texts.is_empty()) {
            let cells = texts.iter().map(|text| characters(text)).collect::<Result<Vec<_>>>()?;
            out.write_all(&array(CELL_CLASS, name, &[1, texts.len()], &cells.concat())?)?;
        }
    }
    Ok(())
}

fn element(kind: u32, data: &[u8]) -> Result<Vec<u8>> {
    let size = i32::try_from(data.len())
        .ok()
        .context("a MAT-file holds at most 2 GB a variable; write .npy instead")?;
    Ok([&kind.to_le_bytes()[..], &size.to_le_bytes(), data, &[0; 8][..data.len().wrapping_neg() % 8]]
        .concat())
}

fn array(class: u32, name: &str, shape: &[usize], contents: &[u8]) -> Result<Vec<u8>> {
    let shape: Vec<u8> = shape.iter().flat_map(|&length| (length as u32).to_le_bytes()).collect();
    let flags = element(UINT32, &u64::from(class).to_le_bytes())?;
    element(MATRIX, &[&flags, &element(INT32, &shape)?, &element(INT8, name.as_bytes())?, contents].concat())
}

fn characters(text: &str) -> Result<Vec<u8>> {
    let units: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    array(CHAR_CLASS, "", &[1, units.len() / 2], &element(UTF16, &units)?)
}

/// In column-major order, with several matrices along the last axis as MATLAB users keep them.
fn numbers(table: &Table) -> Result<Vec<u8>> {
    let (rows, columns) = table.face();
    let by_columns = |matrix: &'_ [f64]| -> Vec<u8> {
        (0..rows * columns).flat_map(|at| matrix[at % rows * columns + at / rows].to_le_bytes()).collect()
    };
    let data: Vec<u8> = table.data.chunks(rows * columns).flat_map(by_columns).collect();
    let shape = [&[rows, columns], &table.shape[..table.shape.len() - 2]].concat();
    array(DOUBLE_CLASS, table.name, &shape, &element(DOUBLE, &data)?)
}
