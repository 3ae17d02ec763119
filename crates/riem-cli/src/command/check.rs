use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Instant;

use anyhow::Result;
use riem_stats::{Check, Diagnosis};
use serde_json::{Value, json};

use super::{Monitor, Outcome, Status};
use crate::arguments::Common;
use crate::input::Input;
use crate::summary::plural;
use crate::write::Table;

pub(super) fn run(common: &Common, monitor: Monitor<'_>) -> Result<Outcome> {
    let input = common.load()?;
    let began = Instant::now();
    let check =
        common.validation(&input, monitor).check(&input.data, input.n).map_err(|error| input.blame(error))?;
    let row = |diagnosis: &Diagnosis| {
        let valid = f64::from(diagnosis.defect.is_none());
        [valid, diagnosis.rank.map_or(f64::NAN, |rank| rank as f64), diagnosis.condition.unwrap_or(f64::NAN)]
    };
    let columns = ["valid", "rank", "condition"].map(String::from).to_vec();
    let table = Table::new("diagnoses", &[input.count(), 3], check.matrices.iter().flat_map(row).collect());
    let rows = input.matrix_names(&(0..input.count()).collect::<Vec<_>>());
    let defects = check.invalid.as_ref().map_or(&[][..], |invalid| invalid.defects());
    let invalid = defects.iter().map(|(index, defect)| {
        let file = input.locate(*index).0.display().to_string();
        json!({"index": index, "file": file, "cause": defect.name(), "message": format!("matrix {index} {defect}")})
    });
    let files = input.parts.iter().map(
        |part| json!({"path": part.path.display().to_string(), "count": part.count, "read_as": part.form}),
    );
    let fields = json!({
        "valid": defects.is_empty(),
        "count": input.count(),
        "size": input.n,
        "names": input.names,
        "columns": columns,
        "shared_rank": check.shared_rank,
        "files": files.collect::<Value>(),
        "invalid": invalid.collect::<Value>(),
        "remedy": check.invalid.as_ref().map(|invalid| crate::with_flags(&invalid.remedy().to_string())),
    });
    let outcome = Outcome::new(began, table.named(rows, Some(columns)), describe(&input, &check));
    let outcome = outcome.with(fields).warned(&input, &check.warnings);
    let blocking =
        check.invalid.filter(|invalid| !common.skip_invalid || invalid.defects().len() == input.count());
    let status = blocking.map_or(Status::Done, |invalid| Status::Invalid(input.blame(invalid.into())));
    Ok(Outcome { status, preview: false, ..outcome })
}

fn describe(input: &Input, check: &Check) -> String {
    let mut text = String::new();
    for part in &input.parts {
        let _ = writeln!(text, "{}: {}", part.path.display(), part.form);
    }
    let _ = writeln!(text, "{} of {1} × {1}", plural(input.count(), "matrix", "matrices"), input.n);
    if let Some(names) = &input.names {
        let _ = writeln!(text, "Names: {}", names.join(", "));
    }
    let mut ranks = BTreeMap::new();
    check
        .matrices
        .iter()
        .filter_map(|diagnosis| diagnosis.rank)
        .for_each(|rank| *ranks.entry(rank).or_insert(0) += 1);
    let ranks: Vec<String> = ranks
        .iter()
        .rev()
        .map(|(rank, &count)| format!("{rank} ({})", plural(count, "matrix", "matrices")))
        .collect();
    if !ranks.is_empty() {
        let _ = writeln!(
            text,
            "Ranks: {}; together they span {} dimensions",
            ranks.join(", "),
            check.shared_rank
        );
    }
    let mut conditions: Vec<f64> =
        check.matrices.iter().filter_map(|diagnosis| diagnosis.condition).collect();
    conditions.sort_by(f64::total_cmp);
    if let (Some(least), Some(most)) = (conditions.first(), conditions.last()) {
        let median = conditions[conditions.len() / 2];
        let _ = writeln!(
            text,
            "Condition numbers at a unit diagonal: least {least:.1e}, median {median:.1e}, largest {most:.1e}"
        );
    }
    let Some(invalid) = &check.invalid else { return text + "Every matrix is valid.\n" };
    for (index, defect) in invalid.defects() {
        let file = if input.parts.len() > 1 {
            format!(" ({})", input.locate(*index).0.display())
        } else {
            String::new()
        };
        let _ = writeln!(text, "Matrix {index}{file} {defect}");
    }
    text + &crate::with_flags(&format!("{}\n", invalid.remedy()))
}
