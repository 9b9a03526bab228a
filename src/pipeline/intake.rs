//! One detector's messages on their way in: checked, held until tf reaches their stamp, and placed
//! in the fixed frame.

use std::collections::VecDeque;
use std::sync::Arc;

use super::frames::Frames;
use super::health::Status;
use super::input::{SensorDetection, SensorDetections};
use super::settings::PipelineSettings;
use crate::geometry::{Mat2, Pose2, Stamp, TfError, Transform, apply, frame_name};
use crate::tracking::{Detection, DetectionSet};

pub(crate) const MAX_DETECTIONS: usize = 10_000;
/// The largest coordinate, in metres. It allows for UTM and for frames at the Earth's centre.
const MAX_COORDINATE: f64 = 1e8;
const MAX_NAME_BYTES: usize = 256;
/// The most numbers in an appearance.
const MAX_APPEARANCE: usize = 16_384;
/// Messages of one detector that may wait for tf.
const MAX_WAITING: usize = 200;
/// Detections of one detector that may wait, for tf or for their turn.
const MAX_WAITING_DETECTIONS: usize = 100_000;

pub(crate) const BEHIND: &str =
    "input comes faster than it can be processed, so the oldest is dropped";

/// Leaves only what can be tracked. Returns false if the whole message must go.
pub(crate) fn screen(
    now: Stamp,
    message: &mut SensorDetections,
    min_score: Option<f64>,
    status: &mut Status,
) -> bool {
    let count = message.people.len();
    if count > MAX_DETECTIONS {
        let sentence =
            format!("dropped a message of {count} detections; the limit is {MAX_DETECTIONS}");
        status.drop(now, "dropped_too_large", 1, sentence);
        return false;
    }
    if frame_name(&message.frame).is_empty() {
        let sentence = "dropped a message with an empty frame_id; the detector must set it";
        status.drop(now, "dropped_no_frame", 1, sentence.into());
        return false;
    }
    let sane = |value: &f64| value.abs() < MAX_COORDINATE;
    if message
        .sensor
        .is_some_and(|pose| ![pose.position.x, pose.position.y, pose.yaw].iter().all(sane))
    {
        message.sensor = None;
        status.drop(
            now,
            "dropped_sensor_poses",
            1,
            "ignored a sensor pose that is not finite".into(),
        );
    }
    message.people.retain(|person| person.position.iter().all(sane));
    let valid = message.people.len();
    if valid < count {
        let sentence = format!(
            "dropped {} of {count} detections that are NaN, infinite or beyond {MAX_COORDINATE:e} m",
            count - valid
        );
        status.drop(now, "dropped_invalid", count - valid, sentence);
    }
    if let Some(min_score) = min_score {
        message.people.retain(|person| person.score.is_none_or(|score| score >= min_score));
        status.count("below_min_score", valid - message.people.len());
    }
    let is_unusable = |vector: &mut Arc<[f32]>| {
        vector.len() > MAX_APPEARANCE || !vector.iter().all(|value| value.is_finite())
    };
    let unusable =
        message.people.iter_mut().filter_map(|person| person.appearance.take_if(is_unusable));
    if let count @ 1.. = unusable.count() {
        let sentence =
            format!("ignored appearances that are not finite, or longer than {MAX_APPEARANCE}");
        status.drop(now, "dropped_appearances", count, sentence);
    }
    status.count("detections", message.people.len());
    true
}

/// One detector's messages that wait for their transform, each with its time of arrival.
#[derive(Default)]
pub(crate) struct Waiting {
    messages: VecDeque<(Stamp, SensorDetections)>,
    detections: usize,
}

impl Waiting {
    pub(crate) fn push(&mut self, now: Stamp, message: SensorDetections, status: &mut Status) {
        self.detections += message.people.len();
        self.messages.push_back((now, message));
        while self.detections > MAX_WAITING_DETECTIONS && self.pop().is_some() {
            status.drop(now, "dropped_behind", 1, BEHIND.into());
        }
    }

    fn pop(&mut self) -> Option<SensorDetections> {
        let (_, message) = self.messages.pop_front()?;
        self.detections -= message.people.len();
        Some(message)
    }

    /// The next message that can be placed. Those that have waited too long are dropped.
    pub(crate) fn next(
        &mut self,
        now: Stamp,
        detector: usize,
        frames: &Frames,
        settings: &PipelineSettings,
        status: &mut Status,
    ) -> Option<DetectionSet> {
        loop {
            let (arrival, message) = self.messages.front()?;
            let error = match frames.tf.lookup(&frames.fixed, &message.frame, message.stamp) {
                Ok(transform) => {
                    return Some(place(self.pop()?, &transform, detector, settings));
                }
                Err(error) => error,
            };
            let patient = now.since(*arrival) < settings.transform_timeout
                && self.messages.len() <= MAX_WAITING;
            if patient && error != TfError::TooOld {
                return None;
            }
            let remedy = match error {
                TfError::NotLinked => "publish that transform, or correct target_frame",
                _ => "check that tf is published, on the same clock, or raise transform_timeout",
            };
            let (from, to) = (frame_name(&message.frame), &frames.fixed);
            let sentence = format!("no transform from '{from}' to '{to}': {error}; {remedy}");
            status.drop(now, "dropped_no_transform", 1, sentence);
            self.pop();
        }
    }
}

fn place(
    message: SensorDetections,
    transform: &Transform,
    detector: usize,
    settings: &PipelineSettings,
) -> DetectionSet {
    let sensor =
        Pose2::of_sensor(&message.sensor.map_or(*transform, |own| transform * own.transform()));
    let offset = sensor.rotation() * settings.inputs[detector].offset;
    let rotation = transform.rotation.to_rotation_matrix().into_inner();
    let on_ground = |covariance| -> Option<Mat2> {
        let turned: nalgebra::Matrix3<f64> = rotation * covariance * rotation.transpose();
        let flat = turned.fixed_view::<2, 2>(0, 0) + Mat2::identity() * 1e-6;
        (flat.m11 > 0.0 && flat.determinant() > 0.0 && flat.trace() < 1e6).then_some(flat)
    };
    let detection = |person: SensorDetection| Detection {
        position: apply(transform, person.position).xy() + offset,
        cluster: person.cluster,
        score: person.score.filter(|score| score.is_finite()),
        id: person.id.or_else(|| SensorDetection::id_of(person.name.as_deref()?)),
        covariance: person.covariance.and_then(on_ground),
        name: person.name.as_deref().and_then(|name| {
            let name = name.split('\0').next()?;
            let end = (0..=MAX_NAME_BYTES).rfind(|&end| name.is_char_boundary(end))?;
            (end > 0).then(|| name[..end].into())
        }),
        appearance: person.appearance,
    };
    let detections = message.people.into_iter().map(detection).collect();
    let vacated = message.vacated.iter().map(|&at| apply(transform, at).xy() + offset).collect();
    DetectionSet { stamp: message.stamp, detector, sensor, detections, vacated }
}
