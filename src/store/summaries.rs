//! Each track's class, size and speeds, which follow from a run's observations and detections.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use rusqlite::{Connection, params};

use super::Problem;
use crate::geometry::{Grid, Stamp, Vec2};
use crate::lidar::{Class, Speeds};

/// The class of a track that no detector has given one.
const PERSON: &str = "person";
/// A detection is of the nearest track within `MAX_DISTANCE` metres, at the first instant that is
/// not before it, if that comes within `MAX_AGE` seconds.
const MAX_DISTANCE: f64 = 0.5;
const MAX_AGE: f64 = 1.0;
/// Nobody is taken to be faster, in m/s.
const MAX_SPEED: f64 = 5.0;
/// The most detections that wait for their instant, and the most classes counted for one track.
const MAX_WAITING: usize = 200_000;
const MAX_CLASSES: usize = 8;
/// A track that has been away for this many seconds is no longer kept in memory.
const FORGOTTEN_AFTER: f64 = 3600.0;

/// One track at one instant.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub track: i64,
    pub position: Vec2,
    pub velocity: Vec2,
    /// Whether a detector saw it. If not, the rest is a prediction.
    pub seen: bool,
}

/// A detection that says what it is of.
pub(super) struct Description {
    pub stamp: Stamp,
    pub position: Vec2,
    pub class: Arc<str>,
    pub score: Option<f64>,
    pub size: Option<[f64; 3]>,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1.0;
    }

    fn get(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

#[derive(Default)]
struct Summary {
    last: Stamp,
    speeds: Speeds,
    size: [Mean; 3],
    /// For each class, its number of detections and their score.
    classes: BTreeMap<Arc<str>, (u64, Mean)>,
}

impl Summary {
    fn describe(&mut self, Description { class, score, size, .. }: Description) {
        for (mean, metres) in self.size.iter_mut().zip(size.into_iter().flatten()) {
            mean.add(metres);
        }
        if self.classes.len() < MAX_CLASSES || self.classes.contains_key(&class) {
            let (count, mean) = self.classes.entry(class).or_default();
            *count += 1;
            if let Some(score) = score {
                mean.add(score);
            }
        }
    }
}

/// Those of one run.
#[derive(Default)]
pub(super) struct Summaries {
    tracks: BTreeMap<i64, Summary>,
    /// Smoothed tracks come later than their detections.
    waiting: VecDeque<Description>,
}

impl Summaries {
    pub(super) fn add_detection(&mut self, description: Description) {
        if self.waiting.len() < MAX_WAITING {
            let place = self.waiting.partition_point(|other| other.stamp <= description.stamp);
            self.waiting.insert(place, description);
        }
    }

    /// Takes the instants in order, each after the detections up to it.
    pub(super) fn add_instant(&mut self, stamp: Stamp, samples: &[Sample]) {
        for Sample { track, velocity, seen, .. } in samples {
            let summary = self.tracks.entry(*track).or_default();
            summary.last = stamp;
            if *seen && velocity.norm().is_finite() {
                summary.speeds.add(velocity.norm());
            }
        }
        let due = self.waiting.partition_point(|description| description.stamp <= stamp);
        if due == 0 {
            return;
        }
        let grid = Grid::new(samples.iter().map(|sample| sample.position), 1.0);
        for description in self.waiting.drain(..due) {
            let age = stamp.since(description.stamp);
            if age > MAX_AGE {
                continue;
            }
            let mut nearest = None;
            let mut least = MAX_DISTANCE;
            grid.near(description.position, MAX_DISTANCE + MAX_SPEED * age, |index, position| {
                let Sample { track, velocity, .. } = samples[index];
                let distance = (position - velocity * age - description.position).norm();
                if distance < least {
                    least = distance;
                    nearest = Some(track);
                }
            });
            if let Some(summary) = nearest.and_then(|track| self.tracks.get_mut(&track)) {
                summary.describe(description);
            }
        }
    }

    pub(super) fn forget_old(&mut self, now: Stamp) {
        self.tracks.retain(|_, summary| now.since(summary.last) < FORGOTTEN_AFTER);
    }

    /// Brings a track's row up to date.
    pub(super) fn write(&self, db: &Connection, run: i64, track: i64) -> Result<(), Problem> {
        let Some(Summary { speeds, size, classes, .. }) = self.tracks.get(&track) else {
            return Ok(());
        };
        let rounded = |value: Option<f64>| value.map(|value| (value * 1e3).round() / 1e3);
        let commonest = classes.iter().max_by_key(|(_, (count, _))| count);
        let (class, score) =
            commonest.map_or((PERSON, None), |(class, (_, score))| (class, score.get()));
        let [length, width, height] = size.map(|mean| rounded(mean.get()));
        let [p50, p85, p95, max] =
            [0.5, 0.85, 0.95, 1.0].map(|share| rounded(speeds.quantile(share)));
        let score = rounded(score);
        let mean = rounded(speeds.mean());
        db.prepare_cached(
            "UPDATE tracks SET class = ?, class_score = ?, length = ?, width = ?, height = ?,
             speed_mean = ?, speed_p50 = ?, speed_p85 = ?, speed_p95 = ?, speed_max = ?
             WHERE run = ? AND id = ?",
        )?
        .execute(params![
            class, score, length, width, height, mean, p50, p85, p95, max, run, track
        ])?;
        Ok(())
    }
}

/// Works out the summaries of all the runs in a file of format 1. That kept no classes or scores,
/// but its clusters are all of what a LiDAR took for pedestrians.
pub(super) fn fill_in(db: &Connection) -> Result<(), Problem> {
    let mut runs = db.prepare("SELECT id FROM runs")?;
    let mut observations = db.prepare(
        "SELECT time_ns, track, x, y, vx, vy, seen FROM observations
         WHERE run = ? AND x + y + vx + vy NOTNULL ORDER BY time_ns",
    )?;
    let mut clusters = db.prepare(
        "SELECT time_ns, x, y, length, width, height FROM detections
         WHERE run = ? AND x + y + length + width + height NOTNULL ORDER BY time_ns",
    )?;
    let class: Arc<str> = Class::Pedestrian.name().into();
    for run in runs.query_map([], |row| row.get(0))?.collect::<Result<Vec<i64>, _>>()? {
        let samples = observations.query_map([run], |row| {
            let (time, track, x, y, vx, vy, seen) = row.try_into()?;
            Ok((
                Stamp(time),
                Sample { track, position: Vec2::new(x, y), velocity: Vec2::new(vx, vy), seen },
            ))
        })?;
        let descriptions = clusters.query_map([run], |row| {
            let (time, x, y, length, width, height) = row.try_into()?;
            let position = Vec2::new(x, y);
            let size = Some([length, width, height]);
            Ok(Description {
                stamp: Stamp(time),
                position,
                class: class.clone(),
                score: None,
                size,
            })
        })?;
        let mut samples = samples.peekable();
        let mut descriptions = descriptions.peekable();
        let mut summaries = Summaries::default();
        while let Some((stamp, first)) = samples.next().transpose()? {
            let mut instant = vec![first];
            while let Some(next) =
                samples.next_if(|next| matches!(next, Ok((at, _)) if *at == stamp))
            {
                let (_, sample) = next?;
                instant.push(sample);
            }
            while let Some(next) = descriptions.next_if(|n| !matches!(n, Ok(n) if n.stamp > stamp))
            {
                let next = next?;
                if stamp.since(next.stamp) <= MAX_AGE {
                    summaries.add_detection(next);
                }
            }
            summaries.add_instant(stamp, &instant);
        }
        for &track in summaries.tracks.keys() {
            summaries.write(db, run, track)?;
        }
    }
    Ok(())
}
