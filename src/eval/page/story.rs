//! A track's story: its beginning and end, and each time that it vanished and came back.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::engine::{Person, Report};
use crate::eval::TrackEvents;

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(super) enum Kind {
    Began,
    Lost,
    #[serde(rename = "Held back")]
    HeldBack,
    /// It was ended while it was not shown, and yet came back.
    #[serde(rename = "Given up")]
    GivenUp,
    Returned,
    Ended,
}

impl Kind {
    pub(super) fn is_appearance(self) -> bool {
        matches!(self, Self::Began | Self::Returned)
    }
}

#[derive(Serialize)]
pub(super) struct Turn {
    pub time: f64,
    pub kind: Kind,
    reason: String,
}

impl Turn {
    pub(super) fn new(time: f64, kind: Kind, reason: impl Into<String>) -> Self {
        Self { time, kind, reason: reason.into() }
    }

    /// Adds it to a story. Whatever follows an end shows that it was none.
    pub(super) fn add_to(self, story: &mut Vec<Self>) {
        if let [.., before, last] = &mut story[..]
            && last.kind == Kind::Ended
        {
            last.kind = if before.kind.is_appearance() { Kind::Lost } else { Kind::GivenUp };
        }
        story.push(self);
    }
}

/// Adds to `TrackEvents` the gaps in which the tracker keeps a track but does not publish it.
#[derive(Default)]
pub(super) struct Narrator {
    events: TrackEvents,
    /// Those in the last report, each with when they were last seen.
    shown: FxHashMap<u64, f64>,
}

fn comeback(person: &Person, detectors: &[String]) -> String {
    let names: Vec<&str> = person.seen_by.iter().map(|&index| detectors[index].as_str()).collect();
    match names.is_empty() {
        true => "it was again likely enough to be a person of its own".into(),
        false => format!("it was seen by {}", names.join(" and ")),
    }
}

fn vanishing(id: u64, report: &Report, time: f64, last_seen: f64) -> Turn {
    if let Some(doubt) =
        report.held_back.iter().find(|track| track.id == id).and_then(|track| track.doubt)
    {
        return Turn::new(time, Kind::HeldBack, doubt.to_string());
    }
    let unseen = (time - last_seen).max(0.0);
    Turn::new(time, Kind::Lost, format!("after {unseen:.1} s unseen, it was too uncertain to show"))
}

impl Narrator {
    /// What has happened to whom since the last report.
    pub(super) fn follow(
        &mut self,
        report: &Report,
        detectors: &[String],
        time: f64,
    ) -> Vec<(u64, Turn)> {
        let (mut turns, mut before) = (Vec::new(), std::mem::take(&mut self.shown));
        self.shown.extend(report.people.iter().map(|person| (person.id, time - person.unseen_for)));
        for event in self.events.follow(report, detectors) {
            let kind = match event.kind {
                "began" => Kind::Began,
                "returned" => Kind::Returned,
                _ => Kind::Ended,
            };
            turns.push((event.id, Turn { time, kind, reason: event.reason }));
            // That event accounts for the change, so the comparison below must find none.
            match kind {
                Kind::Ended => before.remove(&event.id),
                _ => before.insert(event.id, time),
            };
        }
        for person in report.people.iter().filter(|person| before.remove(&person.id).is_none()) {
            turns.push((person.id, Turn::new(time, Kind::Returned, comeback(person, detectors))));
        }
        turns.extend(before.into_iter().map(|(id, seen)| (id, vanishing(id, report, time, seen))));
        turns
    }
}
