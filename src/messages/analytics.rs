//! The topics that carry an analysis, and its messages on each. Tuples are in wire order.

use super::common::{Header, Point, Pose, PoseStamped, Time, on_ground};
use super::marker::{self, Display};
use super::people::header;
use super::rep_155::{self, PersonMessage, Persons};
use super::{cdr, overlay, tf};
use crate::analytics::{
    Analysis, AnalyticsSettings, FollowState, Followed, Forecast, Group, Shape, Wanted,
};
use crate::engine::{EngineSettings, Report};
use crate::geometry::{Stamp, Vec2};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AnalyticsOutput {
    Followed,
    FollowStatus,
    Events,
    Counts,
    Forecasts,
    Groups,
    Paths,
    Frames,
    TrackedPersons,
    KnownPersons,
    Markers,
}

impl AnalyticsOutput {
    pub(crate) const ALL: [Self; 11] = [
        Self::Followed,
        Self::FollowStatus,
        Self::Events,
        Self::Counts,
        Self::Forecasts,
        Self::Groups,
        Self::Paths,
        Self::Frames,
        Self::TrackedPersons,
        Self::KnownPersons,
        Self::Markers,
    ];

    /// Its topic and its type.
    pub(crate) fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Followed => ("~/followed", "geometry_msgs/msg/PoseStamped"),
            Self::FollowStatus => ("~/follow_status", "people_tracker/msg/FollowStatus"),
            Self::Events => ("~/events", "people_tracker/msg/Event"),
            Self::Counts => ("~/counts", "people_tracker/msg/Counts"),
            Self::Forecasts => ("~/forecasts", "people_tracker/msg/Forecasts"),
            Self::Groups => ("~/groups", "people_tracker/msg/Groups"),
            Self::Paths => ("~/paths", "people_tracker/msg/Path"),
            Self::Frames => (tf::TOPIC, tf::TYPE),
            Self::TrackedPersons => ("/humans/persons/tracked", "hri_msgs/msg/IdsList"),
            Self::KnownPersons => ("/humans/persons/known", "hri_msgs/msg/IdsList"),
            Self::Markers => ("~/analytics_markers", marker::ARRAY_TYPE),
        }
    }

    pub(crate) fn is_offered(self, settings: &AnalyticsSettings) -> bool {
        match self {
            Self::Events | Self::Counts => !settings.areas.is_empty(),
            Self::TrackedPersons | Self::KnownPersons => settings.rep_155,
            _ => true,
        }
    }

    /// What must be worked out for the outputs that have a listener.
    pub(crate) fn wanted(is_heard: impl Fn(Self) -> bool) -> Wanted {
        let is_drawn = is_heard(Self::Markers);
        Wanted {
            forecasts: is_drawn || is_heard(Self::Forecasts),
            groups: is_drawn || is_heard(Self::Groups),
            paths: is_heard(Self::Paths),
        }
    }
}

/// Serialises analyses, one after another.
pub(crate) struct AnalyticsEncoder {
    settings: AnalyticsSettings,
    marker_lifetime: Time,
    display: Display,
    /// tf's listeners warn of a stamp that is repeated.
    frames_sent: Option<Stamp>,
    persons: Persons,
}

impl AnalyticsEncoder {
    pub(crate) fn new(settings: &AnalyticsSettings, engine: &EngineSettings) -> Self {
        Self {
            settings: settings.clone(),
            marker_lifetime: marker::lifetime(engine.frequency),
            display: Display::default(),
            frames_sent: None,
            persons: Persons::default(),
        }
    }

    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    pub(crate) fn configure(&mut self, settings: &AnalyticsSettings, engine: &EngineSettings) {
        self.settings = settings.clone();
        self.marker_lifetime = marker::lifetime(engine.frequency);
    }

    /// The messages that one analysis puts on one output.
    pub(crate) fn encode(
        &mut self,
        output: AnalyticsOutput,
        report: &Report,
        analysis: &Analysis,
    ) -> Vec<Vec<u8>> {
        use AnalyticsOutput::*;
        let header = header(report);
        let turn = -report.target().yaw;
        let point = |place: Vec2| -> Point { report.to_target(place).push(report.floor).into() };
        match output {
            Followed => Vec::from_iter(placed(analysis).map(|followed| {
                let pose = Pose::upright(point(followed.position), followed.heading + turn);
                cdr::encode(&PoseStamped { header, pose })
            })),
            FollowStatus => vec![follow_status(header, analysis.followed.as_ref())],
            Events => Vec::from_iter(analysis.events.iter().map(|event| {
                let header = Header::new(event.stamp, &report.frame);
                let uuid = event.uuid.to_string();
                cdr::encode(&(
                    header,
                    event.id,
                    uuid,
                    event.kind.name(),
                    &*event.name,
                    event.dwell.unwrap_or(0.0),
                ))
            })),
            Counts => vec![self.counts(header, analysis)],
            Forecasts => vec![self.forecasts(report, analysis)],
            Groups => vec![groups(report, &analysis.groups)],
            Paths => Vec::from_iter(analysis.paths.iter().map(|path| {
                let (stamps, positions): (Vec<Time>, Vec<Point>) = path
                    .points
                    .iter()
                    .map(|&(stamp, place)| (Time::from(stamp), point(place)))
                    .unzip();
                let name = path.name.as_deref().unwrap_or_default();
                cdr::encode(&(&header, path.id, path.uuid.to_string(), name, stamps, positions))
            })),
            Frames => Vec::from_iter(self.frames(report, analysis)),
            TrackedPersons => vec![cdr::encode(&(header, rep_155::tracked(report)))],
            KnownPersons => vec![cdr::encode(&(header, self.persons.known(report)))],
            Markers => {
                let markers = overlay::draw(report, analysis, &self.settings, self.marker_lifetime);
                vec![cdr::encode(&self.display.replace(&header, markers))]
            }
        }
    }

    fn counts(&self, header: Header, analysis: &Analysis) -> Vec<u8> {
        let mut zones = Vec::new();
        let mut lines = Vec::new();
        for (area, count) in self.settings.areas.iter().zip(&analysis.counts.areas) {
            let totals = [count.totals.inward, count.totals.outward];
            let common = (&*area.name, count.is_known, count.unknown_for, totals);
            match area.shape {
                Shape::Zone(_) => zones.push((
                    common,
                    count.occupants.iter().copied().unzip::<_, _, Vec<_>, Vec<_>>(),
                )),
                Shape::Line(_) => lines.push(common),
            }
        }
        cdr::encode(&(header, Time::from(analysis.counts.since), zones, lines))
    }

    fn forecasts(&self, report: &Report, analysis: &Analysis) -> Vec<u8> {
        let times = self.settings.forecast_times();
        let rotation = report.target().rotation();
        let one = |forecast: &Forecast| {
            let mut positions = Vec::<Point>::new();
            let mut covariances = Vec::<f64>::new();
            for (place, spread) in times.iter().map(|&seconds| forecast.at(seconds)) {
                positions.push(report.to_target(place).push(report.floor).into());
                covariances.extend(&(rotation.transpose() * spread * rotation));
            }
            let closest =
                forecast.closest_approach(&analysis.robot, self.settings.forecast_horizon);
            let closest = (closest.distance, closest.seconds);
            (forecast.id, forecast.uuid.to_string(), positions, covariances, closest)
        };
        cdr::encode(&(header(report), &times, Vec::from_iter(analysis.forecasts.iter().map(one))))
    }

    /// They hang from the fixed frame, so that they do not ride along with the robot.
    fn frames(&mut self, report: &Report, analysis: &Analysis) -> Option<Vec<u8>> {
        let settings = &self.settings;
        let height = report.floor + report.from_fixed.inverse().translation.z;
        let frame = |name: String, place: Vec2, heading: f64, raised: f64| {
            (
                Header::new(report.stamp, &report.fixed_frame),
                name,
                Pose::upright(place.push(height + raised).into(), heading),
            )
        };
        let followed = placed(analysis)
            .map(|one| frame(settings.followed_frame.clone(), one.position, one.heading, 0.0));
        let people =
            if settings.person_frames || settings.rep_155 { &report.people[..] } else { &[] };
        let people = report.in_fixed_frame(people).map(|(person, state)| {
            frame(
                format!("person_{}", rep_155::name(person.id)),
                state.position(),
                person.heading() + report.target().yaw,
                if settings.rep_155 { rep_155::HEAD_HEIGHT } else { 0.0 },
            )
        });
        let all: Vec<_> = followed.into_iter().chain(people).collect();
        let is_new =
            !all.is_empty() && self.frames_sent.replace(report.stamp) != Some(report.stamp);
        is_new.then(|| cdr::encode(&all))
    }

    /// What REP 155 puts on each person's own topics.
    pub(crate) fn person_messages(&mut self, report: &Report) -> Vec<PersonMessage> {
        if self.settings.rep_155 { self.persons.messages(report) } else { Vec::new() }
    }
}

/// The followed person, unless they are lost. Silence is what stops whatever drives after them.
fn placed(analysis: &Analysis) -> Option<&Followed> {
    analysis.followed.as_ref().filter(|followed| followed.state != FollowState::Lost)
}

fn follow_status(header: Header, followed: Option<&Followed>) -> Vec<u8> {
    let status = followed.map_or(("idle", 0, String::new(), Time::default()), |followed| {
        let unseen_for = Stamp(0).plus(followed.unseen_for).into();
        (followed.state.name(), followed.id, followed.uuid.to_string(), unseen_for)
    });
    cdr::encode(&(header, status))
}

fn groups(report: &Report, groups: &[Group]) -> Vec<u8> {
    let one = |group: &Group| {
        let members = || group.members.iter().map(|&index| &report.people[index]);
        let share = 1.0 / group.members.len() as f64;
        let (ids, uuids): (Vec<_>, Vec<_>) =
            members().map(|person| (person.id, person.uuid.to_string())).unzip();
        let centre: Vec2 = members().map(|person| person.position * share).sum();
        let velocity = members().map(|person| person.velocity * share).sum();
        (group.id, ids, uuids, Point::from(centre.push(report.floor)), on_ground(velocity))
    };
    cdr::encode(&(header(report), Vec::from_iter(groups.iter().map(one))))
}
