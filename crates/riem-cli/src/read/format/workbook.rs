//! Excel's `.xlsx`. Each sheet is a variable, and becomes a grid as text does.

use anyhow::{Context, Result, ensure};
use calamine::{DataRef, Reader, SheetType, Xlsx};
use zip::ZipArchive;

use super::guard::without_panic;
use crate::read::container::{Catalogue, Place};
use crate::read::grid::Grid;
use crate::read::limits::{Limits, TRUNCATED, require_room};
use crate::read::text::Source;

const COLUMNS: u32 = 16_384;

pub(super) fn read(mut archive: ZipArchive<&mut dyn Source>, catalogue: &mut Catalogue<'_>) -> Result<()> {
    // The library trusts what it inflates, and holds all but the sheets in memory.
    let mut held = 0_u64;
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).context(TRUNCATED)?;
        let (claimed, is_sheet) = (member.size(), member.name_raw().starts_with(b"xl/worksheets/"));
        catalogue.limits.inflate(claimed, member.compressed_size())?;
        let inflated =
            std::io::copy(&mut std::io::Read::take(&mut member, claimed + 1), &mut std::io::sink());
        ensure!(inflated.context(TRUNCATED)? == claimed, TRUNCATED);
        held += if is_sheet { 0 } else { claimed };
    }
    require_room(held.saturating_mul(4).try_into()?)?;
    let source = archive.into_inner();
    source.rewind()?;
    without_panic(TRUNCATED, || {
        let mut workbook = Xlsx::new(source).context(TRUNCATED)?;
        for sheet in workbook.sheets_metadata().to_vec() {
            if sheet.typ == SheetType::WorkSheet {
                let grid = Grid::new("a sheet of a workbook", catalogue.request);
                let grid = fill(grid, &mut workbook, &sheet.name, catalogue.limits);
                catalogue.table(
                    Place::named(&sheet.name),
                    grid.with_context(|| format!("sheet {}", sheet.name))?,
                )?;
            }
        }
        Ok(())
    })
}

type Workbook<'a> = Xlsx<&'a mut dyn Source>;

/// Visits the cells that have a value, or that a program wrote as empty text for a missing one.
fn each_cell(
    workbook: &mut Workbook<'_>,
    sheet: &str,
    mut visit: impl FnMut((u32, u32), &DataRef<'_>) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).context(TRUNCATED)?;
    while let Some((cell, style)) = cells.next_cell_with_style_id().context(TRUNCATED)? {
        // An empty cell that is there for its style alone is not a part of the table.
        if *cell.get_value() != DataRef::Empty || style == 0 {
            ensure!(cell.get_position().1 < COLUMNS, TRUNCATED);
            visit(cell.get_position(), cell.get_value())?;
        }
    }
    Ok(())
}

fn fill(mut grid: Grid, workbook: &mut Workbook<'_>, sheet: &str, limits: &Limits) -> Result<Grid> {
    let (mut left, mut right) = (COLUMNS, 0);
    each_cell(workbook, sheet, |(_, column), _| {
        (left, right) = (left.min(column), right.max(column + 1));
        Ok(())
    })?;
    let end_row = |grid: &mut Grid, (row, column): (u32, u32)| {
        (column..right).try_for_each(|_| grid.push_empty())?;
        grid.end_row(row as usize + 1, limits)
    };
    let mut next: Option<(u32, u32)> = None;
    each_cell(workbook, sheet, |(row, column), value| {
        ensure!(next <= Some((row, column)), "{TRUNCATED}: its cells are out of order");
        if let Some(open) = next.take_if(|open| open.0 < row) {
            end_row(&mut grid, open)?;
        }
        (next.map_or(left, |open| open.1)..column).try_for_each(|_| grid.push_empty())?;
        next = Some((row, column + 1));
        push(&mut grid, value, limits)
    })?;
    next.into_iter().try_for_each(|open| end_row(&mut grid, open))?;
    Ok(grid)
}

fn push(grid: &mut Grid, value: &DataRef<'_>, limits: &Limits) -> Result<()> {
    match value {
        DataRef::Empty => grid.push_empty(),
        DataRef::Int(value) => grid.push_number(*value as f64),
        DataRef::Float(value) => grid.push_number(*value),
        DataRef::SharedString(text) => grid.push_text(text.trim(), limits),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            grid.push_text(text.trim(), limits)
        }
        DataRef::Bool(value) => grid.push_text(if *value { "TRUE" } else { "FALSE" }, limits),
        DataRef::Error(error) => grid.push_text(&error.to_string(), limits),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let stamp = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}");
            grid.push_text(stamp.trim_end_matches(".000").trim_end_matches(" 00:00:00"), limits)
        }
    }
}
