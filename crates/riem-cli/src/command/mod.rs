//! The subcommands. Each turns its input into an [`Outcome`], which is then delivered in one way for all.

mod center;
mod check;
mod distance;
mod tangent;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result};
use riem_stats::{Stack, Validation, Warning};
use serde_json::{Value, json};

use crate::arguments::{Command, Common, Delivery};
use crate::input::Input;
use crate::progress::Progress;
use crate::read::Wanted;
use crate::summary::{plural, preview, printable};
use crate::tell;
use crate::write::{Document, Table, write_json};

type Monitor<'a> = &'a (dyn Fn(usize) -> bool + Sync);

enum Status {
    Done,
    /// `check` found invalid matrices.
    Invalid(anyhow::Error),
    NotConverged(String),
}

struct Outcome {
    document: Document,
    /// For a person: what was computed, and how it went.
    headline: String,
    /// Whether the summary shows a part of the result too.
    preview: bool,
    warnings: Vec<String>,
    status: Status,
}

impl Outcome {
    /// `began` is when the numbers had been loaded.
    fn new(began: Instant, table: Table, headline: String) -> Self {
        let fields = [("seconds".to_owned(), json!(began.elapsed().as_secs_f64()))].into_iter().collect();
        let document = Document { tables: vec![table], fields };
        Self { document, headline, preview: true, warnings: Vec::new(), status: Status::Done }
    }

    fn with(mut self, fields: Value) -> Self {
        if let Value::Object(fields) = fields {
            self.document.fields.extend(fields);
        }
        self
    }

    /// Adds what validation did to the input.
    fn about(self, input: &Input, stack: &Stack<'_>) -> Self {
        let fields =
            json!({"count": stack.count(), "size": input.n, "names": input.names, "skipped": skipped(stack)});
        self.with(fields).warned(input, stack.warnings())
    }

    fn warned(mut self, input: &Input, warnings: &[Warning]) -> Self {
        for warning in warnings {
            self.warnings.push(format!("{}: {warning}", input.title()));
            if let (Warning::Skipped(indices), true) = (warning, input.parts.len() > 1) {
                let file =
                    |&index: &usize| format!("matrix {index} is from {}", input.locate(index).0.display());
                self.warnings.extend(indices.iter().map(file));
            }
        }
        self
    }
}

fn skipped<'a>(stack: &'a Stack<'_>) -> &'a [usize] {
    let skipped = |warning: &'a Warning| {
        if let Warning::Skipped(indices) = warning { Some(&indices[..]) } else { None }
    };
    stack.warnings().iter().find_map(skipped).unwrap_or_default()
}

fn described(stack: &Stack<'_>) -> String {
    format!("{} of {1} × {1}", plural(stack.count(), "matrix", "matrices"), stack.size())
}

impl Common {
    fn load(&self) -> Result<Input> {
        Input::load(&self.files, Wanted::Stack, self.reading.var.as_deref(), &self.reading)
    }

    fn validation<'a>(&self, input: &Input, monitor: Monitor<'a>) -> Validation<'a> {
        validation(input, monitor)
            .project(self.project)
            .shrink(self.shrink.unwrap_or(0.0))
            .skip_invalid(self.skip_invalid)
    }

    fn validate<'a>(&self, input: &'a Input, monitor: Monitor<'a>) -> Result<Stack<'a>> {
        self.validation(input, monitor).apply(&input.data, input.n).map_err(|error| input.blame(error))
    }
}

fn validation<'a>(input: &Input, monitor: Monitor<'a>) -> Validation<'a> {
    input.precision.into_iter().fold(Validation::default().monitor(monitor), Validation::precision)
}

/// How the result is to be delivered, and every file that is read.
fn ends(command: &Command) -> (&Delivery, Vec<&PathBuf>) {
    let (common, others) = match command {
        Command::Mean(mean) => (&mean.common, [&mean.labels, &mean.iteration.weights]),
        Command::Median(median) => (&median.common, [&median.iteration.weights, &None]),
        Command::Distance(distance) => (&distance.common, [&distance.to, &None]),
        Command::Tangent(tangent) => (&tangent.common, [&tangent.at, &tangent.iteration.weights]),
        Command::Check(common) => (common, [&None, &None]),
        Command::Untangent(untangent) => return (&untangent.delivery, vec![&untangent.file, &untangent.at]),
    };
    (&common.delivery, common.files.iter().chain(others.into_iter().flatten()).collect())
}

pub(crate) fn run(command: &Command) -> Result<ExitCode> {
    let (delivery, inputs) = ends(command);
    if let Some(output) = &delivery.output {
        output.require_usable(inputs.into_iter())?;
    }
    crate::threads::start(delivery.threads)?;
    let outcome = {
        let progress = Progress::new();
        let monitor = &|done| progress.advance(done);
        match command {
            Command::Mean(arguments) => center::mean(arguments, monitor),
            Command::Median(arguments) => center::median(arguments, monitor),
            Command::Distance(arguments) => distance::run(arguments, monitor),
            Command::Tangent(arguments) => tangent::forward(arguments, monitor),
            Command::Untangent(arguments) => tangent::back(arguments, monitor),
            Command::Check(arguments) => check::run(arguments, monitor),
        }?
    };
    deliver(outcome, delivery)
}

fn deliver(outcome: Outcome, delivery: &Delivery) -> Result<ExitCode> {
    let Outcome { mut document, mut headline, preview: shows_result, warnings, status } = outcome;
    warnings.iter().for_each(|warning| tell("warning", warning));
    document
        .fields
        .insert("warnings".into(), warnings.iter().map(|warning| crate::with_flags(warning)).collect());
    // A file carries no sign that its matrix is unfinished, so it is not written then.
    match (&delivery.output, &status) {
        (_, Status::NotConverged(_)) => {}
        (Some(output), _) => {
            output.save(&document)?;
            headline += &format!("Written to {}\n", output.path.display());
        }
        (None, _) if shows_result => headline += &preview(&document.tables[0]),
        (None, _) => {}
    }
    let mut out = BufWriter::new(io::stdout().lock());
    let printed = if delivery.json {
        write_json(&mut out, &document)
    } else {
        out.write_all(printable(&headline).as_bytes())
    };
    match printed.and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            return Err(error).context("cannot print the result");
        }
        _ => {}
    }
    match status {
        Status::Done => Ok(ExitCode::SUCCESS),
        Status::Invalid(error) => Err(error),
        Status::NotConverged(message) => {
            tell(
                "not converged",
                &format!("{message}{}", delivery.output.as_ref().map_or("", |_| " No file was written.")),
            );
            Ok(ExitCode::from(3))
        }
    }
}
