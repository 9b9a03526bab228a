//! Zones and lines, and one person's dealings with one of them.

use std::ops::Range;
use std::sync::Arc;

use crate::geometry::{Stamp, Vec2, polygon};

/// Someone has left a zone when they are this many metres further out than the margin.
const LEAVING: f64 = 0.1;
/// Someone who takes these seconds to cross the margin has walked in, and has entered at once.
const WALKING_IN: Range<f64> = 0.18..1.0;
/// Anyone else must be inside for this many seconds, which one bad detection does not give.
const ENTERING: f64 = 0.3;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Zone(Vec<Vec2>),
    Line([Vec2; 2]),
}

/// A zone or a line.
#[derive(Clone, Debug, PartialEq)]
pub struct Area {
    pub name: Arc<str>,
    /// Without one, the target frame.
    pub frame: Option<String>,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Enter,
    Leave,
    /// Onto the left of the line.
    CrossIn,
    CrossOut,
}

impl EventKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Enter => "enter",
            Self::Leave => "leave",
            Self::CrossIn => "cross_in",
            Self::CrossOut => "cross_out",
        }
    }

    pub fn is_outward(self) -> bool {
        matches!(self, Self::Leave | Self::CrossOut)
    }
}

impl Shape {
    pub fn is_line(&self) -> bool {
        matches!(self, Self::Line(_))
    }

    /// A zone's corners, or a line's ends.
    pub fn points(&self) -> &[Vec2] {
        match self {
            Self::Zone(corners) => corners,
            Self::Line(ends) => ends,
        }
    }
}

/// An entry, an exit or a crossing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Passage {
    pub kind: EventKind,
    /// For someone who leaves, the seconds that they stayed.
    pub dwell: Option<f64>,
}

/// One person's state toward one area.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Standing {
    /// Since when they have been in the zone.
    pub entered: Option<Stamp>,
    /// The same, until that has lasted long enough to count.
    entering: Option<Stamp>,
    /// When they were last outside the zone by more than the margin.
    clear: Option<Stamp>,
    /// Their last position in the line's frame.
    pub last: Option<Vec2>,
    /// Their crossings inward less those outward, since they were last clear of the line.
    crossings: i32,
}

impl Standing {
    /// Takes a position in the area's frame. Jitter within `margin` of a border changes nothing.
    pub(super) fn step(
        &mut self,
        shape: &Shape,
        place: Vec2,
        margin: f64,
        now: Stamp,
    ) -> Option<Passage> {
        match (shape, self.entered) {
            (Shape::Zone(corners), None) if !polygon::contains(corners, place) => {
                self.entering = None;
                if polygon::distance(corners, place) > margin {
                    self.clear = Some(now);
                }
                None
            }
            (Shape::Zone(_), None) => {
                let since = *self.entering.get_or_insert(now);
                let has_walked =
                    self.clear.take().is_some_and(|clear| WALKING_IN.contains(&now.since(clear)));
                self.entered =
                    self.entering.take_if(|_| has_walked || now.since(since) >= ENTERING);
                self.entered.map(|_| Passage { kind: EventKind::Enter, dwell: None })
            }
            (Shape::Zone(corners), Some(_)) => {
                let is_out = !polygon::contains(corners, place)
                    && polygon::distance(corners, place) > margin + LEAVING;
                if is_out { self.leave(now) } else { None }
            }
            (Shape::Line(ends), _) => {
                if let Some(last) = self.last.replace(place) {
                    self.crossings += polygon::crossing(*ends, [last, place]);
                }
                if polygon::distance(ends, place) > margin { self.conclude() } else { None }
            }
        }
    }

    pub(super) fn leave(&mut self, now: Stamp) -> Option<Passage> {
        self.entering = None;
        let dwell = now.since(self.entered.take()?).max(0.0);
        Some(Passage { kind: EventKind::Leave, dwell: Some(dwell) })
    }

    /// The crossing that is under way, if any.
    pub(super) fn conclude(&mut self) -> Option<Passage> {
        match std::mem::take(&mut self.crossings) {
            0 => None,
            1.. => Some(Passage { kind: EventKind::CrossIn, dwell: None }),
            _ => Some(Passage { kind: EventKind::CrossOut, dwell: None }),
        }
    }
}
