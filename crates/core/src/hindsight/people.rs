//! From joined pieces to people: which paths are a person's, their ids, and their states in reports.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::piece::{Measurement, Piece, Verdict};
use super::rts::Smoothed;
use crate::engine::{OutputView, Person, Report, Sighted, Trail, Trajectory};
use crate::estimation::State;
use crate::geometry::Stamp;
use crate::tracking::{Ending, SeenBy};

/// A person is given from this many seconds before their first detection, and until this many
/// after their last.
pub(super) const LEAD: f64 = 0.05;
pub(super) const TAIL: f64 = 0.2;
/// Whether something is a person is judged over this many seconds either side.
pub(super) const CONTEXT: f64 = 5.0;
/// A detection stands for the time since the last, but for no more seconds than this.
const MAX_STEP: f64 = 0.5;
/// With p seconds published and h held back around a detection, one that was published stays if
/// h < `FURNITURE_RATIO` p + `FURNITURE_SECONDS`. Any other is added if p > `DOUBT_RATIO` h.
const FURNITURE_RATIO: f64 = 2.0;
const FURNITURE_SECONDS: f64 = 2.0;
const DOUBT_RATIO: f64 = 4.0;
/// A path that was published for fewer seconds came to nothing.
const MIN_PUBLISHED: f64 = 0.45;
/// Someone slower than this, in m/s, is at rest.
const REST_SPEED: f64 = 0.1;

/// For how long the live tracker gave a path each verdict.
#[derive(Clone, Copy, Default)]
struct Seconds {
    published: f64,
    held_back: f64,
}

/// All the measurements of one chain of pieces.
struct Path {
    measurements: Vec<Measurement>,
    /// For each, whether it is of a person. Furniture is left out from its start, and nobody is
    /// left out for a moment's doubt.
    is_person: Vec<bool>,
    /// The seconds for which it was published, and rightly so.
    published: f64,
}

impl Path {
    fn new(chain: &[Piece]) -> Self {
        let mut all: Vec<_> = chain.iter().flat_map(|piece| &piece.measurements).copied().collect();
        all.sort_by_key(|measurement| measurement.stamp);
        // For each measurement, the seconds before it; and then those of all.
        let mut sum = Seconds::default();
        let mut sums = vec![sum];
        for (index, own) in all.iter().enumerate() {
            let step = own.stamp.since(all[index.saturating_sub(1)].stamp).min(MAX_STEP);
            match own.verdict {
                Verdict::Published => sum.published += step,
                Verdict::HeldBack => sum.held_back += step,
                Verdict::Tentative => {}
            }
            sums.push(sum);
        }
        let sums_until = |stamp: Stamp| sums[all.partition_point(|own| own.stamp < stamp)];
        let is_person = |own: &Measurement| {
            let from = sums_until(own.stamp.plus(-CONTEXT));
            let to = sums_until(own.stamp.plus(CONTEXT));
            let published = to.published - from.published;
            let held_back = to.held_back - from.held_back;
            match own.verdict {
                Verdict::Published => held_back < FURNITURE_RATIO * published + FURNITURE_SECONDS,
                Verdict::HeldBack | Verdict::Tentative => published > DOUBT_RATIO * held_back,
            }
        };
        let is_person: Vec<bool> = all.iter().map(is_person).collect();
        let kept = sums.windows(2).zip(&is_person).filter(|(_, is_person)| **is_person);
        let published = kept.map(|(pair, _)| pair[1].published - pair[0].published).sum();
        Self { measurements: all, is_person, published }
    }

    /// The person at `stamp`, unless the path is then not a person's. Their trail moves on.
    fn sighted(
        &self,
        smoothed: &Smoothed,
        stamp: Stamp,
        known: &mut Known,
    ) -> Option<(Sighted, State)> {
        let count = self.measurements.partition_point(|own| own.stamp <= stamp).max(1);
        if !self.is_person[count - 1..].iter().take(2).all(|&is_person| is_person) {
            return None;
        }
        let latest = &self.measurements[count - 1];
        let mut state = smoothed.at(stamp);
        let recent = self.measurements[..count].iter().rev();
        let recent = recent.take_while(|own| stamp.since(own.stamp) < Person::SEEN_FOR);
        let biases = recent.clone().map(|own| own.bias);
        let mut of_position = state.covariance.fixed_view_mut::<2, 2>(0, 0);
        of_position += biases.min_by(|a, b| a.trace().total_cmp(&b.trace())).unwrap_or(latest.bias);
        let mut seen_by: SeenBy = recent.map(|own| own.detector).collect();
        seen_by.sort();
        seen_by.dedup();
        let is_at_rest = state.velocity().norm() < REST_SPEED;
        known.trail.follow(state.position(), state.velocity(), is_at_rest);
        let sighted = Sighted {
            id: known.trail.id,
            uuid: known.trail.uuid,
            key: latest.key,
            facing: known.trail.facing,
            is_at_rest,
            existence: 1.0,
            doubt: None,
            born: known.first.stamp,
            last_seen: latest.stamp,
            birth_detector: known.first.detector,
            seen_by,
            name: None,
            appearance: None,
        };
        Some((sighted, state))
    }
}

/// A person's part in one batch of reports.
pub(super) struct Presence {
    pub id: u64,
    name: Option<Arc<str>>,
    path: Path,
    smoothed: Smoothed,
    /// The indices of the reports that it spans.
    span: Range<usize>,
}

/// Someone who has been given out.
struct Known {
    trail: Trail,
    first: Measurement,
    /// The id that the live tracker last had for them.
    live_id: Option<u64>,
    last_detection: Stamp,
    /// Whether their path has yet to end.
    is_there: bool,
}

#[derive(Default)]
pub(super) struct People {
    known: FxHashMap<u64, Known>,
    last_id: u64,
    pub has_trails: bool,
}

impl People {
    /// Someone whom the live tracker knew again keeps their id, even if the gap is not filled.
    fn identify(&mut self, live_id: Option<u64>, first: Measurement) -> u64 {
        let is_earlier = |known: &&Known| {
            live_id.is_some()
                && known.live_id == live_id
                && first.stamp.since(known.last_detection) > LEAD + TAIL
        };
        let earlier = self.known.values().filter(is_earlier).map(|known| known.trail.id).max();
        earlier.unwrap_or_else(|| {
            self.last_id += 1;
            let trail = Trail::new(self.last_id, "smoothed");
            let known =
                Known { trail, first, live_id, last_detection: first.stamp, is_there: false };
            self.known.insert(self.last_id, known);
            self.last_id
        })
    }

    /// The part that a chain of pieces has in `reports`, if it is a person's.
    pub(super) fn presence(&mut self, chain: &mut [Piece], reports: &[Report]) -> Option<Presence> {
        let mut path = Path::new(chain);
        let (first, last) = (*path.measurements.first()?, *path.measurements.last()?);
        if chain[0].id.is_none() && path.published >= MIN_PUBLISHED {
            chain[0].id = Some(self.identify(chain[0].first_live_id(), first));
        }
        let id = chain[0].id?;
        let known = self.known.get_mut(&id)?;
        known.live_id = chain.iter().rev().find_map(Piece::last_live_id);
        known.last_detection = last.stamp;
        let start = reports.partition_point(|report| first.stamp.since(report.steady()) > LEAD);
        let end = reports.partition_point(|report| report.steady().since(last.stamp) <= TAIL);
        let until = reports.last()?.steady();
        let smoothed = Smoothed::new(&path.measurements).until(until);
        path.measurements.truncate(path.measurements.partition_point(|own| own.stamp <= until) + 1);
        path.measurements.shrink_to_fit();
        let name = chain.iter().find_map(|piece| piece.name.clone());
        Some(Presence { id, name, path, smoothed, span: start..end })
    }

    /// Puts people into the report that has this index in its batch.
    pub(super) fn fill(&mut self, report: &mut Report, index: usize, all: &[Presence]) {
        let mut there = Vec::new();
        for Presence { id, name, path, smoothed, span } in all {
            let is_due = (span.start..=span.end).contains(&index);
            let Some(known) = is_due.then(|| self.known.get_mut(id)).flatten() else { continue };
            if index == span.end {
                if std::mem::take(&mut known.is_there) {
                    let path = known.trail.take_path();
                    report.finished.push(Trajectory { id: *id, ending: Ending::LastSeen, path });
                }
            } else if let Some((sighted, state)) = path.sighted(smoothed, report.steady(), known) {
                there.push((Sighted { name: name.clone(), ..sighted }, state));
                known.is_there = true;
            }
        }
        report.people = OutputView::of(report).people(&there, |state| *state);
        for person in report.people.iter_mut().filter(|_| self.has_trails) {
            person.trail = self.known[&person.id].trail.latest();
        }
    }

    /// Forgets those who were last detected before `stamp`. Their ids are not used again.
    pub(super) fn forget_before(&mut self, stamp: Stamp) {
        self.known.retain(|_, known| known.last_detection >= stamp);
    }
}
