//! mcap's records and chunks, taken apart so that damage costs only the messages that it touches.

use std::io::Read;
use std::ops::RangeInclusive;

use mcap::records::op;

use crate::bag::MAX_MESSAGE;

/// The bytes of a record's opcode and length, and of a message's fields before its data.
pub(super) const RECORD_HEAD: usize = 9;
pub(super) const MESSAGE_HEAD: usize = 22;
/// The bytes of a chunk's fields, without the name of its compression.
const CHUNK_HEAD: usize = 40;

fn number<const N: usize>(bytes: &[u8], at: usize) -> Option<u64> {
    let digits: &[u8; N] = bytes.get(at..)?.first_chunk()?;
    Some(digits.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// The opcode of the record that `bytes` begin with, and the length of its body, if that is
/// within `room`.
pub(super) fn record_head(bytes: &[u8], room: u64) -> Option<(u8, usize)> {
    let opcode = *bytes.first()?;
    let length = number::<8>(bytes, 1)?;
    (opcode != 0 && length <= room.checked_sub(RECORD_HEAD as u64)?)
        .then_some((opcode, length as usize))
}

/// The channel and the time of the message with this body.
pub(super) fn message_head(body: &[u8]) -> Option<(u16, u64)> {
    Some((number::<2>(body, 0)? as u16, number::<8>(body, 6)?))
        .filter(|_| body.len() >= MESSAGE_HEAD)
}

/// What a search for the next message goes by, once the place of the records has been lost.
pub(super) struct Expected<'a> {
    pub is_channel: &'a dyn Fn(u16) -> bool,
    pub times: RangeInclusive<u64>,
}

impl Expected<'_> {
    pub(super) fn is_message(&self, bytes: &[u8], room: u64) -> bool {
        let is_likely = |(channel, time)| self.times.contains(&time) && (self.is_channel)(channel);
        matches!(record_head(bytes, room), Some((op::MESSAGE, MESSAGE_HEAD..)))
            && message_head(&bytes[RECORD_HEAD..]).is_some_and(is_likely)
    }

    /// The first place in a chunk's `records`, from `start` on, at which a message begins.
    pub(super) fn find(&self, records: &[u8], start: usize) -> usize {
        let is_start = |&at: &usize| {
            records[at] == op::MESSAGE
                && self.is_message(&records[at..], (records.len() - at) as u64)
        };
        (start..records.len()).find(is_start).unwrap_or(records.len())
    }
}

/// The opcode of the record at `start` in a chunk's `records`, and where its body is. Damage that
/// has reached the next record's head probably began within this one, which then does not count.
pub(super) fn record_at(records: &[u8], start: usize) -> Option<(u8, std::ops::Range<usize>)> {
    let head = |at: usize| record_head(&records[at..], (records.len() - at) as u64);
    let (opcode, length) = head(start)?;
    let end = start + RECORD_HEAD + length;
    (end == records.len() || head(end).is_some()).then_some((opcode, end - length..end))
}

#[derive(Clone, Debug)]
pub(super) struct Chunk {
    pub times: RangeInclusive<u64>,
    pub unpacked_size: u64,
    /// Zero if there is none.
    pub crc: u32,
    pub compression: String,
    pub packed_size: u64,
}

impl Chunk {
    /// From the start of a chunk's body.
    pub(super) fn parse(body: &[u8]) -> Option<Self> {
        let name =
            body.get(32..32 + number::<4>(body, 28).filter(|&length| length <= 4)? as usize)?;
        let compression = ["", "zstd", "lz4"].into_iter().find(|known| known.as_bytes() == name)?;
        Some(Self {
            times: number::<8>(body, 0)?..=number::<8>(body, 8)?,
            unpacked_size: number::<8>(body, 16)?,
            crc: number::<4>(body, 24)? as u32,
            compression: compression.into(),
            packed_size: number::<8>(body, 32 + name.len())?,
        })
    }

    /// The bytes of its record that come before the packed ones.
    pub(super) fn head_size(&self) -> u64 {
        (RECORD_HEAD + CHUNK_HEAD + self.compression.len()) as u64
    }

    /// Whether `bytes` begin with the head of a chunk whose two lengths agree.
    pub(super) fn begins(bytes: &[u8]) -> bool {
        let agrees = |(chunk, length): (Self, u64)| {
            chunk.packed_size.checked_add(chunk.head_size() - RECORD_HEAD as u64) == Some(length)
        };
        bytes[0] == op::CHUNK
            && bytes
                .get(RECORD_HEAD..)
                .and_then(Self::parse)
                .zip(number::<8>(bytes, 1))
                .is_some_and(agrees)
    }

    /// As many of its records as can be unpacked, and what was wrong if that is not all of them.
    pub(super) fn unpack(&self, packed: impl Read) -> (Vec<u8>, Option<String>) {
        if self.unpacked_size > MAX_MESSAGE as u64 {
            return (
                Vec::new(),
                Some(format!("a chunk unpacks past the limit of {MAX_MESSAGE} bytes")),
            );
        }
        let packed = packed.take(self.packed_size);
        let mut records = Vec::with_capacity(self.unpacked_size.min(1 << 22) as usize);
        let mut fill =
            |source: &mut dyn Read| source.take(self.unpacked_size).read_to_end(&mut records);
        let outcome = match self.compression.as_str() {
            "" => fill(&mut { packed }),
            "zstd" => zstd::Decoder::new(packed).and_then(|mut source| fill(&mut source)),
            "lz4" => lz4::Decoder::new(packed).and_then(|mut source| fill(&mut source)),
            other => return (Vec::new(), Some(format!("a chunk's compression is {other:.20?}"))),
        };
        let damage = match outcome {
            Err(error) => Some(format!("a chunk cannot be unpacked: {error}")),
            Ok(size) if (size as u64) < self.unpacked_size => Some("a chunk ends early".into()),
            Ok(_) if self.crc != 0 && self.crc != crc32fast::hash(&records) => {
                Some("a chunk fails its checksum, so messages from it may be altered".into())
            }
            Ok(_) => None,
        };
        (records, damage)
    }
}
