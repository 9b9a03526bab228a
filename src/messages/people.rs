//! people_msgs, and this package's own messages. Fields are in wire order.

use serde::{Deserialize, Serialize};

use super::common::{Header, Point, Pose, Time, on_ground};
use crate::engine::{self, Report};
use crate::geometry::Stamp;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Person {
    pub name: String,
    pub position: Point,
    pub velocity: Point,
    pub reliability: f64,
    pub tagnames: Vec<String>,
    pub tags: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct People {
    pub header: Header,
    pub people: Vec<Person>,
}

#[derive(Debug, Serialize)]
pub(crate) struct PeopleTracker {
    header: Header,
    uuids: Vec<String>,
    poses: Vec<Pose>,
    velocities: Vec<Point>,
    distances: Vec<f64>,
    angles: Vec<f64>,
    min_distance: f64,
    min_distance_angle: f64,
}

#[derive(Debug, Serialize)]
struct Track<'a> {
    id: u64,
    uuid: String,
    name: &'a str,
    pose: Pose,
    velocity: Point,
    covariance: [[f64; 4]; 4],
    existence: f64,
    age: Time,
    unseen_for: Time,
    seen: bool,
    detectors: Vec<&'a str>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Tracks<'a> {
    header: Header,
    tracks: Vec<Track<'a>>,
}

pub(crate) fn header(report: &Report) -> Header {
    Header::new(report.stamp, &report.frame)
}

pub(crate) fn pose(person: &engine::Person, report: &Report) -> Pose {
    Pose::upright(person.position.push(report.floor).into(), person.heading())
}

impl People {
    pub(crate) fn new(report: &Report) -> Self {
        let person = |person: &engine::Person| Person {
            name: person.label(),
            position: pose(person, report).position,
            velocity: on_ground(person.velocity),
            reliability: person.existence,
            tagnames: vec!["uuid".into()],
            tags: vec![person.uuid.to_string()],
        };
        Self { header: header(report), people: report.people.iter().map(person).collect() }
    }
}

impl PeopleTracker {
    pub(crate) fn new(report: &Report) -> Self {
        let people = || report.people.iter();
        Self {
            header: header(report),
            uuids: people().map(engine::Person::label).collect(),
            poses: people().map(|person| pose(person, report)).collect(),
            velocities: people().map(|person| on_ground(person.velocity)).collect(),
            distances: people().map(|person| person.distance()).collect(),
            angles: people().map(|person| person.angle()).collect(),
            // Zero would tell a robot that someone is touching it.
            min_distance: report.closest().map_or(f64::INFINITY, |person| person.distance()),
            min_distance_angle: report.closest().map_or(0.0, |person| person.angle()),
        }
    }
}

impl<'a> Tracks<'a> {
    pub(crate) fn new(
        report: &Report,
        people: &'a [engine::Person],
        detector_names: &'a [String],
    ) -> Self {
        let duration = |seconds: f64| Time::from(Stamp(0).plus(seconds));
        let track = |person: &'a engine::Person| Track {
            id: person.id,
            uuid: person.uuid.to_string(),
            name: person.name.as_deref().unwrap_or_default(),
            pose: pose(person, report),
            velocity: on_ground(person.velocity),
            covariance: person.covariance.into(),
            existence: person.existence,
            age: duration(person.age),
            unseen_for: duration(person.unseen_for),
            seen: !person.seen_by.is_empty(),
            detectors: person.seen_by.iter().map(|&index| detector_names[index].as_str()).collect(),
        };
        Self { header: header(report), tracks: people.iter().map(track).collect() }
    }
}
