//! The persons of REP 155: who is seen, who is known, and the topics that each has.

use std::collections::BTreeMap;

use super::cdr;
use crate::engine::Report;
use crate::geometry::Stamp;
use crate::identity::Change;

/// A person's frame belongs at their head. No detector's height is tracked, so this is an adult's, in metres.
pub(super) const HEAD_HEIGHT: f64 = 1.6;
/// The people who have topics of their own.
const MAX_WITH_TOPICS: usize = 100;

/// A message on one of a person's own topics.
pub(crate) struct PersonMessage {
    pub topic: String,
    pub type_name: &'static str,
    /// Whether it never changes, and is kept for late listeners.
    pub is_latched: bool,
    pub bytes: Vec<u8>,
}

/// A word of a topic's name cannot start with a digit.
pub(super) fn name(id: u64) -> String {
    format!("id{id}")
}

/// Those who are seen now.
pub(super) fn tracked(report: &Report) -> Vec<String> {
    report.people.iter().filter(|person| person.is_seen()).map(|person| name(person.id)).collect()
}

/// Everyone who is published, or whose id can still come back.
#[derive(Default)]
pub(super) struct Persons {
    last_published: BTreeMap<u64, Stamp>,
    epoch: u64,
}

impl Persons {
    fn remember(&mut self, report: &Report) {
        let now = report.steady();
        let is_same_run = std::mem::replace(&mut self.epoch, report.epoch) == report.epoch;
        self.last_published.retain(|_, then| is_same_run && now.since(*then) < report.id_memory);
        for change in &report.changes {
            if let Change::Merged { id, .. } = change {
                self.last_published.remove(id);
            }
        }
        self.last_published.extend(report.people.iter().map(|person| (person.id, now)));
    }

    pub(super) fn known(&mut self, report: &Report) -> Vec<String> {
        self.remember(report);
        self.last_published.keys().copied().map(name).collect()
    }

    /// Where there are too many for topics, those who are published come first.
    pub(super) fn messages(&mut self, report: &Report) -> Vec<PersonMessage> {
        self.remember(report);
        let published =
            report.people.iter().map(|one| (one.id, if one.is_seen() { 1.0 } else { 0.5 }));
        let is_lost = |id: &&u64| report.people.binary_search_by_key(*id, |one| one.id).is_err();
        let lost = self.last_published.keys().rev().filter(is_lost).map(|&id| (id, 0.0));
        let messages = |(id, confidence): (u64, f32)| {
            let message = |topic, type_name, is_latched, bytes| {
                let topic = format!("/humans/persons/{}/{topic}", name(id));
                PersonMessage { topic, type_name, is_latched, bytes }
            };
            [
                message("anonymous", "std_msgs/msg/Bool", true, cdr::encode(&true)),
                message(
                    "location_confidence",
                    "std_msgs/msg/Float32",
                    false,
                    cdr::encode(&confidence),
                ),
            ]
        };
        published.chain(lost).take(MAX_WITH_TOPICS).flat_map(messages).collect()
    }
}
