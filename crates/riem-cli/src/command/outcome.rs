//! What a subcommand found, before it is delivered.

use std::time::Instant;

use riem_stats::{Stack, Warning};
use serde_json::{Value, json};

use crate::input::Input;
use crate::summary::plural;
use crate::write::{Document, Table};

pub(super) enum Status {
    Done,
    /// `check` found invalid matrices.
    Invalid(anyhow::Error),
    NotConverged(String),
}

pub(super) struct Outcome {
    pub(super) document: Document,
    /// For a person: what was computed, and how it went.
    pub(super) headline: String,
    /// Whether the summary shows a part of the result too.
    pub(super) preview: bool,
    pub(super) warnings: Vec<String>,
    pub(super) status: Status,
}

impl Outcome {
    /// `began` is when the numbers had been loaded.
    pub(super) fn new(began: Instant, table: Table, headline: String) -> Self {
        let fields = [("seconds".to_owned(), json!(began.elapsed().as_secs_f64()))].into_iter().collect();
        let document = Document { tables: vec![table], fields };
        Self { document, headline, preview: true, warnings: Vec::new(), status: Status::Done }
    }

    pub(super) fn with(mut self, fields: Value) -> Self {
        if let Value::Object(fields) = fields {
            self.document.fields.extend(fields);
        }
        self
    }

    /// Adds what validation did to the input.
    pub(super) fn about(self, input: &Input, stack: &Stack<'_>) -> Self {
        let fields =
            json!({"count": stack.count(), "size": input.n, "names": input.names, "skipped": skipped(stack)});
        self.with(fields).warned(input, stack.warnings())
    }

    pub(super) fn warned(mut self, input: &Input, warnings: &[Warning]) -> Self {
        for warning in warnings {
            self.warnings.push(format!("{}: {warning}", input.title()));
            if let (Warning::Skipped(indices), true) = (warning, input.parts.len() > 1) {
                let file =
                    |&index: &usize| format!("matrix {index} is from {}", input.file_of(index).display());
                self.warnings.extend(indices.iter().map(file));
            }
        }
        self
    }
}

pub(super) fn skipped<'a>(stack: &'a Stack<'_>) -> &'a [usize] {
    let skipped = |warning: &'a Warning| {
        if let Warning::Skipped(indices) = warning { Some(&indices[..]) } else { None }
    };
    stack.warnings().iter().find_map(skipped).unwrap_or_default()
}

pub(super) fn described(stack: &Stack<'_>) -> String {
    format!("{} of {1} × {1}", plural(stack.count(), "matrix", "matrices"), stack.size())
}
