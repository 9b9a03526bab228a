//! What joins the parts: which of them run, the clock, and a fresh start.

use super::testing::{assert_at, report, times, walker};
use super::*;
use crate::geometry::{Pose2, Stamp, Vec2};

fn with_everything() -> Analytics {
    let corners = [[-9.0, -9.0], [9.0, -9.0], [9.0, 9.0], [-9.0, 9.0]].map(Vec2::from);
    let zone = Area { name: "room".into(), frame: None, shape: Shape::Zone(corners.into()) };
    let mut analytics =
        Analytics::new(&AnalyticsSettings { areas: vec![zone], ..Default::default() });
    analytics.wanted = Wanted { forecasts: true, groups: true, paths: true };
    analytics
}

fn couple(time: f64) -> Report {
    report(time, [walker(1, time, 0.0), walker(2, time, 0.7)])
}

#[test]
fn forecast_times_end_at_the_horizon_even_between_steps() {
    let times = |forecast_horizon, forecast_step| {
        AnalyticsSettings { forecast_horizon, forecast_step, ..Default::default() }.forecast_times()
    };
    assert_eq!(times(1.0, 0.5), [0.0, 0.5, 1.0]);
    assert_eq!(times(1.25, 0.5), [0.0, 0.5, 1.0, 1.25]);
    assert_eq!(times(2.1, 0.3).len(), 8);
}

#[test]
fn only_what_is_wanted_is_worked_out() {
    let mut analytics = with_everything();
    let analysis = analytics.update(&couple(0.0));
    assert_eq!((analysis.forecasts.len(), analysis.groups.len()), (2, 1));
    analytics.wanted = Wanted::default();
    let mut analysis = analytics.update(&couple(0.5));
    analytics.finish(&couple(0.5), &mut analysis);
    assert!(
        analysis.forecasts.is_empty() && analysis.groups.is_empty() && analysis.paths.is_empty()
    );
}

#[test]
fn a_fresh_start_ends_paths_and_visits_and_keeps_the_totals() {
    let mut analytics = with_everything();
    analytics.follow(&couple(0.0), &Choice::Called("1".into())).unwrap();
    for time in times(0.0, 2.0) {
        analytics.update(&couple(time));
    }
    let analysis = analytics.update(&Report { epoch: 1, ..report(0.0, []) });
    assert_eq!(analysis.paths.len(), 2);
    assert_eq!(analysis.counts.areas[0].totals, Totals { inward: 2, outward: 2 });
    assert_eq!(analysis.followed.unwrap().state, FollowState::Lost);
}

#[test]
fn a_clock_that_is_set_moves_the_stamps_and_no_duration() {
    let mut analytics = with_everything();
    for time in times(0.0, 2.0) {
        analytics.update(&couple(time));
    }
    let hour = 3_600_000_000_000;
    let later = Report { stamp: Stamp::from_seconds(3602.5), clock_offset: hour, ..couple(2.5) };
    let mut analysis = analytics.update(&later);
    analytics.finish(&later, &mut analysis);
    assert_eq!(analysis.counts.areas[0].occupants, [(1, 2.5), (2, 2.5)]);
    assert_eq!((analysis.counts.since, analysis.paths[0].points[0].0), (Stamp(hour), Stamp(hour)));
}

#[test]
fn a_refused_choice_leaves_the_followed_person() {
    let mut analytics = with_everything();
    analytics.follow(&couple(0.0), &Choice::Called("2".into())).unwrap();
    assert!(analytics.follow(&couple(0.0), &Choice::Called("3".into())).is_err());
    assert_eq!(analytics.update(&couple(0.1)).followed.unwrap().id, 2);
    assert!(analytics.stop_following());
    assert!(!analytics.stop_following());
}

#[test]
fn the_robots_velocity_is_that_of_the_last_quarter_of_a_second() {
    let mut analytics = with_everything();
    let mut at = |time: f64, x: f64| {
        analytics
            .update(&Report { robot: Pose2::new(x, 0.0, 0.0), ..report(time, []) })
            .robot
            .velocity
    };
    assert_at(at(0.0, 0.0), 0.0, 0.0);
    assert_at(at(0.1, 0.3), 0.0, 0.0);
    assert_at(at(0.4, 0.2), 0.5, 0.0);
    assert_at(at(0.5, 0.9), 0.5, 0.0);
}
