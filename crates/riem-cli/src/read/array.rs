//! Numbers as a file held them, with all that it said about them.

use anyhow::Result;

use super::limits::reserve;

/// How something was read, for the user.
#[derive(Clone, Default)]
pub(crate) struct Account {
    /// How it was stored.
    pub(crate) form: String,
    /// What the file left to the reader. Each is told without being asked for.
    pub(crate) choices: Vec<String>,
}

impl Account {
    pub(super) fn new(form: impl Into<String>) -> Self {
        Self { form: form.into(), choices: Vec::new() }
    }
}

#[derive(Default)]
pub(crate) struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) data: Vec<f64>,
    /// The first axis varies fastest.
    pub(super) column_major: bool,
    /// The first axis is known to count the matrices.
    pub(super) count_first: bool,
    /// The relative precision that they were stored in, if that is coarser than `f64`'s.
    pub(crate) precision: Option<f64>,
    /// The names of the channels.
    pub(crate) names: Option<Vec<String>>,
    /// A name for each matrix or vector.
    pub(crate) ids: Option<Vec<String>>,
    pub(crate) account: Account,
}

impl Array {
    pub(super) fn new(shape: Vec<usize>, data: Vec<f64>, form: impl Into<String>) -> Self {
        Self { shape, data, account: Account::new(form), ..Self::default() }
    }

    /// The array in row-major order, with the axes in this order. There are at most three.
    pub(super) fn arranged(mut self, axes: &[usize]) -> Result<Self> {
        let stride = |axis: usize| -> usize {
            if self.column_major { &self.shape[..axis] } else { &self.shape[axis + 1..] }.iter().product()
        };
        let mut steps = [(1, 0); 3];
        for (step, &axis) in steps.iter_mut().rev().zip(axes.iter().rev()) {
            *step = (self.shape[axis], stride(axis));
        }
        let [(a, a_step), (b, b_step), (c, c_step)] = steps;
        let in_order = (a == 1 || a_step == b * c) && (b == 1 || b_step == c) && (c == 1 || c_step == 1);
        if !in_order && !self.data.is_empty() {
            let mut arranged = reserve(self.data.len())?;
            for (i, j) in (0..a).flat_map(|i| (0..b).map(move |j| (i, j))) {
                arranged.extend((0..c).map(|k| self.data[i * a_step + j * b_step + k * c_step]));
            }
            self.data = arranged;
        }
        let shape = axes.iter().map(|&axis| self.shape[axis]).collect();
        Ok(Self { shape, column_major: false, ..self })
    }
}

/// The shape without the axes of length 1 that it has beyond three.
pub(super) fn squeezed(shape: &[usize]) -> Vec<usize> {
    let mut surplus = shape.len().saturating_sub(3);
    let stays = |length: &usize| {
        let goes = *length == 1 && surplus > 0;
        surplus -= usize::from(goes);
        !goes
    };
    shape.iter().copied().filter(stays).collect()
}

pub(super) fn long_axes(shape: &[usize]) -> usize {
    shape.iter().filter(|&&length| length != 1).count()
}

pub(crate) fn shape_text(shape: &[usize]) -> String {
    if shape.is_empty() {
        "()".into()
    } else {
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
    }
}
