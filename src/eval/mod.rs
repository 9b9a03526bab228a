//! How good tracks are, and why they are as they are.

mod boxes;
mod compare;
mod instants;
mod metrics;
mod page;
mod track_events;

pub(crate) use boxes::{BoxScores, score_boxes};
pub(crate) use compare::compare;
pub(crate) use instants::{Instants, Route};
pub(crate) use metrics::{Scores, score};
pub(crate) use page::{About, Page};
pub(crate) use track_events::{Event, TrackEvents};
