//! What a robot needs in order to take care near people: where not to drive, and how fast to go.

use std::f64::consts::TAU;

use crate::engine::{Person, Report};
use crate::geometry::{Stamp, Vec2, polygon};
use crate::settings::{Reader, settings};

/// A body is its centre, and this many points around it.
const OUTLINE_POINTS: u32 = 8;
/// No more metres of a forecast are drawn than this.
const MAX_STRETCH: f64 = 3.0;
/// The limit goes in steps of this many m/s.
const STEP: f64 = 0.05;
/// It rises only once people have been this many metres further away than is needed, for this many seconds.
const MARGIN: f64 = 0.2;
const HOLD: f64 = 1.0;

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct CautionSettings {
        /// The radius of a person in `~/cloud`.
        pub person_radius: f64 = 0.25 => number(0.05..=2.0).unit("m"),
        /// How much of each person's way ahead counts for `~/cloud` and `~/speed_limit`.
        pub look_ahead: f64 = 1.0 => number(0.0..=5.0).unit("s"),
        pub speed_limit: SpeedSettings => section(),
    }
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct SpeedSettings {
        /// Within this distance from `base_frame`, a person brings the limit to its lowest.
        pub near: f64 = 1.0 => number(0.0..=50.0).unit("m"),
        /// Beyond this there is no limit. Within it, tracks that are held back count too.
        pub far: f64 = 3.0 => number(0.1..=100.0).unit("m"),
        /// The limit at `near`, and while the tracker cannot be trusted.
        pub lowest: f64 = 0.1 => number(0.01..=10.0).unit("m/s"),
        /// The limit just within `far`. It must not be above the robot's own top speed.
        pub highest: f64 = 0.5 => number(0.01..=10.0).unit("m/s"),
    }
    then Self::check
}

impl SpeedSettings {
    fn check(&self, reader: &mut Reader) {
        if self.far <= self.near {
            reader.error("far", "must be more than near");
        }
        if self.highest < self.lowest {
            reader.error("highest", "must not be less than lowest");
        }
    }

    /// For someone at this distance. It is infinite if there is none.
    fn limit(&self, metres: f64) -> f64 {
        match (metres - self.near) / (self.far - self.near) {
            1.0.. => f64::INFINITY,
            share => {
                self.lowest + (share.max(0.0) * (self.highest - self.lowest) / STEP).floor() * STEP
            }
        }
    }
}

pub struct Caution {
    settings: CautionSettings,
    limit: f64,
    /// Since when a higher one has been allowed, and the lowest of those.
    rising: Option<(Stamp, f64)>,
}

impl Caution {
    pub fn new(settings: CautionSettings) -> Self {
        Self { limit: settings.speed_limit.lowest, rising: None, settings }
    }

    /// Those who are published, and near the robot also those in doubt. A listed fixed object is in none.
    fn people<'a>(&self, report: &'a Report) -> impl Iterator<Item = &'a Person> {
        let far = self.settings.speed_limit.far;
        let may_be_person = move |track: &&Person| track.existence > 0.0 && track.distance() < far;
        report.people.iter().chain(report.held_back.iter().filter(may_be_person))
    }

    /// From where someone is to where they are about to be.
    fn stretch(&self, person: &Person) -> Vec2 {
        (person.velocity * self.settings.look_ahead).cap_magnitude(MAX_STRETCH)
    }

    /// Points on each person and on their way ahead, in the report's frame; `None` if it cannot be trusted.
    pub fn obstacles(&self, report: &Report) -> Option<Vec<Vec2>> {
        if !report.is_trusted {
            return None;
        }
        let radius = self.settings.person_radius;
        let around = (0..OUTLINE_POINTS).map(|index| {
            let (sin, cos) = (TAU * f64::from(index) / f64::from(OUTLINE_POINTS)).sin_cos();
            Vec2::new(cos, sin) * radius
        });
        let body: Vec<Vec2> = [Vec2::zeros()].into_iter().chain(around).collect();
        let mut points = Vec::new();
        for person in self.people(report) {
            let stretch = self.stretch(person);
            let steps = (stretch.norm() / radius).round() as u32;
            for step in 0..=steps {
                let centre = person.position + stretch * f64::from(step) / f64::from(steps.max(1));
                points.extend(body.iter().map(|point| centre + point));
            }
        }
        Some(points)
    }

    /// How near anyone is about to come. The robot's own motion is left out, since the limit changes it.
    fn clearance(&self, report: &Report) -> f64 {
        let robot = report.to_target(report.robot.position);
        let closest = |person: &Person| {
            polygon::distance(&[person.position, person.position + self.stretch(person)], robot)
        };
        self.people(report).map(closest).fold(f64::INFINITY, f64::min)
    }

    /// The speed limit in m/s, which is infinite if there is none. Without a report it is the lowest.
    pub fn speed_limit(&mut self, report: Option<&Report>) -> f64 {
        let settings = &self.settings.speed_limit;
        let Some(report) = report.filter(|report| report.is_trusted && report.is_robot_placed)
        else {
            (self.limit, self.rising) = (settings.lowest, None);
            return self.limit;
        };
        let (clearance, now) = (self.clearance(report), report.steady());
        self.limit = self.limit.min(settings.limit(clearance));
        let allowed = settings.limit(clearance - MARGIN);
        let (since, least) = self.rising.unwrap_or((now, allowed));
        self.rising = (allowed > self.limit).then_some((since, least.min(allowed)));
        if let Some((_, least)) = self.rising.take_if(|_| now.since(since).abs() >= HOLD) {
            self.limit = least;
        }
        self.limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytics::testing::{assert_close, person, report, times};

    fn trusted(time: f64, people: impl IntoIterator<Item = Person>) -> Report {
        Report { is_trusted: true, is_robot_placed: true, ..report(time, people) }
    }

    fn limits(seconds: f64, scene: impl Fn(f64) -> Report) -> Vec<f64> {
        let mut caution = Caution::new(CautionSettings::default());
        times(0.0, seconds).map(|time| caution.speed_limit(Some(&scene(time)))).collect()
    }

    fn settled(place: [f64; 2], velocity: [f64; 2]) -> f64 {
        limits(2.0, |time| trusted(time, [person(1, place, velocity)]))[20]
    }

    #[test]
    fn the_limit_is_lower_the_nearer_someone_is_or_is_about_to_be() {
        let standing = [0.5, 1.8, 2.6, 3.5].map(|x| settled([x, 0.0], [0.0; 2]));
        assert!(standing.is_sorted_by(|a, b| a < b), "{standing:?}");
        assert_eq!((standing[0], standing[3]), (0.1, f64::INFINITY));
        assert!(settled([3.5, 0.0], [-1.5, 0.0]) < 0.35);
        assert_close(settled([1.8, 0.0], [1.5, 0.0]), standing[1]);
    }

    #[test]
    fn someone_who_sways_or_flickers_at_a_step_does_not_make_it_chatter() {
        for x in [1.5, 2.0, 3.0] {
            let all = limits(30.0, |time| {
                let one = person(1, [x + 0.09 * (3.0 * time).sin(), 0.0], [0.0; 2]);
                trusted(time, (time % 3.0 < 2.5).then_some(one))
            });
            assert!(all.windows(2).filter(|pair| pair[0] != pair[1]).count() <= 2, "{all:?}");
        }
    }

    #[test]
    fn without_trust_there_is_no_cloud_and_the_limit_is_the_lowest_at_once() {
        let mut caution = Caution::new(CautionSettings::default());
        let clear = trusted(0.0, []);
        assert_eq!(caution.obstacles(&clear), Some(Vec::new()));
        assert_eq!(caution.obstacles(&Report { is_trusted: false, ..clear.clone() }), None);
        let lost = Report { is_robot_placed: false, ..clear.clone() };
        for doubtful in [None, Some(&Report { is_trusted: false, ..clear }), Some(&lost)] {
            let all = times(0.0, 2.0).map(|time| caution.speed_limit(Some(&trusted(time, []))));
            assert_eq!(all.last(), Some(f64::INFINITY));
            assert_eq!(caution.speed_limit(doubtful), 0.1);
        }
    }

    #[test]
    fn the_cloud_has_each_body_its_way_ahead_and_doubtful_tracks_near_the_robot() {
        let caution = Caution::new(CautionSettings::default());
        let doubtful = |x: f64, existence| Person {
            existence,
            from_base: Vec2::new(x, 0.0),
            ..person(2, [x, 0.0], [0.0; 2])
        };
        let held_back = vec![doubtful(-1.0, 0.05), doubtful(-2.0, 0.0), doubtful(-6.0, 0.3)];
        let report = Report { held_back, ..trusted(0.0, [person(1, [5.0, 0.0], [1.0, 0.0])]) };
        let along: Vec<f64> = caution.obstacles(&report).unwrap().iter().map(|at| at.x).collect();
        assert_close(along.iter().copied().fold(0.0, f64::max), 6.25);
        assert_close(along.iter().copied().fold(0.0, f64::min), -1.25);
        assert!(
            limits(2.0, |time| Report { stamp: Stamp::from_seconds(time), ..report.clone() })[20]
                < 0.15
        );
    }
}
