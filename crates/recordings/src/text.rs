//! Text files in the encodings that editors and spreadsheets save.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytes;

use super::{AtPath, FileError, file};

/// The longest line of any text file, in bytes.
pub const MAX_LINE: usize = 1 << 20;

/// Streams a file as UTF-8, without its byte order mark, and from UTF-16 if that says so.
/// Every line ends in LF.
pub fn open(path: &Path) -> Result<impl Read + use<>, FileError> {
    let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    let inner: DecodeReaderBytes<File, _> =
        builder.utf8_passthru(true).strip_bom(true).build(File::open(path).at(path)?);
    Ok(Lines { inner, length: 0, after_return: false })
}

/// The whole of a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String, FileError> {
    Ok(decode(&file::read_from(path, open(path)?, limit)?).into_owned())
}

/// Whether `given` is probably `wanted` with a slip of the hand.
pub fn is_slip(given: &str, wanted: &str) -> bool {
    given.len() <= 2 * wanted.len()
        && strsim::osa_distance(&given.to_lowercase(), &wanted.to_lowercase()) <= wanted.len() / 4
}

/// UTF-8 if the bytes are that, and otherwise Windows' western code page.
pub fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
}

/// A whole file's bytes as text, by its byte order mark if it has one.
pub fn decode_whole(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Turns CRLF and CR into LF, and fails on a line past the limit before much of it is buffered.
struct Lines<R> {
    inner: R,
    length: usize,
    after_return: bool,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (count, mut kept) = (self.inner.read(buffer)?, 0);
        for index in 0..count {
            let byte = buffer[index];
            if !(std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n') {
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                self.length = if buffer[kept] == b'\n' { 0 } else { self.length + 1 };
                kept += 1;
            }
        }
        if self.length > MAX_LINE {
            return Err(io::Error::other(format!("a line is longer than {MAX_LINE} bytes")));
        }
        // Giving nothing would mean the end of the file.
        if kept == 0 && count > 0 { self.read(buffer) } else { Ok(kept) }
    }
}

/// Quotes a text where needed, and keeps a spreadsheet from running it as a formula.
pub fn csv_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        return format!("\"{guard}{}\"", text.replace('"', "\"\""));
    }
    format!("{guard}{text}")
}
