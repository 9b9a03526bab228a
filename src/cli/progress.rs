//! A progress bar, shown only on a terminal and only for work that takes a while.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const WIDTH: usize = 24;
const INTERVAL: Duration = Duration::from_millis(100);

pub struct Progress {
    /// None without a terminal.
    began: Option<Instant>,
    drawn: Option<Instant>,
}

impl Progress {
    pub fn new() -> Self {
        Self { began: std::io::stderr().is_terminal().then(Instant::now), drawn: None }
    }

    /// `share` goes from 0 to 1.
    pub fn show(&mut self, share: f64) {
        let Some(began) =
            self.began.filter(|&began| self.drawn.unwrap_or(began).elapsed() >= INTERVAL)
        else {
            return;
        };
        self.drawn = Some(Instant::now());
        let filled = "#".repeat((share * WIDTH as f64) as usize);
        let left = began.elapsed().as_secs_f64() * (1.0 - share) / share.max(0.001);
        // The cursor goes back to the margin, so that a warning takes the bar's line.
        let bar = format!("\x1b[K[{filled:.<WIDTH$}] {:3.0} %, {left:.0} s left\r", 100.0 * share);
        let _ = std::io::stderr().write_all(bar.as_bytes());
    }

    pub fn clear(&mut self) {
        if self.drawn.take().is_some() {
            let _ = std::io::stderr().write_all(b"\x1b[K");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
