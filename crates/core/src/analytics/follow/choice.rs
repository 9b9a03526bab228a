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
            within.min_by(|(_, a), (_, b)| a.norm().total_cmp(&b.norm())).map(|(person, _)| person)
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
                let uuid = text.parse().ok();
                let id = text.parse().ok();
                let by_name = report.people.iter().find(|person| {
                    Some(person.uuid) == uuid || person.name.as_deref() == Some(text)
                });
                let by_id = report.people.iter().find(|person| Some(person.id) == id);
                by_name.or(by_id).ok_or_else(|| {
                    format!("nobody who is tracked now has the uuid, id or name {text:.100}")
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytics::testing::{person, report};
    use crate::geometry::Pose2;

    fn chosen(choice: Choice, robot: Pose2) -> Option<u64> {
        let at = |id, place| person(id, place, [0.0; 2]);
        let named = Person { name: Some("1".into()), ..at(3, [0.5, 1.0]) };
        let report =
            Report { robot, ..report(0.0, [at(1, [4.0, 0.0]), at(2, [2.0, -2.0]), named]) };
        choice.find(&report).ok().map(|person| person.id)
    }

    #[test]
    fn ahead_is_within_sixty_degrees_of_the_robots_heading() {
        // The nearest is at 63°.
        assert_eq!(chosen(Choice::from_text(" "), Pose2::default()), Some(2));
        assert_eq!(chosen(Choice::NearestAhead, Pose2::new(0.0, 0.0, 0.1)), Some(3));
        assert_eq!(chosen(Choice::NearestAhead, Pose2::new(5.0, 0.0, 0.0)), None);
    }

    #[test]
    fn a_click_must_be_within_a_metre() {
        assert_eq!(chosen(Choice::At(Vec2::new(4.0, 0.9)), Pose2::default()), Some(1));
        assert_eq!(chosen(Choice::At(Vec2::new(4.0, 1.1)), Pose2::default()), None);
    }

    #[test]
    fn a_uuid_or_a_name_comes_before_an_id() {
        let called = |text| chosen(Choice::from_text(text), Pose2::default());
        assert_eq!(called("00000000-0000-0000-0000-000000000001"), Some(1));
        assert_eq!([called("1"), called(" 2 "), called("4")], [Some(3), Some(2), None]);
    }
}
