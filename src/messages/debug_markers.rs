//! The tracker's reasoning drawn for RViz: predictions, gates, and accepted and rejected pairs.

use std::f64::consts::TAU;

use super::cdr;
use super::common::{Header, Point, on_ground};
use super::marker::{Colour, LIFETIME, LINE_LIST, Marker};
use crate::geometry::{Pose2, Stamp, Vec2};
use crate::tracking::Trace;

pub(crate) const TYPE: &str = super::marker::ARRAY_TYPE;
const GATE_SIDES: u32 = 24;

fn cross(centre: &[f64; 2]) -> [Point; 4] {
    [(-0.08, 0.0), (0.08, 0.0), (0.0, -0.08), (0.0, 0.08)]
        .map(|(x, y)| [centre[0] + x, centre[1] + y, 0.0])
}

/// One message's markers, in the fixed frame. They replace those of the same detector's last.
pub(crate) fn encode(trace: &Trace, stamp: Stamp, fixed_frame: &str) -> Vec<u8> {
    let lines = |ns: &'static str, colour: Colour, points: Vec<Point>| Marker {
        header: Header::new(stamp, fixed_frame),
        ns,
        id: trace.detector as i32,
        kind: LINE_LIST,
        scale: [0.015; 3],
        colour,
        lifetime: LIFETIME,
        points,
        ..Marker::default()
    };
    let gates = trace.predictions.iter().flat_map(|prediction| {
        let [x, y] = prediction.position;
        let [long, short, angle] = prediction.gate;
        (0..GATE_SIDES).flat_map(|side| [side, side + 1]).map(move |corner| {
            let (sin, cos) = (TAU * f64::from(corner) / f64::from(GATE_SIDES)).sin_cos();
            on_ground(Pose2::new(x, y, angle).place(Vec2::new(long * cos, short * sin)))
        })
    });
    let innovations = |accepted: bool| {
        let pairs = trace.pairs.iter().filter(|pair| pair.accepted == accepted);
        let ends = pairs.flat_map(|p| {
            [trace.predictions[p.prediction].position, trace.detections[p.detection]]
        });
        ends.map(|[x, y]| [x, y, 0.0]).collect()
    };
    let predictions = trace.predictions.iter().flat_map(|prediction| cross(&prediction.position));
    cdr::encode(&vec![
        lines(
            "detections",
            [1.0, 1.0, 1.0, 1.0],
            trace.detections.iter().flat_map(cross).collect(),
        ),
        lines("predictions", [0.3, 0.7, 0.9, 1.0], predictions.collect()),
        lines("gates", [0.3, 0.7, 0.9, 0.5], gates.collect()),
        lines("accepted", [0.0, 0.8, 0.4, 1.0], innovations(true)),
        lines("rejected", [0.9, 0.3, 0.0, 1.0], innovations(false)),
    ])
}
