//! A track's life, in seconds: tentative, confirmed, suspended, gone.

use crate::geometry::Stamp;
use crate::settings::settings;

settings! {
    /// When tracks are confirmed and when they are given up.
    #[derive(Clone, Debug, PartialEq)]
    pub struct LifeSettings {
        /// From a track's first detection to the earliest one that can confirm it.
        pub confirm_time: f64 = 0.05 => number(0.001..=60.0).unit("s"),
        /// How long a walking person may go unseen.
        pub moving_timeout: f64 = 3.0 => number(0.01..=600.0).unit("s").main(),
        /// How long a standing person may go unseen.
        pub standing_timeout: f64 = 6.0 => number(0.01..=3600.0).unit("s").main(),
        /// A track ends after more misses in a row than this.
        pub max_misses: Option<u32> => count(0..=1_000_000).unit("messages"),
        /// How long a lost person can get their id back.
        pub suspend_time: f64 = 60.0 => number(0.0..=3600.0).unit("s"),

        /// Detections needed to confirm a track.
        pub min_hits: u32 = 2,
        /// The longest gap between those detections, in seconds.
        pub max_gap: Option<f64>,
    }
}

/// One track's record of hits and misses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Life {
    pub born: Stamp,
    pub last_seen: Stamp,
    pub hits: u32,
    /// Misses since the last hit.
    pub misses: u32,
    pub confirmed: bool,
}

impl Life {
    /// A tentative life that starts with a detection at `now`.
    pub fn new(now: Stamp) -> Self {
        Self { born: now, last_seen: now, hits: 1, misses: 0, confirmed: false }
    }

    pub fn hit(&mut self, now: Stamp) {
        self.last_seen = now;
        self.hits = self.hits.saturating_add(1);
        self.misses = 0;
    }

    pub fn miss(&mut self) {
        self.misses = self.misses.saturating_add(1);
    }

    /// Whether the track has been seen often enough, and for long enough, to be confirmed.
    pub fn is_mature(&self, settings: &LifeSettings) -> bool {
        self.hits >= settings.min_hits && self.last_seen.since(self.born) >= settings.confirm_time
    }

    /// Whether the track has gone unseen for too long to be followed any further.
    pub fn is_lost(&self, now: Stamp, moving: bool, settings: &LifeSettings) -> bool {
        let timeout = match settings.max_gap {
            Some(gap) if !self.confirmed => gap,
            _ if moving => settings.moving_timeout,
            _ => settings.standing_timeout,
        };
        now.since(self.last_seen) > timeout || settings.max_misses.is_some_and(|n| self.misses > n)
    }

    /// Whether a lost track is too old to get its identity back.
    pub fn is_forgotten(&self, now: Stamp, settings: &LifeSettings) -> bool {
        now.since(self.last_seen) > settings.suspend_time
    }
}
