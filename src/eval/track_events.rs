//! Why each track began and ended, told from the reports.

use rustc_hash::FxHashSet;

use crate::engine::{Person, Report};

/// A turn in one track's life.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Event {
    pub id: u64,
    /// `began`, `ended` or `returned`.
    pub kind: &'static str,
    pub reason: String,
}

/// Remembers who is being followed.
#[derive(Debug, Default)]
pub(crate) struct TrackEvents {
    followed: FxHashSet<u64>,
    /// Everyone who has been published.
    known: FxHashSet<u64>,
}

fn beginning(person: &Person, detectors: &[String]) -> String {
    if person.age < 0.005 {
        return format!("{} first saw it", detectors[person.birth_detector]);
    }
    let others = person.seen_by.iter().filter(|&&detector| detector != person.birth_detector);
    let others: Vec<&str> = others.map(|&detector| detectors[detector].as_str()).collect();
    let birth_detector = &detectors[person.birth_detector];
    let age = person.age;
    let percent = 100.0 * person.existence;
    let evidence = match others.is_empty() {
        true => "its later detections".into(),
        false => format!("later detections, by {} too,", others.join(" and ")),
    };
    format!(
        "{birth_detector} first saw it {age:.2} s earlier, and {evidence} made it {percent:.0} % likely to be a person"
    )
}

impl TrackEvents {
    /// What has happened since the last report.
    pub(crate) fn follow(&mut self, report: &Report, detectors: &[String]) -> Vec<Event> {
        let mut events = Vec::new();
        for finished in &report.finished {
            self.followed.remove(&finished.id);
            events.push(Event {
                id: finished.id,
                kind: "ended",
                reason: finished.ending.to_string(),
            });
        }
        for person in report.people.iter().filter(|person| self.followed.insert(person.id)) {
            let (kind, reason) = match self.known.insert(person.id) {
                true => ("began", beginning(person, detectors)),
                false => ("returned", "someone appeared where and when it was likely to".into()),
            };
            events.push(Event { id: person.id, kind, reason });
        }
        events
    }
}
