//! Tracking people on the ground plane, from any number of detectors.
//!
//! Times are in seconds and positions in metres, all in one frame that stands still.

use nalgebra::Matrix3;

use super::{Error, stamp};
use crate::analytics::{self, Analysis, Analytics};
use crate::box_tracking::normalise;
use crate::config::Config;
use crate::engine::{
    self, Engine, FEW_TRACKS, MAX_DETECTIONS, Report, SensorDetection, SensorDetections,
};
use crate::formats::alignment::AlignmentFile;
use crate::formats::learnt::Access;
use crate::geometry::Pose2;

const FRAME: &str = "ground";
/// Of the events and the paths that have not been taken, only this many of the newest are kept.
const MAX_UNTAKEN: usize = 100_000;

/// One possible person, as a detector found them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// x and y.
    pub position: [f64; 2],
    /// The detector's confidence, on any scale on which more is surer.
    pub score: Option<f64>,
    /// The position's covariance, in place of the detector's configured noise.
    pub covariance: Option<[[f64; 2]; 2]>,
    /// Who this is, if the detector knows. It is passed on to the track.
    pub name: Option<String>,
    /// How the person looks, as a vector of any length; empty if that is not known.
    pub embedding: Vec<f32>,
}

impl Detection {
    /// A detection that has only a position.
    pub fn at(x: f64, y: f64) -> Self {
        Self { position: [x, y], ..Self::default() }
    }

    /// The same detection with a score.
    #[must_use]
    pub fn with_score(self, score: f64) -> Self {
        Self { score: Some(score), ..self }
    }

    fn to_engine(&self) -> SensorDetection {
        let mut embedding = self.embedding.clone();
        normalise(&mut embedding);
        let widen =
            |[[a, b], [c, d]]: [[f64; 2]; 2]| Matrix3::new(a, b, 0.0, c, d, 0.0, 0.0, 0.0, 0.0);
        SensorDetection {
            score: self.score,
            covariance: self.covariance.map(widen),
            name: self.name.clone(),
            appearance: (!embedding.is_empty()).then(|| embedding.into()),
            ..SensorDetection::at([self.position[0], self.position[1], 0.0].into())
        }
    }
}

/// One tracked person.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Person {
    /// Counts up from 1, and is never given to anyone else.
    pub id: u64,
    /// What a detector has called them.
    pub name: Option<String>,
    /// x and y.
    pub position: [f64; 2],
    /// In m/s; exactly zero at rest.
    pub velocity: [f64; 2],
    /// The direction of travel in radians, which is held at rest.
    pub heading: f64,
    /// Of x, y, vx and vy.
    pub covariance: [[f64; 4]; 4],
    /// The probability that this is a person who is still there.
    pub existence: f64,
    /// Seconds since their first detection.
    pub age: f64,
    /// Seconds since their last.
    pub unseen_for: f64,
}

impl Person {
    fn of(person: &engine::Person) -> Self {
        Self {
            id: person.id,
            name: person.name.as_deref().map(Into::into),
            position: person.position.into(),
            velocity: person.velocity.into(),
            heading: person.heading(),
            covariance: person.covariance.into(),
            existence: person.existence,
            age: person.age,
            unseen_for: person.unseen_for,
        }
    }
}

/// Someone has entered or left one of the settings' `zones`, or crossed one of their `lines`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When that became clear.
    pub time: f64,
    /// The person's.
    pub id: u64,
    /// `enter`, `leave`, `cross_in` or `cross_out`.
    pub kind: &'static str,
    /// The zone's or the line's.
    pub name: String,
}

/// The node's engine, without ROS.
///
/// ```
/// use people_tracker::ground::{Detection, GroundTracker};
///
/// let mut tracker = GroundTracker::new("detectors: {legs: {}}")?;
/// for step in 0..20 {
///     let time = f64::from(step) / 10.0;
///     tracker.update(time, "legs", &[Detection::at(time, 2.0)])?;
/// }
/// let walker = tracker.people().next().unwrap();
/// assert!((walker.velocity[0] - 1.0).abs() < 0.1);
/// # Ok::<(), people_tracker::Error>(())
/// ```
pub struct GroundTracker {
    pub(crate) engine: Engine,
    sensors: Vec<Option<Pose2>>,
    pub(crate) latest: Report,
    /// How many reports there have been.
    pub(crate) reports: u64,
    pub(crate) analytics: Analytics,
    /// Of the latest report, but with all events and paths that have not been taken.
    pub(crate) analysis: Analysis,
    warnings: Vec<String>,
    alignment_file: Option<AlignmentFile>,
}

impl GroundTracker {
    /// `settings` is YAML, as in the node's `detectors.yaml`, except that a detector needs no topic.
    ///
    /// # Errors
    /// A setting is unknown or out of range, or there is no detector.
    pub fn new(settings: &str) -> Result<Self, Error> {
        Ok(Self::from_config(
            Config::parse_without_topics(settings).map_err(Error::new)?,
            "library",
        ))
    }

    /// `run` goes into the uuids.
    pub(crate) fn from_config(config: Config, run: &str) -> Self {
        let sensors = vec![None; config.engine.inputs.len()];
        let mut engine = Engine::new(config.engine, run);
        engine.use_one_frame(FRAME);
        let Config { alignment_file, warnings, .. } = config;
        let load = |path| AlignmentFile::load(path, Access::ReadWrite, &mut engine);
        let alignment_file = alignment_file.as_deref().map(load);
        let analytics = Analytics::new(&config.analytics);
        Self {
            engine,
            sensors,
            latest: Report::default(),
            reports: 0,
            analytics,
            analysis: Analysis::default(),
            warnings,
            alignment_file,
        }
    }

    fn index(&self, detector: &str) -> Result<usize, Error> {
        let names = || self.engine.settings().inputs.iter().map(|input| input.name.as_str());
        names().position(|name| name == detector).ok_or_else(|| {
            let names = names().collect::<Vec<_>>().join(", ");
            Error::new(format!("detector must be one of {names}, not {detector:?}"))
        })
    }

    /// Says where a detector's sensor is from now on: its x, y and yaw. Until then it is at the
    /// origin. With its pose, the tracker learns where it sees and who hides whom.
    ///
    /// # Errors
    /// The settings have no such detector.
    pub fn set_sensor_pose(&mut self, detector: &str, [x, y, yaw]: [f64; 3]) -> Result<(), Error> {
        let index = self.index(detector)?;
        self.sensors[index] = Some(Pose2::new(x, y, yaw));
        Ok(())
    }

    /// Takes in everyone that one detector saw at `time`. An empty list is evidence too. A message
    /// may come late, within `late_window`. A detection that is not finite is dropped, with a warning.
    ///
    /// Among more than 100 people, [`Self::people`] may then be up to 1/30 s old, so that many
    /// detectors' messages share one list. [`Self::predict`] always gives a new one.
    ///
    /// # Errors
    /// The settings have no such detector, `time` is not finite, or there are over 10,000 detections.
    pub fn update(
        &mut self,
        time: f64,
        detector: &str,
        detections: &[Detection],
    ) -> Result<(), Error> {
        let stamp = stamp(time)?;
        let index = self.index(detector)?;
        let count = detections.len();
        if count > MAX_DETECTIONS {
            return Err(Error::new(format!(
                "{count} detections in a message; the limit is {MAX_DETECTIONS}"
            )));
        }
        let people = detections.iter().map(Detection::to_engine).collect();
        let sensor = self.sensors[index];
        let message = SensorDetections {
            stamp,
            frame: FRAME.into(),
            sensor,
            people,
            ..SensorDetections::default()
        };
        self.engine.push_stamped(index, message);
        self.step();
        Ok(())
    }

    /// Moves the clock on to `time`, so that [`Self::people`] are as predicted for then.
    ///
    /// # Errors
    /// `time` is not finite.
    pub fn predict(&mut self, time: f64) -> Result<(), Error> {
        self.engine.set_time(stamp(time)?.max(self.engine.clock()));
        self.engine.request_report();
        self.step();
        Ok(())
    }

    fn step(&mut self) {
        self.engine.fuse();
        if self.latest.people.len() > FEW_TRACKS && self.engine.clock() < self.engine.next_report()
        {
            return;
        }
        self.latest = self.engine.report().unwrap_or_default();
        self.reports += 1;
        self.engine.health.notices.clear();
        if let Some(file) = &mut self.alignment_file {
            file.keep_up(&mut self.engine);
        }
        let old = std::mem::replace(&mut self.analysis, self.analytics.update(&self.latest));
        keep_untaken(old.events, &mut self.analysis.events);
        keep_untaken(old.paths, &mut self.analysis.paths);
    }

    /// The events since the last call, oldest first.
    pub fn take_events(&mut self) -> Vec<Event> {
        let event = |analytics::Event { stamp, id, kind, name, .. }| Event {
            time: stamp.seconds(),
            id,
            kind: kind.name(),
            name: name.to_string(),
        };
        self.analysis.events.drain(..).map(event).collect()
    }

    /// Everyone at the latest time yet, in order of id.
    pub fn people(&self) -> impl ExactSizeIterator<Item = Person> {
        self.latest.people.iter().map(Person::of)
    }

    /// The tracks that are withheld, such as furniture.
    pub fn held_back(&self) -> impl ExactSizeIterator<Item = Person> {
        self.latest.held_back.iter().map(Person::of)
    }

    /// What the node would have logged since the last call: dropped input, and likely mistakes.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.drain(..).chain(self.engine.health.take_warnings()).collect()
    }
}

fn keep_untaken<T>(mut old: Vec<T>, new: &mut Vec<T>) {
    old.append(new);
    old.drain(..old.len().saturating_sub(MAX_UNTAKEN));
    *new = old;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walk(tracker: &mut GroundTracker, steps: std::ops::Range<i32>) -> Vec<u64> {
        for time in steps.map(|step| f64::from(step) / 10.0) {
            tracker.update(time, "legs", &[Detection::at(2.0, time % 100.0)]).unwrap();
        }
        tracker.people().map(|person| person.id).collect()
    }

    #[test]
    fn what_is_refused_is_named_and_changes_nothing() {
        let error = |settings| GroundTracker::new(settings).err().unwrap().to_string();
        assert!(
            error("detectors: {legs: {latncy: 1}}")
                .ends_with("the nearest is detectors.legs.latency")
        );
        assert!(error("").starts_with("detectors: must name"));
        let mut tracker = GroundTracker::new("detectors: {legs: }").unwrap();
        assert_eq!(walk(&mut tracker, 0..10), [1]);
        assert!(tracker.update(1.0, "arms", &[]).unwrap_err().to_string().contains("one of legs"));
        assert!(tracker.update(f64::NAN, "legs", &[]).is_err());
        assert_eq!((walk(&mut tracker, 10..20), tracker.take_warnings()), (vec![1], vec![]));
    }

    #[test]
    fn events_wait_until_they_are_taken() {
        let mut tracker =
            GroundTracker::new("{detectors: {legs: }, lines: {Door: {from: [0, 2], to: [4, 2]}}}")
                .unwrap();
        walk(&mut tracker, 0..50);
        let [Event { time, id: 1, kind: "cross_in", name }] = &tracker.take_events()[..] else {
            panic!()
        };
        assert!(name == "Door" && (2.0..2.6).contains(time) && tracker.take_events().is_empty());
    }

    #[test]
    fn one_old_stamp_is_dropped_and_a_lasting_jump_starts_afresh() {
        let mut tracker = GroundTracker::new("detectors: {legs: }").unwrap();
        walk(&mut tracker, 1000..1020);
        walk(&mut tracker, 5..6);
        assert_eq!(walk(&mut tracker, 1020..1030), [1]);
        assert!(tracker.take_warnings()[0].contains("stamped -101.4 s from now"));
        assert_eq!(walk(&mut tracker, 10..30), [2]);
        assert!((tracker.people().next().unwrap().velocity[1] - 1.0).abs() < 0.1);
    }
}
