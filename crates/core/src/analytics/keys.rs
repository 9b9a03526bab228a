//! The keys of following, forecasts, zones and lines.

use super::{AnalyticsSettings, Area, Shape};
use crate::engine::keys::{frame, optional_frame};
use crate::geometry::{Vec2, polygon};
use crate::settings::{Key, Reader};

const MAX_AREAS: usize = 200;
const MAX_CORNERS: usize = 1000;
const MAX_METRES: f64 = 1e8;
/// The least length of a line in metres, and the least area of a zone in m².
const LEAST: f64 = 0.01;

pub fn read(reader: &mut Reader) -> AnalyticsSettings {
    let default = AnalyticsSettings::default();
    let followed = reader
        .group("Following and forecasts")
        .text(("followed_frame", "the tf frame of the followed person"), &default.followed_frame);
    let settings = AnalyticsSettings {
        followed_frame: frame(reader, "followed_frame", &followed),
        forecast_horizon: reader.number(
            ("forecast_horizon", "s", "how far ahead forecasts and closest approaches look"),
            default.forecast_horizon,
            0.1..=10.0,
        ),
        forecast_step: reader.number(
            ("forecast_step", "s", "the time between the points of a forecast"),
            default.forecast_step,
            0.05..=10.0,
        ),
        person_frames: reader.flag(
            ("person_frames", "publish a tf frame for each person, such as `person_id7`"),
            default.person_frames,
        ),
        rep_155: reader.flag(
            ("rep_155", "publish those frames, and the topics under `/humans/persons`"),
            default.rep_155,
        ),
        areas: [areas(reader, "zones", zone), areas(reader, "lines", line)].concat(),
    };
    let mut names = std::collections::BTreeSet::new();
    for area in settings.areas.iter().filter(|area| !names.insert(&area.name)) {
        reader.error(&format!("lines.{}", area.name), "is the name of a zone too");
    }
    settings
}

fn areas(reader: &mut Reader, section: &str, shape: fn(&mut Reader) -> Option<Shape>) -> Vec<Area> {
    let names = reader.group("Zones and lines").children(section);
    if names.len() > MAX_AREAS {
        reader.error(section, format!("has {} entries; the limit is {MAX_AREAS}", names.len()));
        return Vec::new();
    }
    let area = |name: &String| {
        reader.within(&format!("{section}.{name}"), |reader| {
            let shape = shape(reader);
            let frame =
                optional_frame(reader, ("frame", "", "the frame that it is in", "`target_frame`"));
            Some(Area { name: name.as_str().into(), frame, shape: shape? })
        })
    };
    names.iter().filter_map(area).collect()
}

/// The points of a list that must be given; `None` if it is wrong.
fn points(reader: &mut Reader, name: &'static str, meaning: &'static str) -> Option<Vec<Vec2>> {
    let errors = reader.errors.len();
    let problem = match reader.numbers(Key { name, unit: "m", meaning, otherwise: "required" }) {
        None if reader.errors.len() > errors => return None,
        None => format!("is missing; it is {}", meaning.replace('`', "")),
        Some(numbers) if numbers.len() % 2 == 1 => "must list an x and a y for each point".into(),
        Some(numbers) if numbers.iter().any(|number| number.abs() > MAX_METRES) => {
            format!("must be within {MAX_METRES:e} m")
        }
        Some(numbers) => return Some(numbers.chunks(2).map(Vec2::from_column_slice).collect()),
    };
    reader.error(name, problem);
    None
}

fn zone(reader: &mut Reader) -> Option<Shape> {
    let mut corners =
        points(reader, "polygon", "`[x1, y1, x2, y2, ...]`, in order around the zone")?;
    // Some programs close a polygon by repeating its first corner.
    corners.dedup();
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
    let problem = match corners.len() {
        count if !(3..=MAX_CORNERS).contains(&count) => {
            format!("must have from 3 to {MAX_CORNERS} corners, not {count}")
        }
        _ if polygon::crosses_itself(&corners) => {
            "crosses itself; list its corners in order around it".into()
        }
        _ if polygon::area(&corners) < LEAST => format!("encloses less than {LEAST} m²"),
        _ => return Some(Shape::Zone(corners)),
    };
    reader.error("polygon", problem);
    None
}

fn line(reader: &mut Reader) -> Option<Shape> {
    let mut end = |name, meaning| match points(reader, name, meaning)?[..] {
        [point] => Some(point),
        _ => {
            reader.error(name, "must be one point, as [x, y]");
            None
        }
    };
    let from = end("from", "`[x, y]` of one end of the line");
    let to = end("to", "`[x, y]` of the other end. In is onto the left, looking toward it");
    let ends = [from?, to?];
    if (ends[1] - ends[0]).norm() < LEAST {
        reader.error("to", format!("must be at least {LEAST} m from the line's other end"));
    }
    Some(Shape::Line(ends))
}
