//! What is worked out from reports: the followed person, forecasts, groups, zones and lines, and
//! whole paths. Nothing here reaches the tracker. Positions are in the report's fixed frame.

mod caution;
mod counting;
mod follow;
mod forecast;
mod groups;
mod paths;
mod robot;
mod settings;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use caution::{Caution, CautionSettings};
pub use counting::{Area, Counts, Event, EventKind, Shape, Tally, Totals};
pub use follow::{Choice, FollowState, Followed};
pub use forecast::{Approach, Forecast, Forecaster, TERMS, WEIGHTS};
pub use groups::Group;
pub use paths::Path;
pub use robot::Robot;
pub use settings::AnalyticsSettings;

use crate::engine::Report;

/// The parts that run only while somebody wants their results.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub forecasts: bool,
    pub groups: bool,
    pub paths: bool,
}

/// All that follows from one report.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    pub followed: Option<Followed>,
    /// One for each person.
    pub forecasts: Vec<Forecast>,
    pub robot: Robot,
    pub groups: Vec<Group>,
    /// One for each of the settings' areas.
    pub counts: Counts,
    /// What has happened since the last report.
    pub events: Vec<Event>,
    pub paths: Vec<Path>,
}

/// Takes the times of paths from the steady time to the report's clock.
fn put_on_clock(paths: &mut [Path], report: &Report) {
    for (stamp, _) in paths.iter_mut().flat_map(|path| &mut path.points) {
        *stamp = stamp.shifted(report.clock_offset);
    }
}

pub struct Analytics {
    pub wanted: Wanted,
    follower: Option<follow::Follower>,
    forecaster: forecast::Forecaster,
    robot: robot::Odometer,
    grouper: groups::Grouper,
    counter: counting::Counter,
    paths: paths::Paths,
    epoch: u64,
}

impl Analytics {
    pub fn new(settings: &AnalyticsSettings) -> Self {
        Self {
            wanted: Wanted::default(),
            follower: None,
            forecaster: Forecaster::default(),
            robot: robot::Odometer::default(),
            grouper: groups::Grouper::default(),
            counter: counting::Counter::new(settings.areas.clone()),
            paths: paths::Paths::default(),
            epoch: 0,
        }
    }

    pub fn update(&mut self, report: &Report) -> Analysis {
        let mut analysis = Analysis::default();
        if std::mem::replace(&mut self.epoch, report.epoch) != report.epoch {
            // Earlier places and times can no longer be compared with these.
            self.forecaster = Forecaster::default();
            self.robot = robot::Odometer::default();
            if let Some(follower) = &mut self.follower {
                follower.restart(report);
            }
            self.grouper.forget();
            self.counter.restart(report, &mut analysis.events);
            analysis.paths = self.paths.finish();
        }
        analysis.robot = self.robot.update(report);
        analysis.followed = self.follower.as_mut().map(|follower| follower.update(report));
        analysis.counts = self.counter.update(report, &mut analysis.events);
        if self.wanted.forecasts {
            analysis.forecasts = self.forecasts(report);
        }
        if self.wanted.groups {
            analysis.groups = self.groups(report);
        } else {
            self.grouper.forget();
        }
        if self.wanted.paths {
            analysis.paths.extend(self.paths.update(report));
        } else {
            self.paths = paths::Paths::default();
        }
        put_on_clock(&mut analysis.paths, report);
        analysis
    }

    /// Adds what was still undecided when the input ended with `report`.
    pub fn finish(&mut self, report: &Report, analysis: &mut Analysis) {
        analysis.counts = self.counter.finish(report, &mut analysis.events);
        let mut paths = self.paths.finish();
        put_on_clock(&mut paths, report);
        analysis.paths.extend(paths);
    }

    pub fn forecasts(&mut self, report: &Report) -> Vec<Forecast> {
        self.forecaster.update(report)
    }

    pub fn groups(&mut self, report: &Report) -> Vec<Group> {
        self.grouper.update(report)
    }

    /// Starts to follow someone in `report`. If that is refused, whoever was followed still is.
    pub fn follow(&mut self, report: &Report, choice: &Choice) -> Result<Followed, String> {
        let follower = follow::Follower::new(report, choice.find(report)?);
        Ok(self.follower.insert(follower).update(report))
    }

    /// Returns whether anyone was followed.
    pub fn stop_following(&mut self) -> bool {
        self.follower.take().is_some()
    }

    /// Has the counts go on from an earlier run's, with the next report.
    pub fn resume_counts(&mut self, tally: Tally) {
        self.counter.resume(tally);
    }

    pub fn change_areas(&mut self, areas: Vec<Area>) {
        self.counter.configure(areas);
    }

    pub fn reset_counts(&mut self) {
        self.counter.reset();
    }
}
