//! rosbag2's zstd compression, of whole files and of single messages.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;

use tempfile::NamedTempFile;
use zstd::stream::raw::{Decoder, Operation};

use super::{Damage, MAX_MESSAGE};
use crate::AtPath;

pub(super) const MAGIC: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];
/// A compressed file may unpack to this many times its size, or to as much as one message.
const MAX_EXPANSION: u64 = 1000;
/// The bytes that a decoder asks for between two blocks of a frame.
const BLOCK_HEADER: usize = 3;

/// The frame that the files of a bag have left open so far.
///
/// rosbag2 does not end the frame of a file whose size is a multiple of 128 KiB, as one sqlite3
/// file in 32 is. The next file that the same thread compresses goes on with that frame.
#[derive(Default)]
pub(super) enum OpenFrame {
    #[default]
    None,
    One(Decoder<'static>),
    /// There were several, or a file is lost. Frames have no checksum, so a wrong guess at which
    /// one a file continues could pass unnoticed.
    Unknown,
}

/// A compressed file's content, which both storages need as a file that they can seek in.
pub(super) struct Unpacked {
    pub copy: NamedTempFile,
    /// Why it is incomplete.
    pub damage: Option<Damage>,
}

/// Where the decoding of a file stopped.
enum End {
    AfterFrame,
    BetweenBlocks,
    Damaged(Damage),
}

impl OpenFrame {
    /// Unpacks the bag's next compressed file, which either starts a frame or continues one.
    pub(super) fn unpack(&mut self, path: &Path, starts: bool) -> Result<Unpacked, Damage> {
        let mut decoder = if starts { Decoder::new()? } else { self.take()? };
        let mut copy = NamedTempFile::new()?;
        let end = decode(&mut decoder, path, &mut copy);
        match end {
            Ok(End::BetweenBlocks) if matches!(self, Self::None) => *self = Self::One(decoder),
            Ok(End::BetweenBlocks) => *self = Self::Unknown,
            Ok(End::Damaged(_)) | Err(_) if !starts => *self = Self::Unknown,
            _ => {}
        }
        let damage = if let End::Damaged(damage) = end? { Some(damage) } else { None };
        Ok(Unpacked { copy, damage })
    }

    /// A file could not be opened, and it may have continued the frame.
    pub(super) fn skip(&mut self) {
        if !matches!(self, Self::None) {
            *self = Self::Unknown;
        }
    }

    fn take(&mut self) -> Result<Decoder<'static>, Damage> {
        match std::mem::take(self) {
            Self::One(decoder) => Ok(decoder),
            other => {
                *self = other;
                Err("it starts no zstd frame, and no single earlier file leads into it".into())
            }
        }
    }
}

/// An error means that `copy` is of no use.
fn decode(decoder: &mut Decoder<'_>, path: &Path, copy: &mut NamedTempFile) -> Result<End, Damage> {
    let limit = path.metadata()?.len().saturating_mul(MAX_EXPANSION).max(MAX_MESSAGE as u64);
    let mut file = BufReader::new(File::open(path)?);
    let mut buffer = vec![0; 1 << 17];
    let mut written = 0;
    let mut wanted = 0;
    while written <= limit {
        let step = match file.fill_buf().and_then(|in_| decoder.run_on_buffers(in_, &mut buffer)) {
            Ok(step) if step.bytes_read + step.bytes_written == 0 => {
                return Ok(match wanted {
                    0 => End::AfterFrame,
                    BLOCK_HEADER => End::BetweenBlocks,
                    _ => End::Damaged("incomplete frame".into()),
                });
            }
            Ok(step) => step,
            Err(error) => return Ok(End::Damaged(error.into())),
        };
        file.consume(step.bytes_read);
        copy.write_all(&buffer[..step.bytes_written]).at(copy.path())?;
        (written, wanted) = (written + step.bytes_written as u64, step.remaining);
    }
    let remedy = "if that is right, unpack it with zstd -d";
    Err(format!("it unpacks past the limit of {limit} bytes; {remedy}").into())
}

/// A message as it was sent. CDR starts with a zero, so no plain message is taken for a
/// compressed one.
pub(super) fn unpack_message<'a>(bytes: &'a [u8], buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    if !bytes.starts_with(MAGIC) {
        return Some(bytes);
    }
    buffer.clear();
    let decoder = zstd::Decoder::with_buffer(bytes).ok()?;
    let mut within = decoder.take(MAX_MESSAGE as u64);
    within.read_to_end(buffer).ok()?;
    (within.into_inner().read(&mut [0]).ok()? == 0).then_some(buffer)
}
