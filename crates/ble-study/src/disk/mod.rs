//! Work that outlives a command: saved runs and shards.

mod merge;
mod sealed;
mod shard;
mod store;

pub use merge::merge;
pub use shard::ShardFile;
pub(crate) use shard::ShardWriter;
pub(crate) use store::PointKey;
pub use store::Store;

use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use crate::StudyError;

/// A hidden file beside `path`, to be renamed to it once whole.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Created as any other file is: a temporary file would be for its owner's eyes only.
    let create = |path: &Path| std::fs::File::create_new(path);
    tempfile::Builder::new()
        .prefix(".ble-des-")
        .suffix(".tmp")
        .make_in(folder.unwrap_or(Path::new(".")), create)
}

/// Writes a file whole or not at all, so that a failure never harms what was there.
pub fn write_atomically<T, E: From<StudyError>>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    let mut file = draft(path).map_err(StudyError::writing(path))?;
    let filled = fill(file.as_file_mut())?;
    file.persist(path).map_err(|failure| StudyError::writing(path)(failure.error))?;
    Ok(filled)
}
