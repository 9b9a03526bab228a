//! People drawn for RViz: a stick figure, and a label, trail, velocity and uncertainty, each in a
//! namespace of its own. A track that is held back is a faint post.

use super::common::{Header, Pose, Time, on_ground};
use super::marker::{ARROW, CYLINDER, Colour, LINE_STRIP, Marker, SPHERE, TEXT};
use crate::engine::{Person, Report};
use crate::geometry::{Pose2, Vec2};
use crate::tracking::ellipse;

/// Shape, size, height of the centre, offset to the left, and colour.
type Part = (i32, [f64; 3], f64, f64, [u8; 3]);

/// The look is the original's.
const PARTS: [Part; 6] = [
    (SPHERE, [0.3, 0.3, 0.3], 1.6, 0.0, [233, 150, 122]),
    (CYLINDER, [0.35, 0.35, 0.7], 1.1, 0.0, [139, 0, 0]),
    (CYLINDER, [0.15, 0.2, 0.8], 0.4, 0.1, [0, 0, 139]),
    (CYLINDER, [0.15, 0.2, 0.8], 0.4, -0.1, [0, 0, 139]),
    (CYLINDER, [0.1, 0.1, 0.7], 1.1, 0.2, [139, 0, 0]),
    (CYLINDER, [0.1, 0.1, 0.7], 1.1, -0.2, [139, 0, 0]),
];
const TRAIL_COLOURS: [Colour; 6] = [
    [0.90, 0.62, 0.00, 1.0],
    [0.34, 0.71, 0.91, 1.0],
    [0.00, 0.62, 0.45, 1.0],
    [0.94, 0.89, 0.26, 1.0],
    [0.84, 0.37, 0.00, 1.0],
    [0.80, 0.47, 0.65, 1.0],
];

/// Markers vanish by themselves after `lifetime`, in case the node stops.
pub(crate) fn draw(report: &Report, header: &Header, lifetime: Time) -> Vec<Marker> {
    let mut markers = Vec::with_capacity(10 * report.people.len());
    let blank = |person: &Person| Marker {
        header: header.clone(),
        id: (person.id % 200_000_000) as i32,
        colour: TRAIL_COLOURS[person.id as usize % TRAIL_COLOURS.len()],
        lifetime,
        ..Marker::default()
    };
    markers.extend(report.held_back.iter().map(|track| post(track, blank(track))));
    for person in &report.people {
        let blank = blank(person);
        markers.extend(figure(person, &blank));
        markers.extend([label(person, &blank), uncertainty(person, &blank)]);
        markers.extend(velocity(person, &blank));
        markers.extend(trail(person, report, blank));
    }
    for marker in &mut markers {
        marker.pose.position[2] += report.floor;
    }
    markers
}

fn figure(person: &Person, blank: &Marker) -> impl Iterator<Item = Marker> {
    let body = Pose2 { position: person.position, yaw: person.heading() };
    let opacity = if person.seen_by.is_empty() { 0.5 } else { 1.0 };
    (0..)
        .zip(PARTS)
        .map(move |(part, (kind, scale, height, left, [r, g, b]))| Marker {
            ns: "people_tracker",
            id: 10 * blank.id + part,
            kind,
            pose: Pose::upright(body.place(Vec2::new(0.0, left)).push(height).into(), body.yaw),
            scale,
            colour: [r, g, b, 255].map(|channel| f32::from(channel) / 255.0),
            ..blank.clone()
        })
        .map(move |mut marker| {
            marker.colour[3] = opacity;
            marker
        })
}

/// A faint grey post, for a track that is held back.
fn post(track: &Person, blank: Marker) -> Marker {
    Marker {
        ns: "held_back",
        kind: CYLINDER,
        pose: Pose::upright(track.position.push(0.5).into(), 0.0),
        scale: [0.3, 0.3, 1.0],
        colour: [0.75, 0.75, 0.75, 0.3],
        ..blank
    }
}

fn label(person: &Person, blank: &Marker) -> Marker {
    Marker {
        ns: "labels",
        kind: TEXT,
        pose: Pose::upright(person.position.push(2.15).into(), 0.0),
        scale: [0.15, 0.45, 0.45],
        text: person.name.as_deref().map_or_else(|| person.id.to_string(), String::from),
        ..blank.clone()
    }
}

/// A disc that reaches two standard deviations.
fn uncertainty(person: &Person, blank: &Marker) -> Marker {
    let [long, short, angle] = ellipse(&person.covariance.fixed_view::<2, 2>(0, 0).into());
    let [r, g, b, _] = blank.colour;
    Marker {
        ns: "uncertainty",
        kind: CYLINDER,
        pose: Pose::upright(on_ground(person.position), angle),
        scale: [(4.0 * long).max(0.01), (4.0 * short).max(0.01), 0.02],
        colour: [r, g, b, 0.4],
        ..blank.clone()
    }
}

/// An arrow to where the person will be in a second.
fn velocity(person: &Person, blank: &Marker) -> Option<Marker> {
    let speed = person.velocity.norm();
    (speed > 0.0).then(|| Marker {
        ns: "velocity",
        kind: ARROW,
        pose: Pose::upright(person.position.push(0.1).into(), person.heading()),
        scale: [speed, 0.06, 0.06],
        ..blank.clone()
    })
}

fn trail(person: &Person, report: &Report, blank: Marker) -> Option<Marker> {
    let points = person.trail.iter().map(|&point| report.to_target(point));
    let points = points.chain([person.position]).map(on_ground).collect();
    (person.trail.len() > 1).then_some(Marker {
        ns: "trails",
        kind: LINE_STRIP,
        scale: [0.04; 3],
        points,
        ..blank
    })
}
