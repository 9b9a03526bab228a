//! Reading CDR in place, for messages that are mostly one long run of bytes. Serde would copy
//! those one at a time.

use super::cdr::DecodeError;
use super::common::{Header, Time};

#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    body: &'a [u8],
    at: usize,
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        match bytes {
            [0, order @ (0 | 1), _, _, body @ ..] => {
                Ok(Self { body, at: 0, big_endian: *order == 0 })
            }
            _ => Err(DecodeError("it is not CDR".into())),
        }
    }

    pub(crate) fn bytes(&mut self, count: usize) -> Result<&'a [u8], DecodeError> {
        let bytes = self.body.get(self.at..).and_then(|rest| rest.get(..count));
        self.at = self.at.saturating_add(count);
        bytes.ok_or_else(|| DecodeError("it ends too soon".into()))
    }

    pub(crate) fn u32(&mut self) -> Result<u32, DecodeError> {
        self.at = self.at.next_multiple_of(4);
        let bytes = self.bytes(4)?;
        let number = u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
        Ok(if self.big_endian { number.swap_bytes() } else { number })
    }

    pub(crate) fn u64(&mut self) -> Result<u64, DecodeError> {
        self.at = self.at.next_multiple_of(8);
        let [first, second] = [self.u32()?, self.u32()?].map(u64::from);
        Ok(if self.big_endian { first << 32 | second } else { second << 32 | first })
    }

    /// A `uint8[]`.
    pub(crate) fn sequence(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = self.u32()?;
        self.bytes(length as usize)
    }

    pub(crate) fn string(&mut self) -> Result<String, DecodeError> {
        Ok(String::from_utf8_lossy(self.sequence()?).trim_end_matches('\0').into())
    }

    pub(crate) fn time(&mut self) -> Result<Time, DecodeError> {
        Ok(Time { sec: self.u32()? as i32, nanosec: self.u32()? })
    }

    pub(crate) fn header(&mut self) -> Result<Header, DecodeError> {
        Ok(Header { stamp: self.time()?, frame_id: self.string()? })
    }

    /// Whether only padding is left.
    pub(crate) fn is_at_end(&self) -> bool {
        self.body.len().saturating_sub(self.at) < 4
    }
}
