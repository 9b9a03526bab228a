//! A track's life, in seconds: tentative, confirmed, suspended, gone.

use crate::geometry::Stamp;

/// When tracks are confirmed and when they are given up.
#[derive(Clone, Debug, PartialEq)]
pub struct LifeSettings {
    /// Seconds from a track's first detection to the earliest one that can confirm it.
    pub confirm_time: f64,
    /// Detections needed to confirm a track.
    pub min_hits: u32,
    /// The longest gap between those detections, in seconds.
    pub max_gap: Option<f64>,
    /// Seconds without a detection after which a moving track is lost.
    pub moving_timeout: f64,
    /// The same for a track at rest.
    pub standing_timeout: f64,
    /// Misses in a row after which a track is lost.
    pub max_misses: Option<u32>,
    /// Seconds for which a lost track can still get its identity back.
    pub suspend_time: f64,
}

impl Default for LifeSettings {
    fn default() -> Self {
        Self {
            confirm_time: 0.05,
            min_hits: 2,
            max_gap: None,
            moving_timeout: 3.0,
            standing_timeout: 6.0,
            max_misses: None,
            suspend_time: 60.0,
        }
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
