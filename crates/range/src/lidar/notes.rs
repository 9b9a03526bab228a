//! What is kept of each cluster besides its evidence, and the class that follows from both.

use people_tracker_core::estimation::network::logistic;
use people_tracker_core::estimation::ramp;
use people_tracker_core::geometry::{Stamp, Vec2};

use super::bounds::Bounds;
use super::class::{self, Class};
use super::foliage::Flutter;
use super::pieces::Piece;
use crate::candidates::Track;

/// Something has moved when it is this many metres from where it last rested.
const MOVED: f64 = 0.5;
/// It counts as moving for this many seconds after that.
const MOVING_TIME: f64 = 2.0;
/// In its first seconds a track can still hop between neighbouring scraps.
const SETTLING_TIME: f64 = 0.4;
/// The share of each scan in the mean of its size.
const SIZE_RATE: f32 = 0.3;
/// Between these speeds, in m/s, something stops being a person, on a bicycle too.
const FAST: f64 = 7.0;
const TOO_FAST: f64 = 9.0;
/// The same for the log odds of its being a whole thing, in the present scan.
const LARGE: f64 = -4.0;
const TOO_LARGE: f64 = -6.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Notes {
    /// The confidence that it is a person.
    pub person: f32,
    /// Running means of its length, width, bottom and top.
    size: Option<[f32; 4]>,
    /// Where it was when it last counted as having moved, and when that was.
    rest: Option<(Vec2, Stamp)>,
    has_moved: bool,
    /// Of its last few scans in foliage.
    flutter: Flutter,
}

impl Track<Notes> {
    /// Seconds since it last moved.
    pub(super) fn rested_for(&self) -> f64 {
        self.notes.rest.map_or(0.0, |(_, since)| self.last_seen.since(since))
    }

    /// In m/s; zero for something that only wobbles.
    fn pace(&self) -> f64 {
        if self.notes.has_moved && self.rested_for() < MOVING_TIME { self.speed() } else { 0.0 }
    }

    /// Takes in the piece that it has just been sighted as. If that lies in foliage, `flutter` is its
    /// own, and the share that is usual there.
    pub(super) fn note(&mut self, piece: &Piece, flutter: Option<(Flutter, f32)>) {
        let here = (self.position(), self.last_seen);
        let rest = self.notes.rest.get_or_insert(here);
        if self.evidence.age > SETTLING_TIME && (here.0 - rest.0).norm() > MOVED {
            *rest = here;
            self.notes.has_moved = true;
        }
        let Bounds { length, width, bottom, top, .. } = piece.bounds;
        let size = [length, width, bottom, top];
        for (mean, value) in self.notes.size.get_or_insert(size).iter_mut().zip(size) {
            *mean += SIZE_RATE * (value - *mean);
        }
        self.notes.flutter.follow(flutter.unwrap_or_default().0);
        let is_leafy = flutter.is_some_and(|(_, usual)| self.notes.flutter.is_leafy(usual));
        self.notes.person = (logistic(self.evidence.log_odds)
            * ramp(piece.shape.whole, TOO_LARGE, LARGE)
            * ramp(self.pace(), TOO_FAST, FAST)
            * f64::from(!is_leafy || self.evidence.has_walked()))
            as f32;
    }

    /// Its class and the confidence in it.
    pub(super) fn class(&self, min_confidence: f32) -> (Class, f32) {
        let Notes { person, size, .. } = self.notes;
        if person >= min_confidence {
            return (Class::Pedestrian, person);
        }
        let (class, confidence) =
            class::of_thing(size.unwrap_or_default().map(f64::from), self.pace());
        (class, (confidence as f32).min(1.0 - person))
    }
}
