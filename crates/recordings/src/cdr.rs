//! ROS 2's wire format: a four-byte header, then CDR.

use byteorder::{BigEndian, LittleEndian};
use serde::{Deserialize, Serialize};

/// Bytes that are not the message they should be.
#[derive(Debug, thiserror::Error)]
#[error("the message cannot be decoded: {0}")]
pub struct DecodeError(pub String);

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1024);
    bytes.extend([0, 1, 0, 0]);
    cdr_encoding::to_writer::<_, LittleEndian, _>(&mut bytes, message)
        .expect("structs of numbers, strings and vectors always serialise into memory");
    bytes
}

/// The start of a message will do, such as its header.
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, DecodeError> {
    decode_start(bytes).map(|(message, _)| message)
}

/// For a type whose layout has changed between releases: more than padding left over is an error.
pub fn decode_whole<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, DecodeError> {
    match decode_start(bytes)? {
        (message, used) if bytes.len() - 4 - used < 8 => Ok(message),
        _ => Err(DecodeError("it is longer than its type; it may be from an older release of that, such as Noetic's or Foxy's".into())),
    }
}

fn decode_start<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, usize), DecodeError> {
    let decoded = match bytes {
        [0, 1, _, _, body @ ..] => cdr_encoding::from_bytes::<T, LittleEndian>(body),
        [0, 0, _, _, body @ ..] => cdr_encoding::from_bytes::<T, BigEndian>(body),
        _ => return Err(DecodeError("it is not CDR".into())),
    };
    decoded.map_err(|error| DecodeError(error.to_string()))
}

impl From<DecodeError> for String {
    fn from(error: DecodeError) -> Self {
        error.to_string()
    }
}
