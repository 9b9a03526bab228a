//! Decoding a message that lists detections, within limits.

use crate::engine::{Outbox, Problem};
use crate::messages::cdr::DecodeError;
use crate::messages::detections::announced;

/// The largest such message. It has room for an appearance with each detection.
const MAX_BYTES: usize = 64 << 20;

/// The message, unless it could not be decoded and so counts as dropped.
pub(super) fn decoded<T>(result: Result<T, DecodeError>, outbox: &mut Outbox) -> Option<T> {
    let problem = |error: DecodeError| Problem::Undecodable { cause: error.to_string() };
    result.map_err(|error| outbox.problems.push(problem(error))).ok()
}

/// The same for a message of a header and a list of at most `limit` entries. The limits are
/// checked before `decode` is called, so a flood costs no memory.
pub(super) fn decode_list<T>(
    bytes: &[u8],
    limit: usize,
    decode: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    outbox: &mut Outbox,
) -> Option<T> {
    let problem = match (announced(bytes), bytes.len()) {
        (Some(count), _) if count > limit => Problem::TooManyDetections { count, limit },
        (_, size) if size > MAX_BYTES => Problem::TooManyBytes { size, limit: MAX_BYTES },
        _ => return decoded(decode(bytes), outbox),
    };
    outbox.problems.push(problem);
    None
}
