//! The topics that carry a report, and its messages on each.

use super::common::{Pose, PoseArray, PoseStamped, Time};
use super::marker::{self, Display};
use super::people::{People, PeopleTracker, Tracks, header, pose};
use super::{cdr, figures};
use crate::engine::{EngineSettings, Report, Trajectory};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Positions,
    People,
    Tracks,
    HeldBack,
    PoseArray,
    Pose,
    Trajectory,
    Marker,
}

impl Output {
    /// In the order of publishing: the costliest to make comes last.
    pub(crate) const ALL: [Self; 8] = [
        Self::Positions,
        Self::People,
        Self::Tracks,
        Self::HeldBack,
        Self::PoseArray,
        Self::Pose,
        Self::Trajectory,
        Self::Marker,
    ];

    /// Its setting, default topic, type and meaning.
    fn names(self) -> [&'static str; 4] {
        match self {
            Self::Positions => [
                "positions",
                "~/positions",
                "people_tracker/msg/PeopleTracker",
                "the topic of uuids, distances and angles. `position` is the same setting",
            ],
            Self::People => [
                "people",
                "~/people",
                "people_msgs/msg/People",
                "the topic of `people_msgs/People`",
            ],
            Self::Tracks => [
                "tracks",
                "~/tracks",
                "people_tracker/msg/Tracks",
                "the topic of all that is known of each person",
            ],
            Self::HeldBack => [
                "held_back",
                "~/held_back",
                "people_tracker/msg/Tracks",
                "the topic of the tracks that are withheld",
            ],
            Self::PoseArray => [
                "pose_array",
                "~/pose_array",
                "geometry_msgs/msg/PoseArray",
                "the topic of everyone's pose",
            ],
            Self::Pose => [
                "pose",
                "~/pose",
                "geometry_msgs/msg/PoseStamped",
                "the topic of the closest person",
            ],
            Self::Trajectory => [
                "trajectory",
                "~/trajectory",
                "geometry_msgs/msg/PoseArray",
                "the topic of the paths that have ended",
            ],
            Self::Marker => [
                "marker",
                "~/marker_array",
                marker::ARRAY_TYPE,
                "the topic of the markers for RViz",
            ],
        }
    }

    /// The setting that names its topic.
    pub(crate) fn key(self) -> &'static str {
        self.names()[0]
    }

    pub(crate) fn default_topic(self) -> &'static str {
        self.names()[1]
    }

    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn type_name(self) -> &'static str {
        self.names()[2]
    }

    pub(crate) fn meaning(self) -> &'static str {
        self.names()[3]
    }
}

/// Serialises reports, one after another.
pub(crate) struct Encoder {
    detector_names: Vec<String>,
    marker_lifetime: Time,
    display: Display,
}

#[cfg_attr(not(feature = "cli"), allow(dead_code))]
impl Encoder {
    pub(crate) fn new(settings: &EngineSettings) -> Self {
        Self {
            detector_names: settings.inputs.iter().map(|input| input.name.clone()).collect(),
            marker_lifetime: marker::lifetime(settings.frequency),
            display: Display::default(),
        }
    }

    /// Takes on new settings, and still deletes the markers that it has drawn.
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    pub(crate) fn configure(&mut self, settings: &EngineSettings) {
        *self = Self { display: std::mem::take(&mut self.display), ..Self::new(settings) };
    }

    /// The messages that `report` puts on one output. Most have exactly one.
    pub(crate) fn encode(&mut self, output: Output, report: &Report) -> Vec<Vec<u8>> {
        let header = header(report);
        vec![match output {
            Output::Positions => cdr::encode(&PeopleTracker::new(report)),
            Output::People => cdr::encode(&People::new(report)),
            Output::Tracks => {
                cdr::encode(&Tracks::new(report, &report.people, &self.detector_names))
            }
            Output::HeldBack => {
                cdr::encode(&Tracks::new(report, &report.held_back, &self.detector_names))
            }
            Output::PoseArray => cdr::encode(&PoseArray {
                header,
                poses: report.people.iter().map(|person| pose(person, report)).collect(),
            }),
            Output::Pose => match report.closest() {
                Some(person) => cdr::encode(&PoseStamped { header, pose: pose(person, report) }),
                None => return Vec::new(),
            },
            Output::Trajectory => {
                return report
                    .finished
                    .iter()
                    .map(|path| cdr::encode(&trajectory(path, report)))
                    .collect();
            }
            Output::Marker => {
                let markers = figures::draw(report, &header, self.marker_lifetime);
                cdr::encode(&self.display.replace(&header, markers))
            }
        }]
    }
}

/// Each pose faces along the path.
fn trajectory(trajectory: &Trajectory, report: &Report) -> PoseArray {
    let points: Vec<_> = trajectory.path.iter().map(|&point| report.to_target(point)).collect();
    let pose = |index: usize| {
        let step = points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)];
        Pose::upright(points[index].push(report.floor).into(), step.y.atan2(step.x))
    };
    PoseArray { header: header(report), poses: (0..points.len()).map(pose).collect() }
}
