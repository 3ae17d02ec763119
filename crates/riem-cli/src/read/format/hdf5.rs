//! HDF5, as h5py writes it and as MAT-files of version 7.3 are.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use hdf5_pure::{AttrValue, DType, Dataset, Datatype, DatatypeByteOrder, File, Group, Object};

use super::encoding::{ByteOrder, Encoding, Kind};
use super::guard::without_panic;
use super::matlab::{OBJECT, rows_of_text};
use crate::read::array::{Array, long_axes};
use crate::read::container::{Catalogue, Place};
use crate::read::limits::{Limits, entries, require_room};

const UNREADABLE: &str = "the file is truncated, damaged or uses a part of HDF5 that is not read; \
                          save it again as .npy, or in MATLAB with save('name.mat', '-v7')";
const LINK: &str = "a group in it has a soft link, which keeps riem from listing it; \
                    give the dataset's own path with --var, or remove the link";

/// Those of `MATLAB_class` that are plain arrays.
const NUMERIC_CLASSES: [&str; 4] = ["double", "single", "int", "logical"];

type Attributes = HashMap<String, AttrValue>;

pub(super) fn read(bytes: Vec<u8>, catalogue: &mut Catalogue<'_>) -> Result<()> {
    let (length, is_matlab) = (bytes.len() as u64, bytes.starts_with(b"MATLAB"));
    catalogue.forget_order();
    without_panic(UNREADABLE, || {
        let file = File::from_bytes(bytes).context(UNREADABLE)?;
        Walk { catalogue, length, is_matlab, visits: 0 }.group(&file.root(), &Place::default())
    })
}

struct Walk<'a, 'b> {
    catalogue: &'a mut Catalogue<'b>,
    length: u64,
    is_matlab: bool,
    visits: u64,
}

fn class(attributes: &Attributes) -> Option<&str> {
    attributes.get("MATLAB_class")?.as_str()
}

impl Walk<'_, '_> {
    fn visit(&mut self, place: &Place) -> Result<()> {
        self.visits += 1;
        self.catalogue.limits.require_depth(place.depth)?;
        // References can form cycles, which nesting alone would take too long to end.
        ensure!(self.visits <= self.length, "{UNREADABLE}: its references go round in circles");
        self.catalogue.limits.expect(4096)
    }

    fn group(&mut self, group: &Group, place: &Place) -> Result<()> {
        self.visit(place)?;
        let attributes = group.attrs().unwrap_or_default();
        if attributes.contains_key("MATLAB_sparse") {
            return self.catalogue.other(place.clone(), "sparse; save full(matrix) instead");
        }
        self.texts_in(&attributes, place)?;
        let datasets = match group.datasets() {
            Ok(datasets) => datasets,
            Err(error) if is_link(&error) => return self.named_dataset(group, place),
            Err(error) => return Err(error).context(UNREADABLE),
        };
        for name in datasets {
            self.dataset(&group.dataset(&name).context(UNREADABLE)?, place.field(&name))?;
        }
        // `#refs#` and `#subsystem#` hold what cells and objects point to.
        for name in group.groups().context(UNREADABLE)?.iter().filter(|name| !name.starts_with('#')) {
            self.group(&group.group(name).context(UNREADABLE)?, &place.field(name))?;
        }
        Ok(())
    }

    /// Goes straight to the dataset that the user named, from a group that cannot be listed.
    fn named_dataset(&mut self, group: &Group, place: &Place) -> Result<()> {
        let name = self.catalogue.request.name.context(LINK)?;
        let steps: Vec<&str> =
            name.split(['/', '.']).filter(|step| !step.is_empty()).skip(place.depth).collect();
        match group.dataset(&steps.join("/")) {
            Ok(dataset) => {
                self.dataset(&dataset, steps.iter().fold(place.clone(), |place, step| place.field(step)))
            }
            Err(error) if is_link(&error) => {
                Err(anyhow!("{name} is a soft link; give the path that it points to"))
            }
            Err(_) => {
                self.catalogue.other(place.field("…"), "a group with a soft link, which cannot be listed")
            }
        }
    }

    /// Lists the attributes that are lists of text, which may name the channels.
    fn texts_in(&mut self, attributes: &Attributes, place: &Place) -> Result<()> {
        let mut lists: Vec<(&String, &[String])> =
            attributes.iter().filter_map(|(name, value)| Some((name, value.as_strings()?))).collect();
        lists.retain(|(_, texts)| texts.len() > 1 && !self.is_matlab);
        lists.sort_unstable();
        lists
            .into_iter()
            .try_for_each(|(name, texts)| self.catalogue.texts(place.field(name), Ok(texts.to_vec())))
    }

    fn dataset(&mut self, dataset: &Dataset, place: Place) -> Result<()> {
        self.visit(&place)?;
        let (limits, length, is_matlab) = (self.catalogue.limits, self.length, self.is_matlab);
        let mut shape: Vec<usize> =
            dataset.shape().context(UNREADABLE)?.iter().map(|&axis| axis as usize).collect();
        if is_matlab {
            // MATLAB lists its axes in reverse.
            shape.reverse();
        }
        let (count, chunk) =
            (entries(&shape), dataset.chunk_shape().context(UNREADABLE)?.unwrap_or_default());
        let admit = |bytes_each: u64| {
            let width = dataset.element_size().context(UNREADABLE)?;
            let chunk_entries = chunk.iter().fold(1_u64, |count, &axis| count.saturating_mul(axis));
            let stored = count.max(chunk_entries).saturating_mul(width);
            limits.inflate(stored, length)?;
            // The library holds the bytes, a chunk and the result at once, and aborts without the memory.
            let working = stored.saturating_add(chunk_entries.saturating_mul(2 * width));
            require_room(working.saturating_add(count.saturating_mul(bytes_each)).try_into()?)
        };
        let (attributes, dtype) =
            (dataset.attrs().context(UNREADABLE)?, dataset.dtype().context(UNREADABLE)?);
        self.texts_in(&attributes, &place)?;
        let is_empty = attributes.contains_key("MATLAB_empty");
        match (class(&attributes), &dtype) {
            (Some("char"), _) if is_empty => self.catalogue.texts(place, Ok(vec![String::new()])),
            _ if is_empty => self.catalogue.numbers(place, vec![0, 0], || bail!("it is empty")),
            (Some("char"), _) => {
                let units = admit(8).and_then(|()| dataset.read_u16().context(UNREADABLE));
                self.catalogue.texts(place, units.and_then(|units| rows_of_text(&units, &shape, limits)))
            }
            (_, DType::String | DType::VariableLengthString) if long_axes(&shape) <= 1 => self
                .catalogue
                .texts(place, admit(256).and_then(|()| dataset.read_string().context(UNREADABLE))),
            (_, DType::ObjectReference) => {
                admit(1024)?;
                let objects = dataset.dereference().context(UNREADABLE)?;
                objects.iter().enumerate().try_for_each(|(index, object)| match object {
                    Object::Group(group) => self.group(group, &place.cell(index, objects.len())),
                    Object::Dataset(dataset) => self.dataset(dataset, place.cell(index, objects.len())),
                    _ => bail!(UNREADABLE),
                })
            }
            (Some(class), _) if !NUMERIC_CLASSES.iter().any(|numeric| class.contains(numeric)) => {
                self.catalogue.other(place, OBJECT)
            }
            (_, DType::Compound(fields)) if !is_complex(fields) => {
                self.catalogue.other(place, "a table of records; save its fields as datasets of their own")
            }
            _ => self.catalogue.numbers(place, shape.clone(), || {
                let is_packed =
                    ["scale_factor", "add_offset"].iter().any(|name| attributes.contains_key(*name));
                ensure!(!is_packed, "its numbers are packed with a scale factor; save them as float64");
                let program = if is_matlab { "MATLAB 7.3" } else { "HDF5" };
                if let DType::Compound(_) = dtype {
                    admit(24)?;
                    let (data, encoding) = complex_numbers(dataset, count, limits)?;
                    let array =
                        Array::new(shape.clone(), data, format!("{program} complex {}", encoding.name()));
                    let precision = encoding.precision();
                    return Array { column_major: is_matlab, precision, ..array }.with_parts_alternating();
                }
                limits.hold(count)?;
                admit(8)?;
                let mut data = dataset
                    .read_f64()
                    .with_context(|| format!("its {dtype} data cannot be read: {UNREADABLE}"))?;
                ensure!(data.len() as u64 == count, UNREADABLE);
                // netCDF marks masked entries so.
                if let Some(masked) = attributes.get("_FillValue").and_then(AttrValue::as_f64) {
                    data.iter_mut().filter(|value| **value == masked).for_each(|value| *value = f64::NAN);
                }
                let form = format!("{program} {dtype}");
                let precision = (dtype == DType::F32).then_some(f32::EPSILON.into());
                Ok(Array { column_major: is_matlab, precision, ..Array::new(shape.clone(), data, form) })
            }),
        }
    }
}

fn is_complex(fields: &[(String, DType)]) -> bool {
    matches!(fields, [(real, _), (imaginary, _)] if ["r", "real"].contains(&&**real) && imaginary.starts_with('i'))
}

/// Real and imaginary parts in turn.
fn complex_numbers(dataset: &Dataset, count: u64, limits: &Limits) -> Result<(Vec<f64>, Encoding)> {
    const UNUSUAL: &str = "its complex numbers are not pairs of floats; save them as complex128";
    let Datatype::Compound { size, members } = dataset.datatype().context(UNREADABLE)? else {
        bail!(UNUSUAL)
    };
    let [real, imaginary] = &members[..] else { bail!(UNUSUAL) };
    let Datatype::FloatingPoint { size: width, byte_order, .. } = &real.datatype else { bail!(UNUSUAL) };
    let places = [real.byte_offset, imaginary.byte_offset, size.into()];
    ensure!(
        real.datatype == imaginary.datatype && places == [0, 1, 2].map(|at| at * u64::from(*width)),
        UNUSUAL
    );
    let order = if *byte_order == DatatypeByteOrder::BigEndian { ByteOrder::Big } else { ByteOrder::Little };
    let encoding = Encoding::new(Kind::Float, *width as usize, order).context(UNUSUAL)?;
    let bytes = dataset.read_raw().context(UNREADABLE)?;
    Ok((encoding.read(&mut &bytes[..], count.saturating_mul(2), bytes.len() as u64, limits)?, encoding))
}

/// A soft link has no address, which the library takes for one past the end of the file.
fn is_link(error: &hdf5_pure::Error) -> bool {
    error.to_string().contains(&u64::MAX.to_string())
}
