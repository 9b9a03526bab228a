//! The markers that show a scan, and what the detector makes of it.

use crate::engine::SensorDetection;
use crate::geometry::{Stamp, Vec2};
use crate::laser::{Finder, Findings, logistic};
use crate::messages::cdr;
use crate::messages::common::{Header, on_ground};
use crate::messages::marker::{self, Colour, Marker};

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
