//! A result, in no format yet.

use serde_json::{Map, Value};

/// Numbers in row-major order, with two axes or three.
pub(crate) struct Table {
    /// Its key in JSON and its variable in a MAT-file.
    pub(crate) name: &'static str,
    pub(crate) shape: Vec<usize>,
    pub(crate) data: Vec<f64>,
    pub(crate) row_names: Option<Vec<String>>,
    pub(crate) column_names: Option<Vec<String>>,
    /// One for each matrix of three axes.
    pub(crate) titles: Option<Vec<String>>,
}

impl Table {
    pub(crate) fn new(name: &'static str, shape: &[usize], data: Vec<f64>) -> Self {
        Self { name, shape: shape.to_vec(), data, row_names: None, column_names: None, titles: None }
    }

    pub(crate) fn named(self, rows: Option<Vec<String>>, columns: Option<Vec<String>>) -> Self {
        Self { row_names: rows, column_names: columns, ..self }
    }

    /// The rows and the columns of each matrix.
    pub(crate) fn face(&self) -> (usize, usize) {
        (self.shape[self.shape.len() - 2], self.shape[self.shape.len() - 1])
    }
}

/// Everything that a subcommand found.
pub(crate) struct Document {
    /// The first is the result; `.npy` and `.csv` hold it alone.
    pub(crate) tables: Vec<Table>,
    /// The other keys of the JSON object. Those that are lists of text go into a MAT-file too.
    pub(crate) fields: Map<String, Value>,
}
