//! Decoding a message that lists detections, within limits.

use crate::engine::Outbox;
use crate::messages::cdr::DecodeError;
use crate::messages::detections::announced;

/// The largest such message. It has room for an appearance with each detection.
const MAX_BYTES: usize = 64 << 20;

/// The message, unless it could not be decoded and so counts as dropped.
pub(super) fn decoded<T>(result: Result<T, DecodeError>, outbox: &mut Outbox) -> Option<T> {
    result.map_err(|error| outbox.dropped.push(("dropped_undecodable", error.to_string()))).ok()
}

/// The same for a message of a header and a list of at most `limit` entries. The limits are
/// checked before `decode` is called, so a flood costs no memory.
pub(super) fn decode_list<T>(
    bytes: &[u8],
    limit: usize,
    decode: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    outbox: &mut Outbox,
) -> Option<T> {
    let sentence = match (announced(bytes), bytes.len()) {
        (Some(count), _) if count > limit => {
            format!("dropped a message of {count} detections; the limit is {limit}")
        }
        (_, size) if size > MAX_BYTES => {
            format!("dropped a message of {size} bytes; the limit is {MAX_BYTES}")
        }
        _ => return decoded(decode(bytes), outbox),
    };
    outbox.dropped.push(("dropped_too_large", sentence));
    None
}
