//! The messages that detectors send positions in, as sightings.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::cdr::{self, DecodeError};
use super::common::{Header, Point, PoseArray, PoseStamped};
use super::cursor::Cursor;
use super::people::People;
use crate::boxes::normalise;
use crate::pipeline::{SensorDetection, SensorDetections};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    PoseArray,
    People,
    PositionMeasurements,
    PoseStamped,
    PointStamped,
    /// This package's own, which carries all of a sighting.
    Detections,
}

impl Format {
    pub(crate) fn types(self) -> &'static [&'static str] {
        match self {
            Self::PoseArray => &["geometry_msgs/msg/PoseArray"],
            Self::People => &["people_msgs/msg/People"],
            Self::PositionMeasurements => &["people_msgs/msg/PositionMeasurementArray"],
            Self::PoseStamped => &["geometry_msgs/msg/PoseStamped"],
            Self::PointStamped => &["geometry_msgs/msg/PointStamped"],
            Self::Detections => &["people_tracker/msg/Detections"],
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

/// Detections as [`Format::Detections`].
pub(crate) fn encode(sightings: &SensorDetections) -> Vec<u8> {
    let detection = |person: &SensorDetection| Detection {
        position: person.position.into(),
        score: person.score.into_iter().collect(),
        covariance: person.covariance.iter().flatten().copied().collect(),
        name: person.name.clone().unwrap_or_default(),
        appearance: person.appearance.as_deref().unwrap_or_default().into(),
    };
    let detections: Vec<Detection> = sightings.people.iter().map(detection).collect();
    cdr::encode(&(Header::new(sightings.stamp, &sightings.frame), detections))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]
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
            let mut bytes = encode(&sent);
            prop_assert_eq!(format!("{:?}", Format::Detections.decode(&bytes).unwrap()), format!("{sent:?}"));
            prop_assert!(Format::Detections.decode(&bytes[..place.index(bytes.len())]).is_err());
            *place.get_mut(&mut bytes) = byte;
            for format in [Format::PoseArray, Format::People, Format::PositionMeasurements, Format::Detections] {
                prop_assert!(format.decode(&bytes).map_or(0, |seen| seen.people.len()) < bytes.len());
            }
        }
    }
}
