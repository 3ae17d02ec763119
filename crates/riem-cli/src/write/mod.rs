//! A result, and its way into a file. The file appears whole or not at all.

mod csv;
mod json;
mod mat;
mod npy;
mod table;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
pub(crate) use json::write as write_json;
pub(crate) use table::{Document, Table};

#[derive(Clone, Copy)]
enum Format {
    Npy,
    Mat,
    Csv,
    Json,
}

#[derive(Clone)]
pub(crate) struct Destination {
    pub(crate) path: PathBuf,
    format: Format,
}

impl FromStr for Destination {
    type Err = &'static str;

    fn from_str(path: &str) -> Result<Self, Self::Err> {
        let format = match path.rsplit_once('.').map(|(_, extension)| extension.to_lowercase()).as_deref() {
            Some("npy") => Format::Npy,
            Some("mat") => Format::Mat,
            Some("csv") => Format::Csv,
            Some("json") => Format::Json,
            _ => return Err("the name must end in .npy, .mat, .csv or .json"),
        };
        Ok(Self { path: path.into(), format })
    }
}

impl Destination {
    /// Through a symbolic link, the file that it points to.
    fn target(&self) -> PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.clone())
    }

    fn folder(&self) -> PathBuf {
        self.target()
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."))
            .to_owned()
    }

    /// Finds before the work what would make its result useless or cost the user a file.
    pub(crate) fn require_usable<'a>(&self, mut inputs: impl Iterator<Item = &'a PathBuf>) -> Result<()> {
        let (shown, target) = (self.path.display(), self.target());
        ensure!(self.folder().is_dir(), "{shown}: its folder does not exist; create it first");
        let is_input = inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target));
        ensure!(!is_input, "{shown}: the output would replace an input; choose another name");
        let protected = target.metadata().is_ok_and(|old| !old.is_file() || old.permissions().readonly());
        ensure!(!protected, "{shown}: it is read-only or not a file; choose another name");
        Ok(())
    }

    pub(crate) fn save(&self, document: &Document) -> Result<()> {
        self.replace(|out| match self.format {
            Format::Npy => npy::write(out, &document.tables[0]),
            Format::Mat => mat::write(out, document),
            Format::Csv => csv::write(out, &document.tables[0]),
            Format::Json => Ok(json::write(out, document)?),
        })
        .with_context(|| format!("{}: cannot write the result", self.path.display()))
    }

    fn replace(&self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let mut builder = tempfile::Builder::new();
        // As for any new file, and not a temporary file's private permissions.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let temporary = builder.prefix(".riem-").tempfile_in(self.folder())?;
        if let Ok(old) = self.target().metadata() {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        let mut out = BufWriter::new(temporary.as_file());
        write(&mut out)?;
        out.into_inner().map_err(std::io::IntoInnerError::into_error)?.sync_all()?;
        temporary.persist(self.target())?;
        Ok(())
    }
}
