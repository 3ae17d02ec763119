//! Files into one stack of matrices, and errors back to the file that they concern.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use riem_stats::{Defect, Entries, Error};

use crate::read::names::disagreement;
use crate::read::{self, Account, Array, Bytes, Request, grow, require_room};
use crate::tell::tell;

/// One file's share of the stack.
pub(crate) struct Part {
    pub(crate) path: PathBuf,
    /// The index of its first matrix in the stack.
    first: usize,
    pub(crate) count: usize,
    /// What the file calls each matrix.
    ids: Option<Vec<String>>,
    pub(crate) account: Account,
}

/// Square matrices of one size, not yet validated.
pub(crate) struct Input {
    pub(crate) data: Vec<f64>,
    pub(crate) n: usize,
    pub(crate) precision: Option<f64>,
    pub(crate) names: Option<Vec<String>>,
    pub(crate) parts: Vec<Part>,
}

pub(crate) fn read_array(path: &Path, request: &Request<'_>) -> Result<Array> {
    let array = Bytes::open(path, request.settings).and_then(|bytes| read::array(bytes, request));
    array.with_context(|| path.display().to_string())
}

/// Says what was chosen in reading some files. What holds for several is said once.
pub(crate) fn tell_choices<'a>(files: impl IntoIterator<Item = (&'a Path, &'a Account)>) {
    const SHOWN: usize = 20;
    let (mut told, mut untold) = (Vec::<(&String, &Path, usize)>::new(), 0);
    for (path, account) in files {
        for choice in &account.choices {
            match told.iter().position(|(known, ..)| *known == choice) {
                Some(index) => told[index].2 += 1,
                None if told.len() < SHOWN => told.push((choice, path, 1)),
                None => untold += 1,
            }
        }
    }
    for (choice, path, files) in told {
        tell("note", &format!("{}: {choice}", and_more(path, files)));
    }
    if untold > 0 {
        tell("note", &format!("riem check lists {untold} more such notes"));
    }
}

fn and_more(first: &Path, files: usize) -> String {
    let first = first.display();
    if files == 1 { first.to_string() } else { format!("{first} and {} more", files - 1) }
}

/// Refuses the names of a file if they are not those that came before.
pub(crate) fn require_same_names(
    before: Option<&[String]>,
    here: Option<&[String]>,
    path: &Path,
) -> Result<()> {
    match before.zip(here).and_then(|(before, here)| disagreement(before, here)) {
        Some(fault) => bail!(
            "{}: its names {fault}. Give every file the same channels, in the same order and encoding",
            path.display()
        ),
        None => Ok(()),
    }
}

impl Input {
    pub(crate) fn load(paths: &[PathBuf], request: &Request<'_>) -> Result<Self> {
        let mut all = Self::from_file(&paths[0], request)?;
        for path in &paths[1..] {
            let next = Self::from_file(path, request)?;
            all.require_alike(&next)?;
            grow(&mut all.data, next.data.len()).with_context(|| path.display().to_string())?;
            all.data.extend(next.data);
            let first = all.count();
            grow(&mut all.parts, 1)?;
            all.parts.extend(next.parts.into_iter().map(|part| Part { first, ..part }));
            all.names = all.names.or(next.names);
            all.precision = all.precision.into_iter().chain(next.precision).reduce(f64::max);
        }
        all.data.shrink_to_fit();
        tell_choices(all.parts.iter().map(|part| (&*part.path, &part.account)));
        Ok(all)
    }

    fn from_file(path: &Path, request: &Request<'_>) -> Result<Self> {
        let Array { shape, data, precision, names, ids, account, .. } = read_array(path, request)?;
        let part = Part { path: path.into(), first: 0, count: shape[0], ids, account };
        Ok(Self { data, n: shape[1], precision, names, parts: vec![part] })
    }

    pub(crate) fn count(&self) -> usize {
        self.parts.last().map_or(0, |part| part.first + part.count)
    }

    pub(crate) fn entries(&self) -> Entries<'_> {
        self.precision.into_iter().fold(Entries::new(&self.data, self.n), Entries::precision)
    }

    /// Refuses matrices of another size, or with other channels.
    pub(crate) fn require_alike(&self, other: &Self) -> Result<()> {
        let (first, second) = (self.parts[0].path.display(), other.parts[0].path.display());
        let (a, b) = (self.n, other.n);
        ensure!(
            a == b,
            "{second}: its matrices are {b} × {b}, but those of {first} are {a} × {a}; give them one size"
        );
        require_same_names(self.names.as_deref(), other.names.as_deref(), &other.parts[0].path)
    }

    fn part_of(&self, index: usize) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.first <= index) - 1]
    }

    pub(crate) fn file_of(&self, index: usize) -> &Path {
        &self.part_of(index).path
    }

    /// What its file calls a matrix.
    pub(crate) fn id(&self, index: usize) -> Option<&str> {
        let part = self.part_of(index);
        Some(part.ids.as_ref()?.get(index - part.first)?)
    }

    pub(crate) fn has_file_each(&self) -> bool {
        self.parts.len() > 1 && self.parts.len() == self.count()
    }

    /// A name for each matrix in `indices`: its file if each file holds one, its id, or else its index.
    pub(crate) fn matrix_names(&self, indices: &[usize]) -> Result<Option<Vec<String>>> {
        let has_ids = self.parts.len() == 1 && self.id(0).is_some() && self.count() > 1;
        if !self.has_file_each() && !has_ids && indices.len() == self.count() {
            return Ok(None);
        }
        // They go into a table and into JSON.
        require_room(512 * indices.len())?;
        let name = |&index: &usize| match self.id(index) {
            _ if self.has_file_each() => self.file_of(index).display().to_string(),
            Some(id) if has_ids => id.to_owned(),
            _ => format!("matrix {index}"),
        };
        Ok(Some(indices.iter().map(name).collect()))
    }

    /// The library's error, under the name of the file that it is about.
    pub(crate) fn blame(&self, error: Error) -> anyhow::Error {
        let Error::Invalid(invalid) = &error else { return anyhow!(error).context(self.title()) };
        let (index, defect) = invalid.defects()[0];
        let part = self.part_of(index);
        let mut place = part.path.display().to_string();
        if self.parts.len() > 1 {
            place += &format!(" (whose matrix {} is matrix {index} of all files)", index - part.first);
        }
        if let Some(id) = self.id(index).filter(|id| *id != index.to_string()) {
            place += &format!(", {id:?}");
        }
        if let (Defect::DeadChannel { channel, .. } | Defect::StuckChannel { channel, .. }, Some(names)) =
            (defect, &self.names)
        {
            place += &format!(", channel {:?}", names[channel]);
        }
        let is_empty = |matrix: &&[f64]| matrix.iter().all(|entry| entry.is_nan());
        let empty = self.data.chunks(self.n * self.n).take_while(is_empty).count();
        if (2..self.count()).contains(&empty) {
            place +=
                &format!(", whose first {empty} matrices are empty, as before a rolling window has filled");
        }
        anyhow!(error).context(place)
    }

    /// The same for an error of two inputs that were validated together.
    pub(crate) fn blame_either(&self, second: &Self, error: Error) -> anyhow::Error {
        match error {
            Error::Second(inner) => second.blame(*inner),
            _ => self.blame(error),
        }
    }

    pub(crate) fn title(&self) -> String {
        and_more(&self.parts[0].path, self.parts.len())
    }
}
