//! The ways to say whom to follow.

use crate::engine::{Person, Report};
use crate::geometry::{Vec2, wrap_angle};

/// Someone is ahead within this many degrees to either side.
const AHEAD: f64 = 60.0;
/// A click must be within this many metres of a person.
const CLICK: f64 = 1.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    NearestAhead,
    /// By uuid, id or name.
    Called(String),
    /// A place in the fixed frame.
    At(Vec2),
}

impl Choice {
    /// An empty text means the nearest ahead.
    pub fn from_text(text: &str) -> Self {
        match text.trim() {
            "" => Self::NearestAhead,
            text => Self::Called(text.into()),
        }
    }

    pub(in crate::analytics) fn find<'a>(&self, report: &'a Report) -> Result<&'a Person, String> {
        let nearest = |to: Vec2, is_within: &dyn Fn(Vec2) -> bool| {
            let offsets = report
                .in_fixed_frame(&report.people)
                .map(|(person, state)| (person, state.position() - to));
            let within = offsets.filter(|(_, offset)| is_within(*offset));
            within.min_by(|a, b| a.1.norm().total_cmp(&b.1.norm())).map(|(person, _)| person)
        };
        match self {
            Self::NearestAhead => {
                let is_ahead = |to: Vec2| {
                    wrap_angle(to.y.atan2(to.x) - report.robot.yaw).abs() <= AHEAD.to_radians()
                };
                nearest(report.robot.position, &is_ahead)
                    .ok_or_else(|| format!("nobody is tracked within {AHEAD}° of straight ahead"))
            }
            Self::At(place) => nearest(*place, &|offset| offset.norm() <= CLICK)
                .ok_or_else(|| format!("nobody is tracked within {CLICK} m of that point")),
            Self::Called(text) => {
                let (uuid, id, people) =
                    (text.parse().ok(), text.parse().ok(), || report.people.iter());
                (people().find(|person| {
                    Some(person.uuid) == uuid || person.name.as_deref() == Some(text)
                }))
                .or_else(|| people().find(|person| Some(person.id) == id))
                .ok_or_else(|| {
                    format!("nobody who is tracked now has the uuid, id or name {text:.100}")
                })
            }
        }
    }
}
