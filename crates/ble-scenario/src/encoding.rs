//! Text as editors really save it: UTF-8, UTF-16 or Windows-1252.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Other bytes pass, for [`decode_line`].
pub fn decoding_reader(mut input: impl Read) -> io::Result<impl Read> {
    let mut head = Vec::new();
    input.by_ref().take(2).read_to_end(&mut head)?;
    // Both formats start with an ASCII character, which in UTF-16 has a zero byte.
    let unmarked: Option<&'static Encoding> = match head[..] {
        [1..=255, 0] => Some(UTF_16LE),
        [0, 1..=255] => Some(UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    Ok(builder.build(Cursor::new(head).chain(input)))
}

/// Reads bytes as UTF-8 if they are that, and otherwise as Windows-1252.
pub fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
