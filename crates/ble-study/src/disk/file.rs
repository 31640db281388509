//! Files that are written whole or not at all.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::StudyError;

/// A hidden file beside `path`, to be renamed to it once whole.
pub(super) fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Created as any other file is: a temporary file would be for its owner's eyes only.
    let create = |path: &Path| File::create_new(path);
    tempfile::Builder::new()
        .prefix(".ble-des-")
        .suffix(".tmp")
        .make_in(folder.unwrap_or(Path::new(".")), create)
}

/// A file that is replaced whole or not at all, so that a failure never harms what was there.
#[derive(Debug, Clone)]
pub struct OutputFile {
    /// As the user gave it.
    path: PathBuf,
    /// Where its links lead.
    real: PathBuf,
}

impl OutputFile {
    /// Finds out now, and not after the simulation, whether it can be written.
    pub fn prepare(path: impl AsRef<Path>) -> Result<Self, StudyError> {
        let path = path.as_ref();
        let file = Self {
            path: path.to_owned(),
            real: path.canonicalize().unwrap_or_else(|_| path.to_owned()),
        };
        if file.real.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(StudyError::writing(path)(ErrorKind::IsADirectory.into()));
        }
        if !file.is_stream() {
            draft(&file.real).map_err(StudyError::writing(path))?;
        }
        Ok(file)
    }

    /// A pipe or a device cannot be replaced, only written to.
    fn is_stream(&self) -> bool {
        self.real.metadata().is_ok_and(|kind| !kind.is_file())
    }

    /// Replaces the file by what `fill` writes, unless that fails.
    pub fn write<T>(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> Result<T, StudyError>,
    ) -> Result<T, StudyError> {
        let write = || {
            if self.is_stream() {
                return fill(&mut File::create(&self.real).map_err(StudyError::Stream)?);
            }
            let mut file = draft(&self.real).map_err(StudyError::Stream)?;
            let filled = fill(file.as_file_mut())?;
            // Or a power cut could leave an empty file in place of the old one.
            file.as_file().sync_all().map_err(StudyError::Stream)?;
            file.persist(&self.real).map_err(|failure| StudyError::Stream(failure.error))?;
            Ok(filled)
        };
        write().map_err(|error| match error {
            StudyError::Stream(source) => StudyError::writing(&self.path)(source),
            other => other,
        })
    }
}
