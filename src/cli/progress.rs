//! A progress bar, shown only on a terminal.

use std::io::{IsTerminal, Stderr, stderr};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 1000;

/// It is wiped when it is dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("[{bar:24}] {percent:>3} %, {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("#.");
        Self(ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear))
    }

    /// `share` goes from 0 to 1.
    pub(crate) fn show(&self, share: f64) {
        let step = (share * STEPS as f64) as u64;
        if step != self.0.position() {
            self.0.set_position(step);
        }
    }

    pub(crate) fn clear(&self) {
        self.0.finish_and_clear();
    }
}

/// Standard error, with any bar wiped from its line, for the log to write to.
pub(crate) fn past_the_bar() -> Stderr {
    if stderr().is_terminal() {
        eprint!("\r\x1b[K");
    }
    stderr()
}
