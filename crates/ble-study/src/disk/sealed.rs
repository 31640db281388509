//! JSON Lines whose last line is the SHA-256 of all before it.

use std::io::{self, BufRead, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// Room for the largest scenario, with every character escaped.
const LONGEST_LINE: u64 = 32 << 20;

#[derive(Serialize, Deserialize)]
struct Seal {
    sha256: String,
}

/// The first 128 bits of the hash of a value's JSON.
pub(crate) fn digest(value: &impl Serialize) -> String {
    let json = serde_json::to_vec(value).expect("settings are plain data");
    format!("{:x}", Sha256::digest(json))[..32].to_owned()
}

pub(super) struct Writer<W> {
    out: W,
    hash: Sha256,
}

impl<W: Write> Writer<W> {
    pub(super) fn new(out: W) -> Self {
        Self { out, hash: Sha256::new() }
    }

    pub(super) fn line(&mut self, value: &impl Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(value)?;
        self.hash.update(&line);
        line.push(b'\n');
        self.out.write_all(&line)
    }

    pub(super) fn seal(mut self) -> io::Result<W> {
        self.line(&Seal { sha256: format!("{:x}", self.hash.clone().finalize()) })?;
        Ok(self.out)
    }
}

/// Its errors say what is wrong, in a few words.
pub(super) struct Reader<R> {
    input: R,
    hash: Sha256,
    lines: u64,
}

impl<R: BufRead> Reader<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, hash: Sha256::new(), lines: 0 }
    }

    /// The next line, whose end is no part of the hash: a copy may change it.
    pub(super) fn text(&mut self) -> Result<Vec<u8>, String> {
        let mut line = Vec::new();
        self.input
            .by_ref()
            .take(LONGEST_LINE + 1)
            .read_until(b'\n', &mut line)
            .map_err(|error| error.to_string())?;
        self.lines += 1;
        if line.len() as u64 > LONGEST_LINE {
            return Err(format!(
                "line {} is past the limit of {} MiB",
                self.lines,
                LONGEST_LINE >> 20
            ));
        }
        line.truncate(line.trim_ascii_end().len());
        self.hash.update(&line);
        Ok(line)
    }

    pub(super) fn parse<T: DeserializeOwned>(&self, line: &[u8]) -> Result<T, String> {
        serde_json::from_slice(line).map_err(|error| {
            format!(
                "line {} is {}",
                self.lines,
                if error.is_eof() { "cut short" } else { "malformed" }
            )
        })
    }

    pub(super) fn line<T: DeserializeOwned>(&mut self) -> Result<T, String> {
        let line = self.text()?;
        self.parse(&line)
    }

    pub(super) fn check_seal(mut self) -> Result<(), String> {
        let expected = format!("{:x}", self.hash.clone().finalize());
        if self.line::<Seal>()?.sha256 != expected {
            return Err("its checksum does not match".to_owned());
        }
        match self.text()?[..] {
            [] => Ok(()),
            _ => Err("more follows its checksum".to_owned()),
        }
    }
}
