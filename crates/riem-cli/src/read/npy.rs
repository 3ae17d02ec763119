//! NumPy's `.npy` and `.npz`.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::container::{Catalogue, Place};
use super::limits::{Limits, TRUNCATED, entries};
use super::numbers::{COMPLEX, Encoding, Kind};
use super::{Array, Source};

const LONGEST_HEADER: u64 = 1 << 20;

struct Header {
    descriptor: String,
    fortran_order: bool,
    shape: Vec<usize>,
    length: u64,
}

impl Header {
    fn read(source: &mut dyn Read) -> Result<Self> {
        let mut start = [0; 8];
        source.read_exact(&mut start).context(TRUNCATED)?;
        ensure!(
            start.starts_with(b"\x93NUMPY") && (1..=3).contains(&start[6]),
            "{TRUNCATED}: it has no .npy header"
        );
        let (mut size, size_bytes) = ([0; 8], if start[6] == 1 { 2 } else { 4 });
        source.read_exact(&mut size[..size_bytes]).context(TRUNCATED)?;
        let size = u64::from_le_bytes(size);
        ensure!(size <= LONGEST_HEADER, "{TRUNCATED}: its header claims {size} bytes");
        let mut text = vec![0; size as usize];
        source.read_exact(&mut text).context(TRUNCATED)?;
        let text = String::from_utf8_lossy(&text).replace('"', "'");
        Self::parse(&text, 8 + size_bytes as u64 + size)
            .with_context(|| format!("{TRUNCATED}: its header is unreadable"))
    }

    fn parse(text: &str, length: u64) -> Option<Self> {
        let value = |key: &str| {
            Some(text.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
        };
        let descriptor =
            value("descr")?.strip_prefix('\'').map_or(Some("records"), |rest| rest.split('\'').next())?;
        let fortran_order = ["False", "True"]
            .iter()
            .position(|word| value("fortran_order").is_some_and(|v| v.starts_with(word)))?;
        let lengths = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        // Python 2 wrote its integers with an L.
        let shape =
            lengths.filter(|item| !item.is_empty()).map(|item| item.trim_end_matches('L').parse().ok());
        Some(Self {
            descriptor: descriptor.into(),
            fortran_order: fortran_order == 1,
            shape: shape.collect::<Option<_>>()?,
            length,
        })
    }

    fn encoding(&self) -> Result<Encoding> {
        let code = self.descriptor.trim_start_matches(['<', '>', '|', '=']);
        let kind = match code.chars().next() {
            Some('f') => Some(Kind::Float),
            Some('i') => Some(Kind::Signed),
            Some('u' | 'b') => Some(Kind::Unsigned),
            Some('c') => bail!(COMPLEX),
            Some('O') => {
                bail!("it holds pickled Python objects, which are not read; save np.stack(matrices) instead")
            }
            _ => None,
        };
        kind.and_then(|kind| Encoding::new(kind, code[1..].parse().ok()?, self.descriptor.starts_with('>')))
            .with_context(|| {
                format!(
                    "its type {:?} is not supported; save it as float64, or labels as text",
                    self.descriptor
                )
            })
    }

    /// Reads the data that follows the header, in a file of `length` bytes.
    fn load(self, source: &mut dyn Read, length: u64, limits: &Limits) -> Result<Array> {
        let (encoding, available) = (self.encoding()?, length.saturating_sub(self.length));
        let data = encoding.read(source, entries(&self.shape), available, limits)?;
        // Reading on also makes an archive verify its checksum.
        let trailing = source.read(&mut [0]).context(TRUNCATED)?;
        ensure!(trailing == 0, "more data follows the array; save one array a file, as with np.stack");
        let form =
            format!("NumPy {}, {} order", encoding.name(), if self.fortran_order { "Fortran" } else { "C" });
        Ok(Array {
            column_major: self.fortran_order,
            precision: encoding.precision(),
            ..Array::new(self.shape, data, form)
        })
    }
}

pub(super) fn read(source: &mut dyn Read, length: u64, limits: &Limits) -> Result<Array> {
    Header::read(source)?.load(source, length, limits)
}

pub(super) fn read_archive(source: &mut dyn Source, catalogue: &mut Catalogue<'_>) -> Result<()> {
    let (mut archive, limits) = (zip::ZipArchive::new(source).context(TRUNCATED)?, catalogue.limits);
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).context(TRUNCATED)?;
        let path = String::from_utf8_lossy(member.name_raw()).into_owned();
        ensure!(
            path != "[Content_Types].xml" && path != "mimetype",
            "this is a spreadsheet workbook; save the sheet as CSV"
        );
        let Some(name) = path.strip_suffix(".npy").filter(|_| !path.starts_with("__MACOSX/")) else {
            continue;
        };
        let header = Header::read(&mut member).with_context(|| format!("variable {name}"))?;
        catalogue.offer(Place::default().field(name), header.shape.clone(), || {
            let length = member.size();
            limits.inflate(length, member.compressed_size())?;
            header.load(&mut member, length, limits)
        })?;
    }
    Ok(())
}
