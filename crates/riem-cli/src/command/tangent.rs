//! `tangent` and `untangent`.

use std::path::PathBuf;
use std::slice;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use riem_stats::Validation;
use serde_json::json;

use super::center::report;
use super::outcome::{Outcome, Status, described};
use super::validate::Monitor;
use crate::arguments::{Reading, Tangent, Untangent};
use crate::input::{Input, read_array, require_same_names, tell_choices};
use crate::read::{Wanted, require_room};
use crate::summary::plural;
use crate::write::Table;

fn load_reference(path: &PathBuf, variable: Option<&str>, reading: &Reading) -> Result<Input> {
    let reference = Input::load(slice::from_ref(path), &reading.request(Wanted::Reference, variable))?;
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
    let (stack, reference, place, fields, status) = if let Some(given) = &given {
        input.require_alike(given)?;
        let both = common.validation(monitor).apply_with_reference(input.entries(), given.entries());
        let (stack, _) = both.map_err(|error| input.blame_either(given, error))?;
        (stack, given.data.clone(), given.title(), json!({}), Status::Done)
    } else {
        let stack = common.validate(&input, monitor)?;
        let options = iteration.options(weights.as_deref());
        let mean = riem_stats::mean_with(&stack, &options).map_err(|error| iteration.blame(&input, error))?;
        let (fields, status) = (report(&mean), iteration.status(&mean));
        (stack, mean.matrix, "their mean".into(), fields, status)
    };
    let vectors = riem_stats::tangent_vectors(&stack, &reference)
        .map_err(|error| given.as_ref().unwrap_or(&input).blame(error))?;
    let (n, rows) = (input.n, input.matrix_names(&stack.indices())?);
    let names = input.names.as_ref();
    require_room(names.map_or(0, |_| 64 * n * n))?;
    let pairs = |names: &Vec<String>| {
        (0..n).flat_map(|i| (i..n).map(move |j| format!("{}:{}", names[i], names[j]))).collect()
    };
    let table = Table::new("vectors", &[stack.count(), n * (n + 1) / 2], vectors)
        .named(rows.clone(), names.map(pairs));
    let mut outcome =
        Outcome::new(began, table, format!("The tangent vectors of {}, at {place}\n", described(&stack)));
    outcome.document.tables.push(Table::new("reference", &[n, n], reference));
    let at_own_mean = stack.warning_at_own_mean().filter(|_| given.is_none());
    let outcome = outcome.with(fields).with(json!({"rows": rows})).about(&input, &stack);
    Ok(Outcome { status, ..outcome.warned(&input, at_own_mean.as_slice()) })
}

pub(super) fn back(
    Untangent { file, at, at_var, project, reading, .. }: &Untangent,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let given = load_reference(at, at_var.as_deref(), reading)?;
    let (n, length) = (given.n, given.n * (given.n + 1) / 2);
    let vectors = read_array(file, &reading.request(Wanted::Vectors(length), reading.var.as_deref()))?;
    tell_choices([(file.as_path(), &vectors.account)]);
    require_same_names(given.names.as_deref(), vectors.names.as_deref(), file)?;
    let began = Instant::now();
    let validation = Validation::default().monitor(monitor).project(*project);
    let reference = validation.apply_to(given.entries()).map_err(|error| given.blame(error))?;
    let matrices = riem_stats::from_tangent_vectors(&vectors.data, &reference)
        .with_context(|| file.display().to_string())?;
    let (count, names) = (vectors.shape[0], given.names.clone().or(vectors.names));
    let table = Table::new("matrices", &[count, n, n], matrices).named(names.clone(), names.clone());
    let outcome =
        Outcome::new(began, table, format!("{} of {n} × {n}\n", plural(count, "matrix", "matrices")));
    Ok(outcome.with(json!({"count": count, "size": n, "names": names})).warned(&given, reference.warnings()))
}
