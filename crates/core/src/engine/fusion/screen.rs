//! Checking a message's detections, and placing them in the fixed frame.

use std::sync::Arc;

use crate::engine::health::{Problem, Status};
use crate::engine::input::{SensorDetection, SensorDetections};
use crate::engine::intake::{Intake, is_place};
use crate::geometry::{Mat2, Pose2, Stamp, Transform, Vec3, apply, frame_name, is_optical};
use crate::tracking::{Detection, DetectionSet};

pub const MAX_DETECTIONS: usize = 10_000;
/// The largest coordinate, in metres. It allows for UTM and for frames at the Earth's centre.
const MAX_COORDINATE: f64 = 1e8;
const MAX_NAME_BYTES: usize = 256;
/// The most numbers in an appearance.
const MAX_APPEARANCE: usize = 16_384;
/// The most places of free space in a message, and the most hidden ones.
const MAX_PLACES: usize = 1000;

/// In a sensor's own frame, nobody is nearer than this many metres.
const INSIDE: f64 = 0.05;
/// The farthest that a camera and any other sensor find people, in metres, unless `max_range` says more.
const CAMERA_REACH: f64 = 150.0;
const REACH: f64 = 300.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Screened {
    Sound,
    /// It had detections, and all of them were invalid.
    Garbled,
    /// The whole message must go.
    Dropped,
}

/// Leaves only what can be tracked.
pub(super) fn screen(
    detector: usize,
    message: &mut SensorDetections,
    intake: &Intake,
    status: &mut Status,
) -> Screened {
    let now = intake.now();
    let settings = intake.settings();
    let had_people = !message.people.is_empty();
    screen_ranges(message, settings.tracker.detectors[detector].max_range, intake, status);
    let count = message.people.len();
    if count > MAX_DETECTIONS {
        status.raise(now, Problem::TooManyDetections { count, limit: MAX_DETECTIONS });
        return Screened::Dropped;
    }
    if frame_name(&message.frame).is_empty() {
        status.raise(now, Problem::NoFrame);
        return Screened::Dropped;
    }
    message.people.retain(|person| person.position.iter().all(is_sane));
    let valid = message.people.len();
    if let dropped @ 1.. = count - valid {
        let problem = Problem::NotFinite { dropped, count, limit: MAX_COORDINATE };
        status.raise_times(now, problem, dropped);
    }
    if let Some(min_score) = settings.inputs[detector].min_score {
        message.people.retain(|person| person.score.is_none_or(|score| score >= min_score));
        status.count("below_min_score", valid - message.people.len());
    }
    screen_extras(message, now, status);
    status.count("detections", message.people.len());
    if had_people && valid == 0 { Screened::Garbled } else { Screened::Sound }
}

fn is_sane(coordinate: &f64) -> bool {
    coordinate.abs() < MAX_COORDINATE
}

/// Drops what cannot be metres from the sensor, if the message is in a sensor's frame.
fn screen_ranges(
    message: &mut SensorDetections,
    max_range: Option<f64>,
    intake: &Intake,
    status: &mut Status,
) {
    let frame = frame_name(&message.frame);
    let is_camera = is_optical(&message.frame);
    let is_mounted =
        || !is_place(frame) && intake.tf().is_mounted_below(frame, intake.fixed_frame());
    if message.sensor.is_some() || !is_camera && !is_mounted() {
        return;
    }
    let reach = max_range.unwrap_or(0.0).max(if is_camera { CAMERA_REACH } else { REACH });
    // Someone can pass under a sensor that reports in its own plane.
    let are_all_inside = message.people.iter().all(|person| person.position.norm() < INSIDE);
    let fault = |position: Vec3| match position.norm() {
        0.0 => Some("that is the sensor itself, and stands for no measurement"),
        ..INSIDE if is_camera || are_all_inside => {
            Some("that is inside the sensor; its depth may have been scaled twice")
        }
        range if range > reach && range < MAX_COORDINATE => {
            Some("that looks like millimetres or pixels; if it is metres, raise max_range")
        }
        _ if is_camera && position.z <= 0.0 => {
            Some("that is not ahead of the camera; it may be pixels, or in another frame's axes")
        }
        _ => None,
    };
    let Some((at, cause)) =
        message.people.iter().find_map(|person| Some((person.position, fault(person.position)?)))
    else {
        return;
    };
    let count = message.people.len();
    message.people.retain(|person| fault(person.position).is_none());
    let problem = Problem::NotMetres { at, frame: frame.into(), cause };
    status.raise_times(intake.now(), problem, count - message.people.len());
}

/// Drops the unusable ones among those parts of a message without which its people are still tracked.
fn screen_extras(message: &mut SensorDetections, now: Stamp, status: &mut Status) {
    let is_unsound = |pose: &mut Pose2| !pose.position.iter().chain([&pose.yaw]).all(is_sane);
    if message.sensor.take_if(is_unsound).is_some() {
        status.raise(now, Problem::BadSensorPose);
    }
    let is_unusable = |vector: &mut Arc<[f32]>| {
        vector.len() > MAX_APPEARANCE || !vector.iter().all(|value| value.is_finite())
    };
    let unusable =
        message.people.iter_mut().filter_map(|person| person.appearance.take_if(is_unusable));
    if let count @ 1.. = unusable.count() {
        status.raise_times(now, Problem::BadAppearances { limit: MAX_APPEARANCE }, count);
    }
    for places in [&mut message.free_space, &mut message.hidden] {
        let given = places.len();
        places.retain(|place| place.iter().all(is_sane));
        places.truncate(MAX_PLACES);
        if let count @ 1.. = given - places.len() {
            status.raise_times(now, Problem::BadPlaces { limit: MAX_PLACES }, count);
        }
    }
}

/// `transform` is the pose of the message's frame.
pub(super) fn place(
    message: SensorDetections,
    transform: &Transform,
    detector: usize,
) -> DetectionSet {
    let sensor =
        Pose2::of_sensor(&message.sensor.map_or(*transform, |own| transform * own.transform()));
    let rotation = transform.rotation.to_rotation_matrix().into_inner();
    let on_ground = |covariance| -> Option<Mat2> {
        let turned: nalgebra::Matrix3<f64> = rotation * covariance * rotation.transpose();
        let flat = turned.fixed_view::<2, 2>(0, 0) + Mat2::identity() * 1e-6;
        (flat.m11 > 0.0 && flat.determinant() > 0.0 && flat.trace() < 1e6).then_some(flat)
    };
    let detection = |person: SensorDetection| Detection {
        position: (rotation * person.position + transform.translation.vector).xy(),
        class: person.class,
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
    // Collecting would reuse the larger list, and copy each detection twice.
    let mut detections = Vec::with_capacity(message.people.len());
    detections.extend(message.people.into_iter().map(detection));
    let [free_space, hidden] = [message.free_space, message.hidden]
        .map(|places| places.iter().map(|&at| apply(transform, at).xy()).collect());
    DetectionSet {
        stamp: message.stamp,
        detector,
        sensor,
        detections,
        free_space,
        hidden,
        ..DetectionSet::default()
    }
}
