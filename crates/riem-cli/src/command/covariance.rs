//! `covariance`. The signals of one file at a time are in memory.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use riem_stats::{Error, Signals};
use serde_json::json;

use super::outcome::{Outcome, matrices_of};
use super::validate::Monitor;
use crate::arguments::Covariance;
use crate::input::{require_same_names, tell_choices};
use crate::read::{self, Array, Bytes, Field, grow, require_room};
use crate::write::Table;

/// The matrices so far.
#[derive(Default)]
struct Estimates {
    data: Vec<f64>,
    /// Where each comes from.
    sources: Vec<String>,
    /// The number of channels, and whether they are complex.
    kind: Option<(usize, Field)>,
    names: Option<Vec<String>>,
    fewest_samples: Option<usize>,
    spent: Duration,
}

impl Covariance {
    /// The length of the windows and their step.
    fn windows(&self) -> Option<(usize, usize)> {
        self.window.map(|length| (length as usize, self.step.unwrap_or(length) as usize))
    }
}

impl Estimates {
    fn add(
        &mut self,
        mut recording: Array,
        path: &Path,
        arguments: &Covariance,
        monitor: Monitor<'_>,
    ) -> Result<()> {
        let (numbers, field) = recording.take_numbers()?;
        let [epochs, channels, samples] = [0, 1, 2].map(|axis| recording.shape[axis]);
        let id = |epoch: usize| recording.ids.as_ref().map(|ids| ids[epoch].clone());
        let (before, field_before) = *self.kind.get_or_insert((channels, field));
        ensure!(
            channels == before,
            "{} has {channels} channels, but the signals before it have {before}; give all the same, or check --axes",
            id(0).unwrap_or("it".into())
        );
        ensure!(field == field_before, "some of the signals are complex and some real; save all alike");
        let signals = Signals::new(&numbers, channels, samples).monitor(monitor);
        let signals = if field == Field::Complex { signals.complex() } else { signals };
        let signals = arguments.windows().map_or(signals, |(length, step)| signals.windows(length, step));
        let began = Instant::now();
        let matrices =
            riem_stats::covariances(&signals, arguments.estimator).map_err(|error| match &error {
                Error::Signal { epoch, cause, .. } if epochs == 1 => {
                    anyhow!("{}{cause}", id(*epoch).map_or(String::new(), |id| format!("in {id}, ")))
                }
                _ => anyhow!(error),
            })?;
        self.spent += began.elapsed();

        let each = matrices.len() / (epochs * channels * channels * field.parts());
        require_room(512 * epochs * each)?;
        for (epoch, window) in (0..epochs).flat_map(|epoch| (0..each).map(move |window| (epoch, window))) {
            let source = [
                (arguments.files.len() > 1).then(|| path.display().to_string()),
                id(epoch).or((epochs > 1).then(|| format!("epoch {epoch}"))),
                arguments.windows().map(|(length, step)| {
                    format!("samples {} to {}", window * step, window * step + length - 1)
                }),
            ];
            self.sources.push(source.into_iter().flatten().collect::<Vec<_>>().join(", "));
        }
        let used = arguments.windows().map_or(samples, |(length, _)| length);
        self.fewest_samples = Some(self.fewest_samples.map_or(used, |fewest| fewest.min(used)));
        if self.data.is_empty() {
            self.data = matrices;
        } else {
            grow(&mut self.data, matrices.len())?;
            self.data.extend(matrices);
        }
        Ok(())
    }
}

pub(super) fn run(arguments: &Covariance, monitor: Monitor<'_>) -> Result<Outcome> {
    let Covariance { files, estimator, axes, reading, .. } = arguments;
    let (mut estimates, mut accounts, settings) = (Estimates::default(), Vec::new(), reading.settings());
    let mut left_over = 0;
    for path in files {
        let read = Bytes::open(path, settings)
            .and_then(|bytes| read::recordings(bytes, *axes, reading.var.as_deref(), settings));
        let mut recordings = read.with_context(|| path.display().to_string())?;
        accounts.push(std::mem::take(&mut recordings[0].account));
        for mut recording in recordings {
            require_same_names(estimates.names.as_deref(), recording.names.as_deref(), path)?;
            estimates.names = estimates.names.take().or(recording.names.take());
            let unused =
                arguments.windows().map(|(length, step)| recording.shape[2].saturating_sub(length) % step);
            left_over = left_over.max(unused.unwrap_or(0));
            estimates.add(recording, path, arguments, monitor).with_context(|| path.display().to_string())?;
        }
    }
    tell_choices(files.iter().map(|path| &**path).zip(&accounts));

    let Estimates { data, sources, kind, names, fewest_samples, spent } = estimates;
    let ((n, field), count) = (kind.context("give a file")?, sources.len());
    let rows = Some(sources).filter(|sources| !sources[0].is_empty());
    let table = Table::new("matrices", &[count, n, n], data).named(names.clone(), names.clone());
    let headline = format!("The covariances by {estimator}: {}\n", matrices_of(count, n, field));
    let fields = json!({
        "seconds": spent.as_secs_f64(),
        "count": count,
        "size": n,
        "names": names,
        "rows": rows,
        "estimator": estimator.to_string(),
    });
    let mut outcome = Outcome::new(Instant::now(), table, headline).with(fields);
    let shrinks =
        matches!(estimator, riem_stats::Estimator::LedoitWolf | riem_stats::Estimator::OracleShrinkage);
    if let Some(samples) = fewest_samples.filter(|&samples| samples <= n && !shrinks) {
        let remedy = "use --estimator oas or lwf, or longer epochs";
        outcome.warnings.push(format!("{samples} samples of {n} channels give a singular matrix; {remedy}"));
    }
    if left_over > 0 {
        outcome.headline +=
            &format!("Up to {left_over} samples at the end of an epoch fill no window, and are not used\n");
    }
    Ok(outcome)
}
