//! A scan and what the detector makes of it, for RViz and for the report.

use crate::engine::SensorDetection;
use crate::geometry::{Pose2, Stamp, Transform, Vec2, apply};
use crate::laser::{Finder, Findings, logistic};
use crate::messages::cdr;
use crate::messages::common::{Header, on_ground};
use crate::messages::marker::{self, Colour, Marker};
use crate::tracking::{Glimpse, Rejected};

const RETURN: Colour = [0.8, 0.8, 0.8, 1.0];
const PERSON: Colour = [0.1, 0.9, 0.3, 0.8];
const HIDDEN: Colour = [0.3, 0.5, 1.0, 0.5];

/// From a faint red for an unlikely candidate to a strong yellow for one that is nearly a person.
fn doubtful(log_odds: f64) -> Colour {
    let share = 2.0 * logistic(log_odds.min(0.0) / 2.0) as f32;
    [1.0, 0.2 + 0.7 * share, 0.1, 0.25 + 0.5 * share]
}

/// A MarkerArray. Its ids come from the laser's `frame`, so that several lasers can share a display.
pub(super) fn encode(findings: &Findings, finder: &Finder, stamp: Stamp, frame: &str) -> Vec<u8> {
    let list = |ns, kind, size, points: Vec<(Vec2, Colour)>| Marker {
        header: Header::new(stamp, frame),
        ns,
        id: SensorDetection::id_of(frame).unwrap_or_default() as i32,
        kind,
        action: if points.is_empty() { marker::DELETE } else { 0 },
        scale: [size; 3],
        colour: [1.0; 4],
        lifetime: marker::LIFETIME,
        colours: points.iter().map(|point| point.1).collect(),
        points: points.iter().map(|point| on_ground(point.0)).collect(),
        ..Marker::default()
    };
    let returns =
        findings.segments.returns.iter().map(|&beam| (findings.scan.points[beam], RETURN));
    let candidates = finder.seen().map(|(track, index)| {
        (
            findings.candidates[index].vote.centre,
            if track.evidence.is_person { PERSON } else { doubtful(track.evidence.log_odds) },
        )
    });
    cdr::encode(&vec![
        list("scan", marker::POINTS, 0.03, returns.collect()),
        list("candidates", marker::SPHERE_LIST, 0.25, candidates.collect()),
        list(
            "hidden",
            marker::SPHERE_LIST,
            0.25,
            findings.hidden.iter().map(|&place| (place, HIDDEN)).collect(),
        ),
    ])
}

/// `pose` is the laser's, which may hang upside down.
pub(super) fn glimpse(findings: &Findings, finder: &Finder, pose: &Transform) -> Glimpse {
    let level = Pose2::of_sensor(pose).transform().inv_mul(pose);
    let place = |point: Vec2| apply(&level, point.push(0.0)).xy();
    let rejected = finder.seen().filter(|(track, _)| !track.evidence.is_person);
    let rejected = rejected.map(|(track, index)| {
        let vote = &findings.candidates[index].vote;
        Rejected {
            position: place(vote.centre),
            probability: logistic(track.evidence.log_odds),
            shape: logistic(vote.shape),
            stillness: vote.past.stillness,
        }
    });
    let returns = findings.segments.returns.iter().map(|&beam| place(findings.scan.points[beam]));
    Glimpse { returns: returns.collect(), rejected: rejected.collect() }
}
