//! Whether a replay's result can be believed.

use std::path::Path;

use crate::engine::Engine;
use crate::formats::FileError;
use crate::formats::bag::Bag;

/// Fails if nobody was really tracked, unless the input shows that nobody was there. `flaws` are what
/// playing it returned.
pub(crate) fn refuse_fruitless(
    input: &Path,
    engine: &Engine,
    flaws: &[String],
) -> Result<(), FileError> {
    // A bag's flaws are lost messages and missing topics. A CSV's are only doubts.
    let flaw = || flaws.first().filter(|_| Bag::is_at(input)).cloned();
    let settings = &engine.settings().tracker;
    let health = &engine.health;
    let cause = match health.sightings {
        0 => flaw()
            .or_else(|| health.wrong_units(settings))
            .or_else(|| health.input_fault(engine.now(), settings)),
        _ => health.wrong_units(settings),
    };
    match cause {
        Some(cause) => Err(FileError::new(input, format!("nobody can be tracked: {cause}"))),
        None => Ok(()),
    }
}
