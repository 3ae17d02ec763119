//! Files into one stack of matrices, and errors back to the file that they concern.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use riem_stats::Error;

use crate::arguments::Reading;
use crate::read::{self, Array, Content, Wanted, shape_text, text};

/// One file's share of the stack.
pub(crate) struct Part {
    pub(crate) path: PathBuf,
    pub(crate) count: usize,
    /// How it was read.
    pub(crate) form: String,
}

/// Square matrices of one size, not yet validated.
#[derive(Default)]
pub(crate) struct Input {
    pub(crate) data: Vec<f64>,
    pub(crate) n: usize,
    pub(crate) precision: Option<f64>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) parts: Vec<Part>,
}

impl Input {
    pub(crate) fn load(
        paths: &[PathBuf],
        wanted: Wanted,
        variable: Option<&str>,
        reading: &Reading,
    ) -> Result<Self> {
        let one = |path: &Path| {
            Self::from_file(path, wanted, variable, reading).with_context(|| path.display().to_string())
        };
        let mut all = one(&paths[0])?;
        for path in &paths[1..] {
            let next = one(path)?;
            all.require_alike(&next)?;
            all.data.extend(next.data);
            all.parts.extend(next.parts);
            all.names = all.names.or(next.names);
            all.precision = all.precision.into_iter().chain(next.precision).reduce(f64::max);
        }
        Ok(all)
    }

    fn from_file(path: &Path, wanted: Wanted, variable: Option<&str>, reading: &Reading) -> Result<Self> {
        let mut array = match read::open(path, wanted, variable, reading)? {
            Content::Numbers(array) => array,
            Content::Text(decoded) => text::matrices(&decoded, reading.decimal)?,
        };
        let mut form = format!("{}, shape {}", array.form, shape_text(&array.shape));
        let axes = stack_axes(&mut array)?;
        if axes.len() == 3 && !array.count_first {
            form += if axes[0] == 0 {
                ", matrices along the first axis"
            } else {
                ", matrices along the last axis"
            };
        }
        let (n, precision, names) = (array.shape[1], array.precision, array.names.take());
        let data = array.arranged(axes)?;
        Ok(Self {
            parts: vec![Part { path: path.into(), count: data.len() / (n * n), form }],
            data,
            n,
            precision,
            names,
        })
    }

    pub(crate) fn count(&self) -> usize {
        self.parts.iter().map(|part| part.count).sum()
    }

    /// Refuses matrices of another size, or with other channels.
    pub(crate) fn require_alike(&self, other: &Self) -> Result<()> {
        let (first, second) = (self.parts[0].path.display(), other.parts[0].path.display());
        let (a, b) = (self.n, other.n);
        ensure!(
            a == b,
            "{second}: its matrices are {b} × {b}, but those of {first} are {a} × {a}; give them one size"
        );
        if let (Some(ours), Some(theirs)) = (&self.names, &other.names)
            && let Some(i) = (0..a).find(|&i| ours[i] != theirs[i])
        {
            let fault =
                if theirs.iter().all(|name| ours.contains(name)) { "are in another order" } else { "differ" };
            bail!(
                "{second}: its names {fault}: row {i} is {:?} here but {:?} before. \
                 Give every file the same channels, in the same order and encoding",
                theirs[i],
                ours[i]
            );
        }
        Ok(())
    }

    /// The file of a matrix, and its index there.
    pub(crate) fn locate(&self, mut index: usize) -> (&Path, usize) {
        for part in &self.parts {
            if index < part.count {
                return (&part.path, index);
            }
            index -= part.count;
        }
        (&self.parts[0].path, 0)
    }

    /// A name for each matrix in `indices`: its file if each file holds one, or else its index.
    pub(crate) fn matrix_names(&self, indices: &[usize]) -> Option<Vec<String>> {
        if self.parts.len() > 1 && self.parts.len() == self.count() {
            return Some(indices.iter().map(|&index| self.parts[index].path.display().to_string()).collect());
        }
        (indices.len() < self.count())
            .then(|| indices.iter().map(|index| format!("matrix {index}")).collect())
    }

    /// The library's error, under the name of the file that it is about.
    pub(crate) fn blame(&self, error: Error) -> anyhow::Error {
        let Error::Invalid(invalid) = &error else { return anyhow!(error).context(self.title()) };
        let (index, defect) = invalid.defects()[0];
        let (path, within) = self.locate(index);
        let mut place = path.display().to_string();
        if self.parts.len() > 1 {
            place += &format!(" (whose matrix {within} is matrix {index} of all files)");
        }
        if let (riem_stats::Defect::DeadChannel { channel, .. }, Some(names)) = (defect, &self.names) {
            place += &format!(", channel {:?}", names[channel]);
        }
        anyhow!(error).context(place)
    }

    pub(crate) fn title(&self) -> String {
        let first = self.parts[0].path.display();
        if self.parts.len() == 1 {
            first.to_string()
        } else {
            format!("{first} and {} more", self.parts.len() - 1)
        }
    }
}

/// The axes of an array in the order matrix, row, column.
fn stack_axes(array: &mut Array) -> Result<&'static [usize]> {
    let shape = shape_text(&array.shape);
    ensure!(!array.data.is_empty(), "the stack is empty: an array of shape {shape} holds no matrices");
    while array.shape.len() > 3 && (array.shape[0] == 1 || array.shape.last() == Some(&1)) {
        array.shape.remove(if array.shape[0] == 1 { 0 } else { array.shape.len() - 1 });
    }
    Ok(match array.shape[..] {
        [a, b] if a == b => &[0, 1],
        [a, b, c] if a == b && b == c && !array.count_first => cube_axes(array),
        [_, b, c] if b == c => &[0, 1, 2],
        [a, b, _] if a == b => &[2, 0, 1],
        [_, _, _, _, ..] => {
            bail!("an array of shape {shape} has too many axes; save each stack, (m, n, n), on its own")
        }
        _ => bail!(
            "an array of shape {shape} is not a stack of square matrices, (m, n, n) or (n, n, m); \
             if these are time series, compute their covariances first"
        ),
    })
}

/// The matrices of a cube lie across the two axes that are the more symmetric.
fn cube_axes(array: &Array) -> &'static [usize] {
    let n = array.shape[0];
    let at = |i: usize, j: usize, k: usize| {
        array.data[if array.column_major { (k * n + j) * n + i } else { (i * n + j) * n + k }]
    };
    let gap = |a: f64, b: f64| {
        Some((a - b).abs() / (a.abs() + b.abs())).filter(|gap| gap.is_finite()).unwrap_or(0.0)
    };
    let (mut first, mut last) = (0.0, 0.0);
    for (m, i, j) in (0..n).flat_map(|m| (0..n).flat_map(move |i| (0..i).map(move |j| (m, i, j)))) {
        first += gap(at(m, i, j), at(m, j, i));
        last += gap(at(i, j, m), at(j, i, m));
    }
    if last < first { &[2, 0, 1] } else { &[0, 1, 2] }
}
