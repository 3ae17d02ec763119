//! From a file to one array of numbers. The format is told from the first bytes, not from the name.

mod container;
mod json;
mod limits;
mod mat5;
mod mat73;
mod npy;
mod numbers;
pub(crate) mod text;

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
pub(crate) use container::Wanted;
use container::{Catalogue, Selection};
use limits::Limits;
pub(crate) use text::Decimal;

use crate::arguments::Reading;

/// Numbers as a file held them.
pub(crate) struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) data: Vec<f64>,
    /// The first axis varies fastest.
    pub(crate) column_major: bool,
    /// The relative precision that they were stored in, if that is coarser than `f64`'s.
    pub(crate) precision: Option<f64>,
    /// The first axis is known to count the matrices.
    pub(crate) count_first: bool,
    /// The names of the rows of each matrix.
    pub(crate) names: Option<Vec<String>>,
    /// How they were stored, for the user.
    pub(crate) form: String,
}

impl Array {
    fn new(shape: Vec<usize>, data: Vec<f64>, form: String) -> Self {
        Self { shape, data, column_major: false, precision: None, count_first: false, names: None, form }
    }

    /// The entries with the axes in this order, the last varying fastest. There are at most three axes.
    pub(crate) fn arranged(self, axes: &[usize]) -> Result<Vec<f64>> {
        let stride = |axis: usize| -> usize {
            if self.column_major { &self.shape[..axis] } else { &self.shape[axis + 1..] }.iter().product()
        };
        let mut steps = [(1, 0); 3];
        for (step, &axis) in steps.iter_mut().rev().zip(axes.iter().rev()) {
            *step = (self.shape[axis], stride(axis));
        }
        let [(a, a_step), (b, b_step), (c, c_step)] = steps;
        if (a == 1 || a_step == b * c) && (b == 1 || b_step == c) && (c == 1 || c_step == 1) {
            return Ok(self.data);
        }
        let mut arranged = limits::reserve(self.data.len())?;
        for (i, j) in (0..a).flat_map(|i| (0..b).map(move |j| (i, j))) {
            arranged.extend((0..c).map(|k| self.data[i * a_step + j * b_step + k * c_step]));
        }
        Ok(arranged)
    }
}

pub(crate) fn shape_text(shape: &[usize]) -> String {
    if shape.is_empty() {
        "()".into()
    } else {
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
    }
}

pub(crate) enum Content {
    Numbers(Array),
    Text(text::Decoded),
}

trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// Opens a file. Of a container, it takes the variable `name`, or else the one that fits what is `wanted`.
pub(crate) fn open(path: &Path, wanted: Wanted, name: Option<&str>, reading: &Reading) -> Result<Content> {
    let limits = Limits::new(reading.max_size, reading.max_depth);
    let file = File::open(path).context("cannot open the file")?;
    let metadata = file.metadata()?;
    ensure!(
        !metadata.is_dir(),
        "this is a folder; name the files in it, as in {}",
        path.join("*.csv").display()
    );
    let selection = Selection { wanted, name };
    let is_mat = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mat"));
    if metadata.is_file() {
        return parse(&mut BufReader::new(file), metadata.len(), is_mat, selection, &limits);
    }
    // A pipe can neither seek nor tell its length.
    let mut bytes = Vec::new();
    let length = file.take(reading.max_size.saturating_add(1)).read_to_end(&mut bytes)? as u64;
    limits.require(length)?;
    parse(&mut Cursor::new(bytes), length, is_mat, selection, &limits)
}

fn parse(
    source: &mut dyn Source,
    length: u64,
    is_mat: bool,
    selection: Selection<'_>,
    limits: &Limits,
) -> Result<Content> {
    ensure!(length > 0, "the file is empty");
    let mut head = Vec::new();
    source.take(128).read_to_end(&mut head).context("cannot read the file")?;
    source.rewind()?;
    let whole = |source: &mut dyn Source| {
        limits.require(length)?;
        let mut bytes = limits::reserve(usize::try_from(length)?)?;
        source.read_to_end(&mut bytes)?;
        anyhow::Ok(bytes)
    };
    let mut catalogue = Catalogue::new(selection, limits);
    match head.as_slice() {
        [0x93, ..] => return npy::read(source, length, limits).map(Content::Numbers),
        [b'P', b'K', 3 | 5, ..] => npy::read_archive(source, &mut catalogue)?,
        _ if head.starts_with(b"MATLAB 7.3") || head.starts_with(b"\x89HDF") => {
            mat73::read(whole(source)?, &mut catalogue)?
        }
        _ if mat5::recognises(&head) => mat5::read(source, length, &mut catalogue)?,
        _ if is_mat => bail!(
            "this is no MAT-file of version 5 to 7.3, or it is truncated; save it again with save('name.mat', '-v7')"
        ),
        [0x1f, 0x8b, ..] => bail!("the file is compressed with gzip; unpack it first"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => bail!("this is a spreadsheet workbook; save the sheet as CSV"),
        _ => {
            let decoded = text::decode(&whole(source)?)?;
            if !json::recognises(&decoded.text) {
                return Ok(Content::Text(decoded));
            }
            json::read(&decoded.text, &mut catalogue)?;
        }
    }
    catalogue.choose().map(Content::Numbers)
}
