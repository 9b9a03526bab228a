//! The best paths that a recording allows. `docs/command-line.md` has the method.
//!
//! It is a fixed-lag smoother: each report is held back until what follows it is known, and is
//! then given out again with other people in it. So its memory does not grow with the recording.

mod joining;
mod people;
mod piece;
mod rts;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::convert::Infallible;

use rustc_hash::FxHashMap;

use joining::{MAX_GAP, MAX_OVERLAP};
use people::{CONTEXT, LEAD, People, TAIL};
use piece::{Measurement, Piece, Verdict};

use crate::engine::{Engine, Report};
use crate::geometry::Stamp;
use crate::tracking::{AppearanceScale, Fused, TrackKey, blend};

/// Seconds for which a report is held back at the least, and how much longer at the most.
const LAG: f64 = 30.0;
const BATCH: f64 = 15.0;
/// A track that has been missed for this many seconds may come back as someone else.
const BREAK: f64 = 0.35;
/// However unlikely a detection is to be a track's own, it keeps this much weight.
const MIN_WEIGHT: f64 = 0.05;

/// A report without its tracks, and the verdicts on those with their ids, in order of key.
struct Instant {
    report: Report,
    verdicts: Vec<(TrackKey, Verdict, u64)>,
}

/// For [`Smoother::push`] and [`Smoother::finish`], where taking a report cannot fail.
pub fn surely(
    mut take: impl FnMut(Report),
) -> impl FnMut(Report, &mut Engine) -> Result<(), Infallible> {
    move |report, _| {
        take(report);
        Ok(())
    }
}

/// Turns the engine's reports into smoothed ones, some time later.
#[derive(Default)]
pub struct Smoother {
    instants: VecDeque<Instant>,
    pieces: Vec<Piece>,
    /// The index of the piece that each track is adding to.
    open: FxHashMap<TrackKey, usize>,
    /// The stamp of each detector's last message.
    heard: FxHashMap<usize, Stamp>,
    people: People,
}

impl Smoother {
    /// Makes the engine keep what a smoother needs. Call it before any input. If the tap asks for
    /// trails by then, the smoothed reports have them in place of the engine's.
    pub fn new(engine: &mut Engine) -> Self {
        engine.tap.fused = Some(Vec::new());
        let mut smoother = Self::default();
        smoother.people.has_trails = std::mem::take(&mut engine.tap.has_trails);
        smoother
    }

    /// Takes the engine's next report, and gives `give` each smoothed one that has become ready.
    ///
    /// # Errors
    /// The first that `give` returns.
    pub fn push<E>(
        &mut self,
        report: &Report,
        engine: &mut Engine,
        mut give: impl FnMut(Report, &mut Engine) -> Result<(), E>,
    ) -> Result<(), E> {
        match self.instants.back().map(|last| &last.report) {
            Some(last) if last.epoch != report.epoch => self.finish(engine, &mut give)?,
            Some(last) if last.steady() == report.steady() => _ = self.instants.pop_back(),
            _ => {}
        }
        let people = report.people.iter().map(|own| (own.key, Verdict::Published, own.id));
        let others = report.held_back.iter().map(|own| (own.key, Verdict::HeldBack, own.id));
        let mut verdicts: Vec<_> = people.chain(others).collect();
        verdicts.sort();
        self.instants.push_back(Instant { report: report.without_tracks(), verdicts });
        self.take_fused(engine);
        if report.steady().since(self.instants[0].report.steady()) > LAG + BATCH {
            self.give_out(report.steady().plus(-LAG), |report| give(report, engine))?;
        }
        Ok(())
    }

    /// Gives out all the reports that are left. The engine must have made its messages final.
    ///
    /// # Errors
    /// The first that `give` returns.
    pub fn finish<E>(
        &mut self,
        engine: &mut Engine,
        mut give: impl FnMut(Report, &mut Engine) -> Result<(), E>,
    ) -> Result<(), E> {
        self.take_fused(engine);
        while let Some(first) = self.instants.front() {
            self.give_out(first.report.steady().plus(BATCH), |report| give(report, engine))?;
        }
        self.people.forget_before(Stamp(i64::MAX));
        *self = Self { people: std::mem::take(&mut self.people), ..Self::default() };
        Ok(())
    }

    fn take_fused(&mut self, engine: &mut Engine) {
        for Fused { set, assignments } in engine.tap.fused.replace(Vec::new()).unwrap_or_default() {
            let first =
                self.instants.partition_point(|instant| instant.report.steady() < set.stamp);
            // No later message can need the verdicts before these.
            let passed = self.instants.range_mut(..first.saturating_sub(1)).rev();
            for instant in passed.take_while(|instant| instant.verdicts.capacity() > 0) {
                instant.verdicts = Vec::new();
            }
            let instant = self.instants.get(first).or(self.instants.back());
            let verdicts = instant.map_or(&[][..], |instant| &instant.verdicts);
            let before = self.heard.insert(set.detector, set.stamp).unwrap_or(set.stamp);
            for taken in assignments {
                let goes_on = |last: Stamp| {
                    let was_missed = last < before;
                    let longest = if was_missed { BREAK } else { MAX_GAP };
                    (0.0..longest).contains(&set.stamp.since(last))
                };
                let index = self.open.entry(taken.key).or_insert(usize::MAX);
                if self.pieces.get(*index).is_none_or(|piece| !goes_on(piece.last().stamp)) {
                    if let Some(old) = self.pieces.get_mut(*index) {
                        old.origin = None;
                    }
                    *index = self.pieces.len();
                    self.pieces.push(Piece { origin: Some(taken.key), ..Piece::default() });
                }
                let piece = &mut self.pieces[*index];
                let detection = &set.detections[taken.detection];
                let verdict = verdicts.binary_search_by_key(&taken.key, |(key, ..)| *key).ok();
                piece.add(Measurement {
                    stamp: set.stamp,
                    detector: set.detector,
                    position: detection.position - taken.offset,
                    noise: (taken.noise + taken.bias) / taken.weight.max(MIN_WEIGHT),
                    bias: taken.bias,
                    key: taken.key,
                    live_id: verdict.map(|at| verdicts[at].2),
                    verdict: verdict.map_or(Verdict::Tentative, |at| verdicts[at].1),
                });
                piece.name = piece.name.take().or_else(|| detection.name.clone());
                if let Some(seen) = &detection.appearance {
                    piece.appearance = Some(blend(piece.appearance.as_deref(), seen));
                }
            }
        }
    }

    /// The pieces, as lists of those that continue each other, in order of their starts.
    fn take_chains(&mut self, looks: &AppearanceScale) -> Vec<Vec<Piece>> {
        let next = joining::successors(&self.pieces, looks);
        let mut is_first = vec![true; next.len()];
        for &later in next.iter().flatten() {
            is_first[later] = false;
        }
        let mut pieces = std::mem::take(&mut self.pieces);
        let chain = |first: usize| {
            let indices = std::iter::successors(Some(first), |&index| next[index]);
            indices.map(|index| std::mem::take(&mut pieces[index])).collect::<Vec<_>>()
        };
        let mut chains: Vec<_> =
            (0..next.len()).filter(|&index| is_first[index]).map(chain).collect();
        chains.sort_by_key(|chain| chain[0].first().stamp);
        chains
    }

    /// Gives out the reports up to `horizon`, one at a time, since a batch of them would be large.
    fn give_out<E>(
        &mut self,
        horizon: Stamp,
        mut give: impl FnMut(Report) -> Result<(), E>,
    ) -> Result<(), E> {
        let count = self.instants.partition_point(|instant| instant.report.steady() <= horizon);
        let reports: Vec<Report> =
            self.instants.drain(..count.max(1)).map(|it| it.report).collect();
        let Some(last) = reports.last() else { return Ok(()) };
        let mut present = Vec::new();
        let Report { looks, id_memory, .. } = *last;
        let end = last.steady();
        for mut chain in self.take_chains(&looks) {
            if chain[0].first().stamp.since(end) <= LEAD {
                present.extend(self.people.presence(&mut chain, &reports));
                // What has been given out stays joined. Later joins may yet turn out otherwise.
                while chain.len() > 1 && chain[0].last().stamp.since(end) < MAX_OVERLAP + LEAD {
                    let next = chain.remove(1);
                    chain[0].append(next);
                }
                chain[0].measurements.retain(|own| end.since(own.stamp) < MAX_GAP + CONTEXT);
            }
            let goes_on = |piece: &Piece| {
                piece.measurements.last().is_some_and(|last| end.since(last.stamp) <= TAIL)
            };
            self.pieces.extend(chain.into_iter().filter(goes_on));
        }
        let open = self.pieces.iter().enumerate();
        self.open = open.filter_map(|(index, piece)| Some((piece.origin?, index))).collect();
        present.sort_by_key(|presence| presence.id);
        for (index, mut report) in reports.into_iter().enumerate() {
            self.people.fill(&mut report, index, &present);
            give(report)?;
        }
        self.people.forget_before(end.plus(-id_memory.max(LAG)));
        Ok(())
    }
}
