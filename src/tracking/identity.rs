//! Keeping one identity for one person: duplicates merge, and lost tracks come back.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::appearance::{Appearance, likeness};
use super::life::Life;
use super::motion::noise_density;
use super::settings::TrackerSettings;
use super::state::State;
use super::track::{Ending, Track, TrackKey};
use super::update::density;
use crate::geometry::{Grid, Mat2, Stamp, Vec2};

/// Lost tracks that are kept; the oldest go first.
const MAX_SUSPENDED: usize = 1000;
/// A lost walker is predicted with this share of the acceleration noise.
const WANDER: f64 = 0.4;
/// The density, per square metre, of newcomers that a returning person is weighed against.
const NEWCOMER_DENSITY: f64 = 0.003;
/// However surely a track was missed, its person is still about with this probability.
const MIN_STILL_ABOUT: f64 = 0.02;
/// The odds that a newcomer is someone who wandered off, before their looks are counted.
const RETURN_ODDS: f64 = 0.05;
/// Seconds for which a new track may turn out to be someone who was lost.
const YOUTH: f64 = 1.0;
/// How sure that must be.
const REVIVAL_PROBABILITY: f64 = 0.7;
/// Seconds over which an unseen walker stops being likely to have kept their course.
const COURSE_SECONDS: f64 = 1.5;
/// A duplicate has gone unseen for this many seconds, while its twin is seen.
const DUPLICATE_UNSEEN: f64 = 0.22;
/// It is this close to its twin: closer than two bodies can be.
const DUPLICATE_METRES: f64 = 0.21;
/// Their velocities differ by less than this, in m/s.
const DUPLICATE_SPEED: f64 = 0.35;
/// Its variances add up to less than this. A vaguer track may be someone hidden nearby.
const DUPLICATE_VARIANCE: f64 = 0.2;

/// A track that is no longer followed, as it was when it was lost.
#[derive(Clone, Debug)]
pub(crate) struct Lost {
    pub key: TrackKey,
    pub ending: Ending,
    stamp: Stamp,
    state: State,
    at_rest: bool,
    existence: f64,
    life: Life,
    name: Option<Arc<str>>,
    appearance: Appearance,
}

impl Lost {
    pub(crate) fn new(track: &Track, stamp: Stamp, ending: Ending) -> Self {
        Self {
            key: track.key,
            ending,
            stamp,
            state: *track.motion.state(),
            at_rest: track.motion.is_at_rest(),
            existence: track.existence,
            life: track.life,
            name: track.name.clone(),
            appearance: track.appearance.clone(),
        }
    }

    /// The odds that a young track is this person, rather than someone new.
    fn odds(&self, young: &Track, now: Stamp, settings: &TrackerSettings) -> f64 {
        let gone = matches!(self.ending, Ending::Merged | Ending::FixedObject | Ending::Reset);
        if gone || self.life.last_seen >= young.life.born {
            return 0.0;
        }
        if let (Some(own), Some(other)) = (&self.name, &young.name) {
            return if own == other { f64::INFINITY } else { 0.0 };
        }
        let (dt, away) = (now.since(self.stamp), now.since(self.life.last_seen));
        let seen = young.motion.state();
        let reach = 1.0 + 2.0 * away;
        if (seen.position() - self.state.position()).norm()
            > reach + self.state.velocity().norm() * away
        {
            return 0.0;
        }
        let mut expected = self.state;
        if self.at_rest {
            expected.stand(dt);
        } else {
            expected.predict_cv(dt, noise_density(settings) * WANDER);
        }
        // Against a newcomer, who may be anywhere, at any walking velocity.
        let newcomer = NEWCOMER_DENSITY * density(seen.velocity(), &Mat2::identity());
        let by_motion = (expected.covariance + seen.covariance).cholesky().map_or(0.0, |root| {
            let offset = seen.mean - expected.mean;
            (-0.5 * offset.dot(&root.solve(&offset))).exp()
                / (TAU * TAU * root.determinant().sqrt())
        });
        let still_about = self.existence.max(MIN_STILL_ABOUT);

        let as_predicted = if self.at_rest { 1.0 } else { (-away / COURSE_SECONDS).exp() };
        let by_motion = by_motion * as_predicted;

        (still_about * by_motion / newcomer + RETURN_ODDS)
            * likeness(&self.appearance, &young.appearance, settings)
    }
}

/// The lost tracks that can still get their identity back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Suspended(Arc<VecDeque<Lost>>);

impl Suspended {
    pub(crate) fn add(&mut self, lost: Lost) {
        let all = Arc::make_mut(&mut self.0);
        if all.len() == MAX_SUSPENDED {
            all.pop_front();
        }
        all.push_back(lost);
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Lost> {
        self.0.iter()
    }

    pub(crate) fn move_by(&mut self, rotation: &Mat2, shift: Vec2) {
        for lost in Arc::make_mut(&mut self.0) {
            lost.state = lost.state.moved(rotation, shift);
        }
    }

    /// Gives each young track that was just seen the identity of the lost or unseen track that it
    /// most likely continues, if any.
    pub(crate) fn revive(&mut self, tracks: &mut [Track], now: Stamp, settings: &TrackerSettings) {
        let is_young = |track: &Track| {
            track.life.confirmed && track.life.last_seen == now && now.since(track.key.0) < YOUTH
        };
        let Some(youngest) = tracks.iter().filter(|t| is_young(t)).map(|t| t.life.born).max()
        else {
            return;
        };
        let mut unseen: Vec<(usize, Lost)> = (tracks.iter().enumerate())
            .filter(|(_, track)| track.life.confirmed && track.life.last_seen < youngest)
            .map(|(index, track)| (index, Lost::new(track, now, Ending::Missed)))
            .collect();
        for young in 0..tracks.len() {
            if !is_young(&tracks[young]) {
                continue;
            }
            let candidates = unseen.iter().map(|(_, lost)| lost).chain(self.iter()).enumerate();
            let (mut best, mut best_odds, mut total) = (None, 0.0, 1.0);
            for (index, lost) in candidates.filter(|c| !c.1.life.is_forgotten(now, &settings.life))
            {
                let odds = lost.odds(&tracks[young], now, settings).min(1e12);
                total += odds;
                if odds > best_odds {
                    (best, best_odds) = (Some(index), odds);
                }
            }
            let Some(index) = best.filter(|_| best_odds > total * REVIVAL_PROBABILITY) else {
                continue;
            };
            let lost = if index < unseen.len() {
                let (old, lost) = unseen.swap_remove(index);
                // What is left of the old track goes quietly.
                (tracks[old].existence, tracks[old].life.confirmed) = (0.0, false);
                tracks[old].life.hits = 0;
                Some(lost)
            } else {
                Arc::make_mut(&mut self.0).remove(index - unseen.len())
            };
            if let Some(lost) = lost {
                let track = &mut tracks[young];
                (track.key, track.life.born) = (lost.key, lost.life.born);
                track.name = track.name.take().or(lost.name);
            }
        }
    }
}

/// The tracks that repeat another one. The one that stays takes the older identity.
pub(crate) fn duplicates(
    tracks: &mut [Track],
    now: Stamp,
    settings: &TrackerSettings,
) -> Vec<usize> {
    let mut doomed = Vec::new();
    // Two tracks that one message saw are two people, so only the others can be duplicates.
    let suspects: Vec<usize> = (0..tracks.len())
        .filter(|&i| now.since(tracks[i].life.last_seen) > DUPLICATE_UNSEEN)
        .collect();
    let grid = Grid::new(suspects.iter().map(|&index| tracks[index].position()), 1.0);
    for seen in 0..tracks.len() {
        if tracks[seen].life.last_seen != now || !tracks[seen].life.confirmed {
            continue;
        }
        grid.near(tracks[seen].position(), DUPLICATE_METRES, |suspect, _| {
            let other = suspects[suspect];
            let (a, b) = (&tracks[seen], &tracks[other]);
            let (here, there) = (a.motion.state(), b.motion.state());
            let same = (here.velocity() - there.velocity()).norm() < DUPLICATE_SPEED
                && there.position_covariance().trace() < DUPLICATE_VARIANCE
                && (a.name.is_none() || b.name.is_none() || a.name == b.name);
            if same && !doomed.contains(&other) {
                if b.life.confirmed && b.key < a.key {
                    (tracks[seen].key, tracks[other].key) = (tracks[other].key, tracks[seen].key);
                    tracks[seen].life.born = tracks[other].life.born;
                }
                doomed.push(other);
            }
        });
    }
    if settings.prune_named {
        doomed.extend(namesakes(tracks));
    }
    doomed
}

/// Of the confirmed tracks that share a name, all but the most certain.
fn namesakes(tracks: &[Track]) -> Vec<usize> {
    let variance = |index: usize| tracks[index].motion.state().position_covariance().trace();
    let mut best: FxHashMap<&str, usize> = FxHashMap::default();
    let mut others = Vec::new();
    for (index, track) in tracks.iter().enumerate().filter(|(_, track)| track.life.confirmed) {
        let Some(name) = &track.name else { continue };
        let holder = best.entry(name).or_insert(index);
        if variance(index) < variance(*holder) {
            others.push(std::mem::replace(holder, index));
        } else if index != *holder {
            others.push(index);
        }
    }
    others
}
