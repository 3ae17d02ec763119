//! MAT-files of version 7.3, which are HDF5.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result, bail, ensure};
use hdf5_pure::{DType, Dataset, File, Group, Object};

use super::Array;
use super::container::{Catalogue, Place};
use super::limits::entries;
use super::numbers::COMPLEX;

const UNREADABLE: &str = "the MAT-file 7.3 is truncated, damaged or uses a part of HDF5 that is not read; \
                          save it again with save('name.mat', '-v7')";

/// References can form cycles, which nesting alone would take too long to end. Each visit counts as this many
/// bytes toward the size limit.
const VISIT: u64 = 16_384;

pub(super) fn read(bytes: Vec<u8>, catalogue: &mut Catalogue<'_>) -> Result<()> {
    let length = bytes.len() as u64;
    let walk = AssertUnwindSafe(|| {
        let file = File::from_bytes(bytes).context(UNREADABLE)?;
        Walk { catalogue, length }.group(&file.root(), &Place::default())
    });
    // HDF5 is too large a format to trust that no damaged file panics its reader.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let outcome = catch_unwind(walk);
    std::panic::set_hook(hook);
    outcome.ok().context(UNREADABLE)?
}

struct Walk<'a, 'b> {
    catalogue: &'a mut Catalogue<'b>,
    length: u64,
}

impl Walk<'_, '_> {
    fn visit(&self, place: &Place) -> Result<()> {
        self.catalogue.limits.require_depth(place.depth)?;
        self.catalogue.limits.inflate(VISIT, u64::MAX)
    }

    fn group(&mut self, group: &Group, place: &Place) -> Result<()> {
        self.visit(place)?;
        for name in group.datasets().context(UNREADABLE)? {
            self.dataset(&group.dataset(&name).context(UNREADABLE)?, place.field(&name))?;
        }
        // `#refs#` and `#subsystem#` hold what cells and objects point to.
        for name in group.groups().context(UNREADABLE)?.iter().filter(|name| !name.starts_with('#')) {
            self.group(&group.group(name).context(UNREADABLE)?, &place.field(name))?;
        }
        Ok(())
    }

    fn dataset(&mut self, dataset: &Dataset, place: Place) -> Result<()> {
        self.visit(&place)?;
        let (limits, length) = (self.catalogue.limits, self.length);
        // HDF5 lists MATLAB's axes in reverse.
        let shape: Vec<usize> =
            dataset.shape().context(UNREADABLE)?.iter().rev().map(|&axis| axis as usize).collect();
        let chunk = dataset.chunk_shape().context(UNREADABLE)?.unwrap_or_default();
        let admit = || {
            let width = dataset.element_size().context(UNREADABLE)?;
            let chunk_entries = chunk.iter().fold(1_u64, |count, &axis| count.saturating_mul(axis));
            limits.inflate(entries(&shape).max(chunk_entries).saturating_mul(width), length)?;
            limits.hold(entries(&shape).saturating_mul(8))
        };
        let (attributes, dtype) =
            (dataset.attrs().context(UNREADABLE)?, dataset.dtype().context(UNREADABLE)?);
        if attributes.get("MATLAB_class").and_then(|class| class.as_str()) == Some("char") {
            return Ok(());
        }
        if attributes.contains_key("MATLAB_empty") {
            return self.catalogue.offer(place, vec![0, 0], || bail!("it is empty"));
        }
        if dtype == DType::ObjectReference {
            admit()?;
            let objects = dataset.dereference().context(UNREADABLE)?;
            return objects.iter().enumerate().try_for_each(|(index, object)| match object {
                Object::Group(group) => self.group(group, &place.cell(index)),
                Object::Dataset(dataset) => self.dataset(dataset, place.cell(index)),
                _ => bail!(UNREADABLE),
            });
        }
        self.catalogue.offer(place, shape.clone(), || {
            ensure!(!matches!(dtype, DType::Compound(_)), COMPLEX);
            admit()?;
            let data = dataset.read_f64().context(UNREADABLE)?;
            ensure!(data.len() as u64 == entries(&shape), UNREADABLE);
            let precision = (dtype == DType::F32).then_some(f32::EPSILON.into());
            Ok(Array {
                column_major: true,
                precision,
                ..Array::new(shape.clone(), data, format!("MATLAB 7.3 {dtype}"))
            })
        })
    }
}
