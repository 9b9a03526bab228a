//! The settings of following, forecasts, zones and lines.

use std::collections::BTreeSet;

use super::counting::{Area, Shape};
use crate::geometry::{Vec2, polygon};
use crate::settings::{Key, Reader, settings};

const MAX_AREAS: usize = 200;
const MAX_CORNERS: usize = 1000;
const MAX_METRES: f64 = 1e8;
/// The least length of a line, in metres.
const MIN_LENGTH: f64 = 0.01;
/// The least area of a zone, in m².
const MIN_AREA: f64 = 0.01;

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct AnalyticsSettings {
        #[heading = "Following and forecasts"]
        /// The tf frame of the followed person.
        pub followed_frame: String = "followed_person".into() => frame(),
        /// How far ahead forecasts and closest approaches look.
        pub forecast_horizon: f64 = 3.0 => number(0.1..=10.0).unit("s"),
        /// The time between the points of a forecast.
        pub forecast_step: f64 = 0.5 => number(0.05..=10.0).unit("s"),
        /// Publish a tf frame for each person, such as `person_id7`.
        pub person_frames: bool = false => flag(),
        /// Publish those frames, and the topics under `/humans/persons`.
        pub rep_155: bool = false => flag(),

        #[heading = "Zones and lines"]
        /// The zones, and then the lines.
        pub areas: Vec<Area> => with(areas),
    }
}

impl AnalyticsSettings {
    /// The seconds ahead of each point of a published forecast, from zero to the horizon.
    pub fn forecast_times(&self) -> Vec<f64> {
        let steps = (self.forecast_horizon / self.forecast_step - 1e-6).ceil() as u32;
        let time = |step| (f64::from(step) * self.forecast_step).min(self.forecast_horizon);
        (0..=steps).map(time).collect()
    }
}

settings! {
    struct Zone {
        /// `[x1, y1, x2, y2, ...]`, in order around the zone.
        polygon: Option<Vec<Vec2>> => numbers(corners).unit("m").required(),
    }
}

settings! {
    struct Line {
        /// `[x, y]` of one end of the line.
        from: Option<Vec2> => numbers(point).unit("m").required(),
        /// `[x, y]` of the other end. In is onto the left, looking toward it.
        to: Option<Vec2> => numbers(point).unit("m").required(),
    }
}

settings! {
    /// What a zone and a line both have.
    struct Placing {
        /// The frame that it is in.
        frame: Option<String> => frame().otherwise("`target_frame`"),
    }
}

fn areas(areas: &mut Vec<Area>, _: Key, reader: &mut Reader) {
    let zones = areas_in("zones", zone, reader);
    let lines = areas_in("lines", line, reader);
    let zone_names: BTreeSet<_> = zones.iter().map(|zone| &zone.name).collect();
    for line in lines.iter().filter(|line| zone_names.contains(&line.name)) {
        reader.error(&format!("lines.{}", line.name), "is the name of a zone too");
    }
    *areas = [zones, lines].concat();
}

fn areas_in(
    section: &str,
    shape: fn(&mut Reader) -> Option<Shape>,
    reader: &mut Reader,
) -> Vec<Area> {
    let names = reader.children(section);
    if names.len() > MAX_AREAS {
        reader.error(section, format!("has {} entries; the limit is {MAX_AREAS}", names.len()));
        return Vec::new();
    }
    let area = |name: &String| {
        reader.within(&format!("{section}.{name}"), |reader| {
            let shape = shape(reader);
            let Placing { frame } = reader.read();
            Some(Area { name: name.as_str().into(), frame, shape: shape? })
        })
    };
    names.iter().filter_map(area).collect()
}

fn zone(reader: &mut Reader) -> Option<Shape> {
    reader.read::<Zone>().polygon.map(Shape::Zone)
}

fn line(reader: &mut Reader) -> Option<Shape> {
    let Line { from, to } = reader.read();
    if (to? - from?).norm() < MIN_LENGTH {
        reader.error("to", format!("must be at least {MIN_LENGTH} m from the line's other end"));
    }
    Some(Shape::Line([from?, to?]))
}

fn points(numbers: &[f64]) -> Result<Vec<Vec2>, String> {
    if !numbers.len().is_multiple_of(2) {
        return Err("must list an x and a y for each point".into());
    }
    if numbers.iter().any(|number| number.abs() > MAX_METRES) {
        return Err(format!("must be within {MAX_METRES:e} m"));
    }
    Ok(numbers.chunks(2).map(Vec2::from_column_slice).collect())
}

fn point(numbers: &[f64]) -> Result<Vec2, String> {
    match points(numbers)?[..] {
        [point] => Ok(point),
        _ => Err("must be one point, as [x, y]".into()),
    }
}

fn corners(numbers: &[f64]) -> Result<Vec<Vec2>, String> {
    let mut corners = points(numbers)?;
    corners.dedup();
    // Some programs close a polygon by repeating its first corner.
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
    if !(3..=MAX_CORNERS).contains(&corners.len()) {
        Err(format!("must have from 3 to {MAX_CORNERS} corners, not {}", corners.len()))
    } else if polygon::crosses_itself(&corners) {
        Err("crosses itself; list its corners in order around it".into())
    } else if polygon::area(&corners) < MIN_AREA {
        Err(format!("encloses less than {MIN_AREA} m²"))
    } else {
        Ok(corners)
    }
}
