//! ROS 2's wire format: a four-byte header, then CDR.

use byteorder::{BigEndian, LittleEndian};
use serde::{Deserialize, Serialize};

/// Bytes that are not the message they should be.
#[derive(Debug, thiserror::Error)]
#[error("the message cannot be decoded: {0}")]
pub(crate) struct DecodeError(pub String);

pub(crate) fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1024);
    bytes.extend([0, 1, 0, 0]);
    cdr_encoding::to_writer::<_, LittleEndian, _>(&mut bytes, message)
        .expect("structs of numbers, strings and vectors always serialise into memory");
    bytes
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, DecodeError> {
    let decoded = match bytes {
        [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<T, LittleEndian>(body),
        [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<T, BigEndian>(body),
        _ => return Err(DecodeError("it is not CDR".into())),
    };
    decoded.map(|(message, _)| message).map_err(|error| DecodeError(error.to_string()))
}

impl From<DecodeError> for String {
    fn from(error: DecodeError) -> Self {
        error.to_string()
    }
}
