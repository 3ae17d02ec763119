use std::slice;
use std::time::Instant;

use anyhow::Result;
use serde_json::json;

use super::{Monitor, Outcome, described, skipped};
use crate::arguments::Distance;
use crate::input::Input;
use crate::read::Wanted;
use crate::write::Table;

pub(super) fn run(
    Distance { to, to_var, metric, common }: &Distance,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let input = common.load()?;
    let load =
        |path| Input::load(slice::from_ref(path), Wanted::SecondStack, to_var.as_deref(), &common.reading);
    let second = to.as_ref().map(load).transpose()?;
    let began = Instant::now();
    let stack = common.validate(&input, monitor)?;
    let rows = input.matrix_names(&stack.indices());
    let outcome = if let Some(second) = &second {
        input.require_alike(second)?;
        let others = common.validation(second, monitor).subspace_of(&stack).apply(&second.data, second.n);
        let others = others.map_err(|error| second.blame(error))?;
        let distances =
            riem_stats::cross_distances(&stack, &others, *metric).map_err(|error| input.blame(error))?;
        let table = Table::new("distances", &[stack.count(), others.count()], distances);
        let headline = format!(
            "The {metric} distances from {} (rows) to {} (columns)\n",
            described(&stack),
            others.count()
        );
        Outcome::new(began, table.named(rows.clone(), second.matrix_names(&others.indices())), headline)
            .with(json!({"to_skipped": skipped(&others)}))
            .warned(second, others.warnings())
    } else {
        let distances =
            riem_stats::pairwise_distances(&stack, *metric).map_err(|error| input.blame(error))?;
        let table = Table::new("distances", &[stack.count(); 2], distances).named(rows.clone(), rows.clone());
        Outcome::new(began, table, format!("The {metric} distances between {}\n", described(&stack)))
    };
    Ok(outcome.with(json!({"metric": metric.to_string(), "rows": rows})).about(&input, &stack))
}
