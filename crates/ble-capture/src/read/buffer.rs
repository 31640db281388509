//! Reads a file as a stream, one whole record at a time.

use std::io::{ErrorKind, Read};

use ble_scenario::wording::grouped;

use super::error::{CaptureError, limits};

const READ_BYTES: usize = 1 << 18;

/// The part of the input that has been read and not yet used.
pub(super) struct Buffer<'a> {
    input: &'a mut dyn Read,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// Of `start`, in the file.
    pub(super) offset: u64,
}

impl<'a> Buffer<'a> {
    pub(super) fn new(input: &'a mut dyn Read) -> Self {
        Self { input, bytes: vec![0; READ_BYTES], start: 0, end: 0, offset: 0 }
    }

    pub(super) fn rest(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    pub(super) fn skip(&mut self, bytes: usize) {
        self.start += bytes;
        self.offset += bytes as u64;
    }

    /// Reads on until so many bytes are there. False if the input ends first.
    pub(super) fn fill(&mut self, bytes: usize) -> Result<bool, CaptureError> {
        while self.end - self.start < bytes {
            if self.start > 0 {
                self.bytes.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
            self.bytes.resize(self.bytes.len().max(bytes), 0);
            match self.input.read(&mut self.bytes[self.end..]) {
                Ok(0) => return Ok(false),
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(true)
    }

    pub(super) fn is_over(&mut self) -> Result<bool, CaptureError> {
        Ok(!self.fill(1)?)
    }

    /// Makes sure of a record's bytes.
    pub(super) fn need(&mut self, bytes: usize) -> Result<(), CaptureError> {
        if bytes > limits::RECORD_BYTES {
            return Err(self.damaged(format!(
                "a record of {} bytes is past the limit of {} MiB",
                grouped(bytes as u64),
                limits::RECORD_BYTES >> 20
            )));
        }
        match self.fill(bytes)? {
            true => Ok(()),
            false => Err(CaptureError::Cut(self.offset + self.rest().len() as u64)),
        }
    }

    pub(super) fn damaged(&self, why: impl ToString) -> CaptureError {
        CaptureError::Damaged(self.offset, why.to_string())
    }
}
