//! `tangent` and `untangent`.

use std::path::PathBuf;
use std::slice;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::center::report;
use super::{Monitor, Outcome, Status, described, validation};
use crate::arguments::{Reading, Tangent, Untangent};
use crate::input::Input;
use crate::read::{self, Content, Wanted, shape_text, text};
use crate::summary::plural;
use crate::write::Table;

fn load_reference(path: &PathBuf, variable: Option<&str>, reading: &Reading) -> Result<Input> {
    let reference = Input::load(slice::from_ref(path), Wanted::Reference, variable, reading)?;
    let count = reference.count();
    ensure!(count == 1, "{}: it holds {count} matrices, but --at takes one, such as a mean", path.display());
    Ok(reference)
}

pub(super) fn forward(
    Tangent { at, at_var, iteration, common }: &Tangent,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let input = common.load()?;
    let weights = iteration.load_weights(&input, common)?;
    let given =
        at.as_ref().map(|path| load_reference(path, at_var.as_deref(), &common.reading)).transpose()?;
    let began = Instant::now();
    let stack = common.validate(&input, monitor)?;
    let (reference, place, fields, status) = if let Some(given) = &given {
        input.require_alike(given)?;
        (given.data.clone(), given.title(), json!({}), Status::Done)
    } else {
        let options = iteration.options(weights.as_deref());
        let mean = riem_stats::mean_with(&stack, &options).map_err(|error| iteration.blame(&input, error))?;
        let (fields, status) = (report(&mean), iteration.status(&mean));
        (mean.matrix, "their mean".into(), fields, status)
    };
    let vectors = riem_stats::tangent_vectors(&stack, &reference)
        .map_err(|error| given.as_ref().unwrap_or(&input).blame(error))?;
    let (n, rows) = (input.n, input.matrix_names(&stack.indices()));
    let pairs = |names: &Vec<String>| {
        (0..n).flat_map(|i| (i..n).map(move |j| format!("{}:{}", names[i], names[j]))).collect()
    };
    let table = Table::new("vectors", &[stack.count(), n * (n + 1) / 2], vectors)
        .named(rows.clone(), input.names.as_ref().map(pairs));
    let mut outcome =
        Outcome::new(began, table, format!("The tangent vectors of {}, at {place}\n", described(&stack)));
    outcome.document.tables.push(Table::new("reference", &[n, n], reference));
    Ok(Outcome { status, ..outcome.with(fields).with(json!({"rows": rows})).about(&input, &stack) })
}

pub(super) fn back(
    Untangent { file, at, at_var, project, reading, .. }: &Untangent,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let given = load_reference(at, at_var.as_deref(), reading)?;
    let (n, length) = (given.n, given.n * (given.n + 1) / 2);
    let load = || {
        let array = match read::open(file, Wanted::Table, reading.var.as_deref(), reading)? {
            Content::Numbers(array) => array,
            Content::Text(decoded) => text::table(&decoded, reading.decimal)?,
        };
        let fits = array.shape.len() <= 2 && array.shape.last() == Some(&length);
        ensure!(
            fits,
            "its shape is {}, but a {n} × {n} reference needs rows of {length} numbers",
            shape_text(&array.shape)
        );
        let axes = &[0, 1][..array.shape.len()];
        array.arranged(axes)
    };
    let vectors = load().with_context(|| file.display().to_string())?;
    let began = Instant::now();
    let reference = validation(&given, monitor)
        .project(*project)
        .apply(&given.data, n)
        .map_err(|error| given.blame(error))?;
    let matrices =
        riem_stats::from_tangent_vectors(&vectors, &reference).with_context(|| file.display().to_string())?;
    let count = vectors.len() / length;
    let table =
        Table::new("matrices", &[count, n, n], matrices).named(given.names.clone(), given.names.clone());
    let outcome =
        Outcome::new(began, table, format!("{} of {n} × {n}\n", plural(count, "matrix", "matrices")));
    Ok(outcome
        .with(json!({"count": count, "size": n, "names": given.names}))
        .warned(&given, reference.warnings()))
}
