//! The messages that detectors send positions in.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::cdr::{self, DecodeError};
use super::common::{Header, Point, Pose, PoseArray, PoseStamped};
use super::cursor::Cursor;
use super::people::People;
use crate::box_tracking::normalise;
use crate::engine::{SensorDetection, SensorDetections, SensorModel};
use crate::geometry::Pose2;

/// How many entries a message of a header and a list says that it has, if they could fit in it.
pub(crate) fn announced(bytes: &[u8]) -> Option<usize> {
    let mut cursor = Cursor::new(bytes).ok()?;
    cursor.header().ok()?;
    Some(cursor.u32().ok()? as usize).filter(|&count| count < bytes.len())
}

#[derive(Deserialize)]
struct PositionMeasurement {
    header: Header,
    _detector: String,
    object_id: String,
    position: Point,
    reliability: f64,
    _covariance: [f64; 9],
    _initialization: u8,
}

#[derive(Serialize, Deserialize)]
struct Detection {
    position: Point,
    score: Vec<f64>,
    covariance: Vec<f64>,
    name: String,
    appearance: Vec<f32>,
}

/// people_tracker/SensorDetections.
#[derive(Serialize, Deserialize)]
struct Relayed {
    header: Header,
    detections: Vec<Detection>,
    ids: Vec<u64>,
    sensor_pose: Vec<Pose>,
    free_space: Vec<Point>,
    hidden: Vec<Point>,
    noise: [f64; 2],
    max_range: f64,
    detection_probability: f64,
    learn_fixed_objects: bool,
    latency: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    PoseArray,
    People,
    PositionMeasurements,
    PoseStamped,
    PointStamped,
    /// This package's own, with scores, covariances, names and appearances.
    Detections,
    /// The same, with all that the sensor's own node knows besides.
    SensorDetections,
}

impl Format {
    /// The one that a message type has.
    #[cfg(feature = "cli")]
    pub(crate) fn of(type_name: &str) -> Option<Self> {
        use Format::*;
        let all = [
            PoseArray,
            People,
            PositionMeasurements,
            PoseStamped,
            PointStamped,
            Detections,
            SensorDetections,
        ];
        all.into_iter().find(|format| format.types().contains(&type_name))
    }

    pub(crate) const fn types(self) -> &'static [&'static str] {
        match self {
            Self::PoseArray => &["geometry_msgs/msg/PoseArray"],
            Self::People => &["people_msgs/msg/People"],
            Self::PositionMeasurements => &["people_msgs/msg/PositionMeasurementArray"],
            Self::PoseStamped => &["geometry_msgs/msg/PoseStamped"],
            Self::PointStamped => &["geometry_msgs/msg/PointStamped"],
            Self::Detections => &["people_tracker/msg/Detections"],
            Self::SensorDetections => &["people_tracker/msg/SensorDetections"],
        }
    }

    /// Whether a message speaks of one person, and says nothing of the others.
    pub(crate) fn is_single(self) -> bool {
        matches!(self, Self::PoseStamped | Self::PointStamped)
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> Result<SensorDetections, DecodeError> {
        let at = |point: Point| SensorDetection::at(point.into());
        let (header, people) = match self {
            Self::PoseArray => {
                let PoseArray { header, poses } = cdr::decode(bytes)?;
                (header, poses.iter().map(|pose| at(pose.position)).collect())
            }
            Self::People => {
                let People { header, people } = cdr::decode(bytes)?;
                let named = people.into_iter().map(|person| SensorDetection {
                    name: Some(person.name),
                    score: Some(person.reliability),
                    ..at(person.position)
                });
                (header, named.collect())
            }
            Self::PositionMeasurements => {
                let (outer, people): (Header, Vec<PositionMeasurement>) = cdr::decode(bytes)?;
                // ROS's leg_detector names the frame only in each measurement.
                let inner = people.last().map(|last| last.header.clone());
                let scored = |m: &PositionMeasurement| SensorDetection {
                    score: Some(m.reliability),
                    id: SensorDetection::id_of(&m.object_id),
                    ..at(m.position)
                };
                (
                    inner.filter(|inner| !inner.frame_id.is_empty()).unwrap_or(outer),
                    people.iter().map(scored).collect(),
                )
            }
            Self::PoseStamped => {
                let PoseStamped { header, pose } = cdr::decode(bytes)?;
                (header, vec![at(pose.position)])
            }
            Self::PointStamped => {
                let (header, point): (Header, Point) = cdr::decode(bytes)?;
                (header, vec![at(point)])
            }
            Self::Detections => {
                let (header, detections): (Header, Vec<Detection>) = cdr::decode(bytes)?;
                (header, detections.into_iter().map(SensorDetection::from).collect())
            }
            Self::SensorDetections => return cdr::decode::<Relayed>(bytes).map(Into::into),
        };
        Ok(SensorDetections {
            stamp: header.stamp.into(),
            frame: header.frame_id,
            people,
            ..SensorDetections::default()
        })
    }
}

impl From<Detection> for SensorDetection {
    fn from(Detection { position, score, covariance, name, mut appearance }: Detection) -> Self {
        normalise(&mut appearance);
        Self {
            class: None,
            cluster: None,
            id: None,
            position: position.into(),
            score: score.first().copied(),
            covariance: (covariance.len() == 9).then(|| Matrix3::from_row_slice(&covariance)),
            name: Some(name),
            appearance: (!appearance.is_empty()).then(|| appearance.into()),
        }
    }
}

impl From<Relayed> for SensorDetections {
    fn from(message: Relayed) -> Self {
        let mut people: Vec<_> =
            message.detections.into_iter().map(SensorDetection::from).collect();
        for (person, id) in people.iter_mut().zip(message.ids) {
            person.id = (id != 0).then_some(id);
        }
        let is_sound = message.noise.iter().all(|noise| (1e-4..=100.0).contains(noise))
            && message.latency.abs() <= 2.0;
        let model = SensorModel {
            noise: message.noise.into(),
            max_range: Some(message.max_range).filter(|range| (0.1..=1e4).contains(range)),
            detection_probability: Some(message.detection_probability)
                .filter(|p| (0.01..=0.999).contains(p)),
            learn_fixed_objects: message.learn_fixed_objects,
            latency: message.latency,
        };
        Self {
            stamp: message.header.stamp.into(),
            frame: message.header.frame_id,
            sensor: message.sensor_pose.first().map(|pose| Pose2::of_frame(&pose.transform())),
            people,
            free_space: message.free_space.into_iter().map(Into::into).collect(),
            hidden: message.hidden.into_iter().map(Into::into).collect(),
            model: is_sound.then_some(model),
            glimpse: None,
        }
    }
}

impl From<&SensorDetection> for Detection {
    fn from(person: &SensorDetection) -> Self {
        Self {
            position: person.position.into(),
            score: person.score.into_iter().collect(),
            covariance: person.covariance.iter().flatten().copied().collect(),
            name: person.name.clone().unwrap_or_default(),
            appearance: person.appearance.as_deref().unwrap_or_default().into(),
        }
    }
}

/// A message as [`Format::Detections`], which only users' programs send.
#[cfg(test)]
pub(crate) fn encode_plain(message: &SensorDetections) -> Vec<u8> {
    let detections: Vec<Detection> = message.people.iter().map(Detection::from).collect();
    cdr::encode(&(Header::new(message.stamp, &message.frame), detections))
}

/// A message as [`Format::SensorDetections`]. `model` is sent unless it brings its own.
#[cfg_attr(not(feature = "ros"), allow(dead_code))]
pub(crate) fn encode(message: &SensorDetections, model: &SensorModel) -> Vec<u8> {
    let model = message.model.as_ref().unwrap_or(model);
    let pose = |pose: &Pose2| Pose::upright(pose.position.push(0.0).into(), pose.yaw);
    let whole = Relayed {
        header: Header::new(message.stamp, &message.frame),
        detections: message.people.iter().map(Detection::from).collect(),
        ids: message.people.iter().map(|person| person.id.unwrap_or(0)).collect(),
        sensor_pose: message.sensor.iter().map(pose).collect(),
        free_space: message.free_space.iter().map(|&place| place.into()).collect(),
        hidden: message.hidden.iter().map(|&place| place.into()).collect(),
        noise: model.noise.into(),
        max_range: model.max_range.unwrap_or(0.0),
        detection_probability: model.detection_probability.unwrap_or(0.0),
        learn_fixed_objects: model.learn_fixed_objects,
        latency: model.latency,
    };
    cdr::encode(&whole)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(300))]
        #[test]
        fn detections_survive_the_wire_and_damage_never_panics(
            (x, score, name) in (-9.0..9.0, prop::option::of(0.0..1.0), "[a-zé]{0,5}"),
            (place, byte) in (any::<prop::sample::Index>(), any::<u8>()),
        ) {
            let person = SensorDetection {
                score,
                name: Some(name),
                covariance: Some(Matrix3::identity() * x),
                appearance: Some([0.6, 0.8].into()),
                ..SensorDetection::at([x, 1.0, 2.0].into())
            };
            let sent = SensorDetections { frame: "laser".into(), people: vec![person; 2], ..SensorDetections::default() };
            let model = SensorModel { noise: [0.1, 0.2].into(), max_range: Some(9.0), detection_probability: None, learn_fixed_objects: false, latency: 0.3 };
            let mut whole = SensorDetections { sensor: Some(Pose2::new(x, 2.0, 0.0)), free_space: vec![[x, 0.0, 1.0].into()], hidden: vec![[2.0, x, 0.0].into()], model: Some(model), ..sent.clone() };
            whole.people[1].id = Some(7);
            let relayed = encode(&whole, &model);
            let mut bytes = encode_plain(&whole);
            prop_assert_eq!(format!("{:?}", Format::SensorDetections.decode(&relayed).unwrap()), format!("{whole:?}"));
            prop_assert_eq!(format!("{:?}", Format::Detections.decode(&bytes).unwrap()), format!("{sent:?}"));
            prop_assert!(Format::Detections.decode(&bytes[..place.index(bytes.len())]).is_err());
            *place.get_mut(&mut bytes) = byte;
            for format in [Format::PoseArray, Format::People, Format::PositionMeasurements, Format::Detections, Format::SensorDetections] {
                prop_assert!(format.decode(&bytes).map_or(0, |seen| seen.people.len()) < bytes.len());
            }
        }
    }
}
