//! A scenario's text, and where it came from.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::diagnostic::{ScenarioError, shown};
use crate::encoding::{decode_line, decoding_reader};
use crate::limits;

/// Decoded text, with `\n` for every line end.
#[derive(Debug, Clone)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) file: Option<PathBuf>,
}

impl Source {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, ScenarioError> {
        let name = path.to_string_lossy();
        let file = File::open(path).map_err(|it| ScenarioError::plain(&unreadable(&name, &it)))?;
        Ok(Self { file: Some(path.to_owned()), ..Self::from_reader(&name, file)? })
    }

    /// Reads any input. Errors show `name`, and its stem names a scenario that has no name.
    pub fn from_reader(name: &str, input: impl Read) -> Result<Self, ScenarioError> {
        let text = text(name, input, limits::FILE_BYTES).map_err(|it| ScenarioError::plain(&it))?;
        Ok(Self { name: name.to_owned(), text, file: None })
    }

    /// Takes text that needs no decoding. A program that reads no other is spared the tables of
    /// every encoding, which would be a tenth of the page's download.
    pub fn from_text(name: &str, text: &str) -> Result<Self, ScenarioError> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        check(name, text.as_bytes(), limits::FILE_BYTES).map_err(|it| ScenarioError::plain(&it))?;
        Ok(Self { name: name.to_owned(), text: with_line_feeds(text), file: None })
    }

    /// The text of a file of positions, or the cause of its refusal.
    pub(crate) fn read_table(path: &Path) -> Result<String, String> {
        let name = path.to_string_lossy();
        // A pipe could keep it waiting for ever.
        if path.exists() && !path.is_file() {
            return Err(format!("{} is not a file", shown(&name)));
        }
        text(&name, File::open(path).map_err(|it| unreadable(&name, &it))?, limits::TABLE_BYTES)
    }

    pub(crate) fn stem(&self) -> String {
        Path::new(&self.name).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// Decodes up to `limit` bytes, or gives the cause of their refusal.
fn text(name: &str, input: impl Read, limit: usize) -> Result<String, String> {
    let mut bytes = Vec::new();
    decoding_reader(input)
        .and_then(|input| input.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(name, &error))?;
    check(name, &bytes, limit)?;
    // Line by line, since one pasted line can be in another encoding than the rest.
    let text: String =
        bytes.split_inclusive(|byte| b"\r\n".contains(byte)).map(decode_line).collect();
    Ok(with_line_feeds(&text))
}

/// Refuses what is too long, or is no text.
fn check(name: &str, bytes: &[u8], limit: usize) -> Result<(), String> {
    if bytes.len() > limit {
        return Err(format!("{} is past the limit on file size, {} MiB", shown(name), limit >> 20));
    }
    if bytes.contains(&0) {
        return Err(format!("{} is not text: save it as UTF-8", shown(name)));
    }
    Ok(())
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn unreadable(name: &str, error: &io::Error) -> String {
    format!("cannot read {}: {error}", name.escape_debug())
}
