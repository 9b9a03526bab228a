//! A stretch of one run, gathered in memory and then written in one transaction.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Problem;
use super::ledger::{Cursor, Ledger};
use super::summaries::{Description, Sample, Summaries};
use crate::engine::Report;
use crate::eval::Event;
use crate::geometry::{Mat2, Pose2, Stamp, Vec2};
use crate::tracking::{Cluster, DetectionSet};

/// What a run was made from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunInfo {
    /// The recording; none for the node.
    pub input: Option<PathBuf>,
    /// Every setting in force, as YAML.
    pub config: String,
    pub detectors: Vec<String>,
    /// The frame to store positions in, if that is not the fixed frame.
    pub frame: Option<String>,
    /// The node's full name.
    #[serde(default)]
    pub node: Option<String>,
    /// The names of its zones and lines.
    #[serde(default)]
    pub areas: Vec<String>,
    #[serde(skip)]
    pub is_counts_only: bool,
    /// The age at which paths are deleted.
    #[serde(skip)]
    pub days: Option<f64>,
}

struct Observation {
    stamp: Stamp,
    track: i64,
    position: Vec2,
    velocity: Vec2,
    /// Of the position.
    covariance: Mat2,
    existence: f64,
    seen: bool,
}

/// One report's stamp, and where the target frame was then.
struct Instant {
    stamp: Stamp,
    target: Pose2,
}

struct Detection {
    stamp: Stamp,
    detector: usize,
    position: Vec2,
    cluster: Option<Cluster>,
}

struct Span {
    uuid: Uuid,
    name: Option<Arc<str>>,
    first: Stamp,
    last: Stamp,
}

#[derive(Default)]
pub(super) struct Rows {
    pub run: Arc<RunInfo>,
    pub ledger: Ledger,
    instants: Vec<Instant>,
    tracks: BTreeMap<i64, Span>,
    observations: Vec<Observation>,
    events: Vec<(Stamp, Event)>,
    detections: Vec<Detection>,
    /// Those of the detections that have a class, until they are summarised.
    descriptions: Vec<Description>,
}

impl Rows {
    pub(super) fn new(run: Arc<RunInfo>) -> Self {
        Self { run, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.bulk() + self.ledger.passages.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bulk() == 0 && self.ledger.is_empty()
    }

    /// The number of rows outside the ledger.
    pub(super) fn bulk(&self) -> usize {
        self.instants.len() + self.observations.len() + self.events.len() + self.detections.len()
    }

    /// Gives up all but the ledger, and books the loss there. Returns the number of rows.
    pub(super) fn shed(&mut self) -> usize {
        let count = self.bulk();
        let mut ledger = std::mem::take(&mut self.ledger);
        if let (Some(first), Some(last)) = (self.instants.first(), self.instants.last()) {
            ledger.lost_rows.add(count, first.stamp, last.stamp);
        }
        *self = Self { ledger, ..Self::new(self.run.clone()) };
        count
    }

    /// `pose` is where the run's frame lies in the fixed frame.
    pub(super) fn add_report(&mut self, report: &Report, pose: Pose2) {
        let stamp = report.stamp;
        let target = report.target();
        let target = Pose2 { position: pose.unplace(target.position), yaw: target.yaw - pose.yaw };
        let turn = pose.rotation().transpose();
        let shift = pose.unplace(Vec2::zeros());
        // As in tracks.csv, the last report with a stamp stands for that instant.
        if self.instants.pop_if(|last| last.stamp == stamp).is_some() {
            while self.observations.pop_if(|last| last.stamp == stamp).is_some() {}
        }
        self.instants.push(Instant { stamp, target });
        for (person, state) in report.in_fixed_frame(&report.people) {
            let state = state.moved(&turn, shift);
            let track = person.id as i64;
            self.observations.push(Observation {
                stamp,
                track,
                position: state.position(),
                velocity: state.velocity(),
                covariance: state.position_covariance(),
                existence: person.existence,
                seen: !person.seen_by.is_empty(),
            });
            let new = Span { uuid: person.uuid, name: None, first: stamp, last: stamp };
            let span = self.tracks.entry(track).or_insert(new);
            span.last = stamp;
            span.name.clone_from(&person.name);
        }
    }

    pub(super) fn add_events(&mut self, stamp: Stamp, events: Vec<Event>) {
        self.events.extend(events.into_iter().map(|event| (stamp, event)));
    }

    pub(super) fn add_set(&mut self, set: &DetectionSet, pose: Pose2) {
        let DetectionSet { stamp, detector, .. } = *set;
        for seen in &set.detections {
            let position = pose.unplace(seen.position);
            self.detections.push(Detection { stamp, detector, position, cluster: seen.cluster });
            if let Some(class) = seen.class.clone() {
                let size = seen.cluster.map(|cluster| cluster.size.map(f64::from));
                self.descriptions.push(Description {
                    class,
                    stamp,
                    position,
                    score: seen.score,
                    size,
                });
            }
        }
    }

    /// Adds the rows to the summaries of their run.
    pub(super) fn summarise(&mut self, summaries: &mut Summaries) {
        if let Some(first) = self.instants.first() {
            summaries.forget_old(first.stamp);
        }
        for description in self.descriptions.drain(..) {
            summaries.add_detection(description);
        }
        let sample = |&Observation { track, position, velocity, seen, .. }: &Observation| Sample {
            track,
            position,
            velocity,
            seen,
        };
        let mut rest = &self.observations[..];
        for Instant { stamp, .. } in &self.instants {
            let (now, later) = rest.split_at(rest.partition_point(|row| row.stamp <= *stamp));
            summaries.add_instant(*stamp, &now.iter().map(sample).collect::<Vec<_>>());
            rest = later;
        }
    }

    /// Adds the rows to the cursor's run, or to a new one. Returns the run's id.
    pub(super) fn write(
        &self,
        db: &mut Connection,
        cursor: Cursor,
        summaries: &Summaries,
    ) -> Result<i64, Problem> {
        let change = db.transaction()?;
        let run = self.ledger.write(&change, &self.run, cursor)?;
        self.insert_tracks(&change, run)?;
        for &track in self.tracks.keys() {
            summaries.write(&change, run, track)?;
        }
        self.insert_detections(&change, run)?;
        change.commit()?;
        Ok(run)
    }

    fn insert_tracks(&self, db: &Connection, run: i64) -> Result<(), Problem> {
        if let Some(first) = self.instants.first() {
            // The last write may have ended on an earlier report with this stamp.
            let mut stale =
                db.prepare_cached("DELETE FROM observations WHERE run = ? AND time_ns = ?")?;
            stale.execute([run, first.stamp.0])?;
        }
        let mut insert = db.prepare_cached("REPLACE INTO instants VALUES (?, ?, ?, ?, ?)")?;
        for Instant { stamp, target } in &self.instants {
            insert.execute(params![
                run,
                stamp.0,
                target.position.x,
                target.position.y,
                target.yaw
            ])?;
        }
        let mut insert = db.prepare_cached(
            "INSERT INTO tracks (run, id, uuid, name, first_ns, last_ns)
             VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
             SET last_ns = excluded.last_ns, name = coalesce(excluded.name, name)",
        )?;
        for (id, Span { uuid, name, first, last }) in &self.tracks {
            insert.execute(params![run, id, uuid.to_string(), name.as_deref(), first.0, last.0])?;
        }
        let mut insert = db.prepare_cached(
            "REPLACE INTO observations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        )?;
        for row in &self.observations {
            insert.execute((
                run,
                row.stamp.0,
                row.track,
                row.position.x,
                row.position.y,
                row.velocity.x,
                row.velocity.y,
                row.covariance.m11,
                row.covariance.m12,
                row.covariance.m22,
                row.existence,
                row.seen,
            ))?;
        }
        let mut insert = db.prepare_cached("INSERT INTO events VALUES (?, ?, ?, ?, ?)")?;
        for (stamp, Event { id, kind, reason }) in &self.events {
            insert.execute(params![run, stamp.0, *id as i64, kind, reason])?;
        }
        Ok(())
    }

    fn insert_detections(&self, db: &Connection, run: i64) -> Result<(), Problem> {
        let mut insert =
            db.prepare_cached("INSERT INTO detections VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
        for Detection { stamp, detector, position, cluster } in &self.detections {
            let [length, width, height] = [0, 1, 2]
                .map(|axis| cluster.map(|c| (f64::from(c.size[axis]) * 1e3).round() / 1e3));
            let points = cluster.map(|cluster| cluster.points);
            insert.execute((
                run,
                stamp.0,
                *detector as i64,
                position.x,
                position.y,
                length,
                width,
                height,
                points,
            ))?;
        }
        Ok(())
    }
}
