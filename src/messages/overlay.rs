//! An analysis drawn for RViz, each part in a namespace of its own.

use std::f64::consts::TAU;

use super::common::{Point, Pose, Time};
use super::marker::{Colour, LINE_LIST, Marker, TEXT};
use super::people::header;
use crate::analytics::{Analysis, AnalyticsSettings, FollowState, Shape};
use crate::engine::Report;
use crate::geometry::{Mat2, Vec2};

const BLUE: Colour = [0.34, 0.71, 0.91, 0.8];
const GREEN: Colour = [0.0, 0.8, 0.45, 1.0];
const AMBER: Colour = [0.95, 0.7, 0.0, 1.0];
const RED: Colour = [0.9, 0.2, 0.1, 1.0];
const PINK: Colour = [0.8, 0.47, 0.65, 1.0];
const GREY: Colour = [0.6, 0.6, 0.6, 1.0];
/// An ellipse of this many standard deviations holds 95 %.
const SIGMAS: f64 = 2.448;
const SIDES: u32 = 20;

/// Takes places in the fixed frame.
struct Canvas<'a> {
    report: &'a Report,
    lifetime: Time,
    markers: Vec<Marker>,
}

/// Each side of a closed outline, as its two ends.
fn sides(corners: &[Vec2]) -> Vec<Vec2> {
    corners.iter().zip(corners.iter().cycle().skip(1)).flat_map(|(a, b)| [*a, *b]).collect()
}

/// The unit circle, stretched and moved.
fn ring(centre: Vec2, stretch: Mat2) -> Vec<Vec2> {
    let angles = (0..SIDES).map(|side| TAU * f64::from(side) / f64::from(SIDES));
    sides(&Vec::from_iter(
        angles.map(|angle| centre + stretch * Vec2::new(angle.cos(), angle.sin())),
    ))
}

impl Canvas<'_> {
    fn point(&self, place: Vec2, height: f64) -> Point {
        self.report.to_target(place).push(self.report.floor + height).into()
    }

    fn add(&mut self, ns: &'static str, colour: Colour, marker: Marker) {
        let id = self.markers.last().filter(|last| last.ns == ns).map_or(0, |last| last.id + 1);
        self.markers.push(Marker {
            header: header(self.report),
            ns,
            id,
            colour,
            lifetime: self.lifetime,
            ..marker
        });
    }

    fn lines(&mut self, ns: &'static str, colour: Colour, width: f64, ends: &[Vec2]) {
        let points = ends.iter().map(|&end| self.point(end, 0.03)).collect();
        if !ends.is_empty() {
            self.add(
                ns,
                colour,
                Marker { kind: LINE_LIST, scale: [width; 3], points, ..Marker::default() },
            );
        }
    }

    fn text(
        &mut self,
        ns: &'static str,
        colour: Colour,
        (place, height): (Vec2, f64),
        text: String,
    ) {
        let pose = Pose::upright(self.point(place, height), 0.0);
        self.add(
            ns,
            colour,
            Marker { kind: TEXT, pose, scale: [0.12, 0.35, 0.35], text, ..Marker::default() },
        );
    }
}

pub(super) fn draw(
    report: &Report,
    analysis: &Analysis,
    settings: &AnalyticsSettings,
    lifetime: Time,
) -> Vec<Marker> {
    let mut canvas = Canvas { report, lifetime, markers: Vec::new() };
    if let Some(followed) = &analysis.followed {
        let colour = match followed.state {
            FollowState::Seen => GREEN,
            FollowState::Predicted => AMBER,
            FollowState::Lost => RED,
        };
        canvas.lines("followed", colour, 0.08, &ring(followed.position, Mat2::identity() * 0.55));
        canvas.text("followed", colour, (followed.position, 2.6), followed.state.name().into());
    }

    let ends = || {
        analysis
            .forecasts
            .iter()
            .map(|one| (one.at(0.0).0, one.at(settings.forecast_horizon)))
            .filter(|(now, then)| *now != then.0)
    };
    canvas.lines(
        "forecasts",
        BLUE,
        0.04,
        &Vec::from_iter(ends().flat_map(|(now, then)| [now, then.0])),
    );
    let ellipses = ends()
        .filter_map(|(_, (place, spread))| Some(ring(place, spread.cholesky()?.l() * SIGMAS)));
    canvas.lines("forecast_ellipses", BLUE, 0.015, &Vec::from_iter(ellipses.flatten()));

    let places: Vec<Vec2> =
        report.in_fixed_frame(&report.people).map(|(_, state)| state.position()).collect();
    for group in &analysis.groups {
        let members = || group.members.iter().map(|&index| places[index]);
        let centre = members().sum::<Vec2>() / group.members.len() as f64;
        let radius = members().map(|place| (place - centre).norm()).fold(0.0, f64::max) + 0.4;
        canvas.lines("groups", PINK, 0.05, &ring(centre, Mat2::identity() * radius));
        canvas.text("groups", PINK, (centre, 2.9), format!("group {}", group.id));
    }

    for (area, count) in settings.areas.iter().zip(&analysis.counts.areas) {
        let Some(pose) = count.pose else { continue };
        let points: Vec<Vec2> =
            area.shape.points().iter().map(|&point| pose.place(point)).collect();
        let middle = points.iter().sum::<Vec2>() / points.len() as f64;
        let (ns, is_busy, ends, figures) = match area.shape {
            Shape::Zone(_) => (
                "zones",
                !count.occupants.is_empty(),
                sides(&points),
                count.occupants.len().to_string(),
            ),
            Shape::Line(_) => {
                // An arrow points inward.
                let along = (points[1] - points[0]).normalize() * 0.15;
                let inward = Vec2::new(-along.y, along.x);
                let tip = middle + inward * 4.0;
                let ends = vec![
                    points[0],
                    points[1],
                    middle,
                    tip,
                    tip,
                    tip - inward + along,
                    tip,
                    tip - inward - along,
                ];
                (
                    "lines",
                    false,
                    ends,
                    format!("in {}, out {}", count.totals.inward, count.totals.outward),
                )
            }
        };
        let colour = if !count.is_known {
            GREY
        } else if is_busy {
            AMBER
        } else {
            GREEN
        };
        canvas.lines(ns, colour, 0.05, &ends);
        let figures = if count.is_known { &figures } else { "unknown" };
        canvas.text(ns, colour, (middle, 0.3), format!("{}: {figures}", area.name));
    }
    canvas.markers
}
