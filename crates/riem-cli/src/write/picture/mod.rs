//! A result as an SVG picture, in which names are text.

mod canvas;
mod heat_map;
mod outliers;
mod scale;

use std::io::Write;

use anyhow::Result;

use super::table::{Document, Figure};
use scale::Scale;

pub(super) fn write(out: &mut dyn Write, Document { tables, caption, figure, .. }: &Document) -> Result<()> {
    let table = &tables[0];
    let svg = match figure {
        Figure::Entries => heat_map::draw(table, caption, Scale::signed),
        Figure::Distances => heat_map::draw(table, caption, Scale::positive),
        Figure::Outliers(distances) => outliers::draw(table, distances, caption),
    };
    Ok(out.write_all(svg?.as_bytes())?)
}
