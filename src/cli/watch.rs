//! One pass through a recording, for the commands that only watch it.

use std::path::Path;

use super::progress::Progress;
use crate::config::Config;
use crate::engine::{Command, Engine, Report};
use crate::formats::{AtPath, FileError};
use crate::replay::{Session, Sink, play};

struct Watcher<F> {
    each: F,
    bar: Progress,
}

impl<F: FnMut(&Report, &mut Engine)> Sink for Watcher<F> {
    fn report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError> {
        (self.each)(report, engine);
        engine.tap.clear();
        Ok(())
    }

    fn progress(&mut self, share: f64) {
        self.bar.show(share);
    }
}

/// Shows `each` every report, with the messages that were fused in the engine's tap. Returns
/// the engine as it ended, and sentences on the file's flaws, which have been logged.
/// The detectors are told `first` before they start.
pub(crate) fn watch(
    input: &Path,
    config: &Config,
    first: Option<Command>,
    each: impl FnMut(&Report, &mut Engine),
) -> Result<(Engine, Vec<String>), FileError> {
    input.metadata().at(input)?;
    let mut watcher = Watcher { each, bar: Progress::new() };
    let mut session = Session::new(config, &mut watcher)?;
    session.engine.tap.sets = Some(Vec::new());
    session.engine.tap.fused = Some(Vec::new());
    first.iter().for_each(|command| session.engine.tell_all(command));
    let flaws = play(input, &mut session)?;
    let engine = session.engine;
    watcher.bar.clear();
    for flaw in &flaws {
        tracing::warn!("{flaw}");
    }
    Ok((engine, flaws))
}
