//! Text files: UTF-8, or UTF-16 with a byte order mark.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{AtPath, FileError, file};

/// Why text in another encoding is refused.
pub(crate) const NOT_UTF8: &str = "this file is not UTF-8: save it as UTF-8";

/// Streams a file without its byte order mark. What is not UTF-16 passes unchecked.
pub(crate) fn open(path: &Path) -> Result<impl Read + use<>, FileError> {
    let file = File::open(path).at(path)?;
    Ok(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file))
}

/// The whole of a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String, FileError> {
    let bytes = file::read_from(path, open(path)?, limit)?;
    String::from_utf8(bytes).map_err(|error| {
        let sound = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = sound.split(|&byte| byte == b'\n').count();
        FileError::on_line(path, line as u64, NOT_UTF8)
    })
}

/// Whether `given` is probably `wanted` with a slip of the hand.
pub fn is_slip(given: &str, wanted: &str) -> bool {
    given.len() <= 2 * wanted.len()
        && strsim::osa_distance(&given.to_lowercase(), &wanted.to_lowercase()) <= wanted.len() / 4
}

/// A whole file's bytes as text, by its byte order mark if it has one.
pub fn decode_whole(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Quotes a text where needed, and keeps a spreadsheet from running it as a formula.
pub fn csv_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        return format!("\"{guard}{}\"", text.replace('"', "\"\""));
    }
    format!("{guard}{text}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved(bytes: &[u8]) -> Result<String, FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        read(file.path(), 100)
    }

    #[test]
    fn a_byte_order_mark_names_the_encoding_and_is_no_text() {
        let utf16: Vec<u8> = "\u{feff}Tür".encode_utf16().flat_map(u16::to_be_bytes).collect();
        assert_eq!(saved(&utf16).unwrap(), "Tür");
        assert_eq!(saved("\u{feff}Tür".as_bytes()).unwrap(), "Tür");
    }

    #[test]
    fn another_encoding_is_refused_with_its_line() {
        let message = saved(b"zones:\r\n  T\xFCr:").unwrap_err().to_string();
        assert!(message.ends_with("line 2: this file is not UTF-8: save it as UTF-8"), "{message}");
    }
}
