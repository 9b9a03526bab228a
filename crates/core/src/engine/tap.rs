//! Copies of what passes through the engine, for those who record or show it.

use std::collections::BTreeMap;

use super::input::SensorDetections;
use crate::tracking::{DetectionSet, Fused, Trace};

/// Each list fills only while it is there; its reader drains it.
#[derive(Debug, Default)]
pub struct Tap {
    /// Each message that was fused, in the fixed frame, with its stamp on the clock.
    pub sets: Option<Vec<DetectionSet>>,
    /// The same a little later and on the steady time, with what became of each detection.
    pub fused: Option<Vec<Fused>>,
    pub traces: Option<Vec<Trace>>,
    /// What the detectors have for their own topics: the detector, its output and the message.
    pub published: Option<Vec<(usize, usize, Vec<u8>)>>,
    /// For each detector that has an entry, what it has found, before any of that is checked.
    pub found: BTreeMap<usize, Vec<SensorDetections>>,
    /// Whether each person in a report has their `trail`.
    pub has_trails: bool,
}

impl Tap {
    /// Discards what has not been read of the fused messages.
    pub fn clear(&mut self) {
        if let Some(sets) = &mut self.sets {
            sets.clear();
        }
        if let Some(fused) = &mut self.fused {
            fused.clear();
        }
        if let Some(traces) = &mut self.traces {
            traces.clear();
        }
    }
}
