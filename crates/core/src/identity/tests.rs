//! Ids and their changes, from a tracker that is fed by hand. The robot is far away.

use super::*;
use crate::geometry::Vec2;
use crate::tracking::{Detection, DetectionSet, DetectorSettings, TrackerSettings, Verdict};

type Changes = Vec<(f64, Change)>;

fn changes(seconds: u32, scene: impl Fn(f64) -> Vec<[f64; 2]>) -> Changes {
    play(seconds, scene).0
}

/// Plays `scene` at 10 Hz. Returns each change with its time, and each last id with its y.
fn play(seconds: u32, scene: impl Fn(f64) -> Vec<[f64; 2]>) -> (Changes, Vec<(u64, f64)>) {
    let detectors = vec![DetectorSettings { noise: Vec2::repeat(0.08), ..<_>::default() }];
    let mut tracker = Tracker::new(TrackerSettings { detectors, ..<_>::default() });
    let mut registry = Registry::default();
    let (mut all, mut last) = (Vec::new(), Vec::new());
    for step in 0..10 * seconds {
        let time = f64::from(step) / 10.0;
        let stamp = Stamp::from_seconds(time);
        let detection = |place: [f64; 2]| Detection { position: place.into(), ..<_>::default() };
        let detections = scene(time).into_iter().map(detection).collect();
        tracker.update(&DetectionSet { stamp, detections, ..<_>::default() }, None);
        let estimator = tracker.estimator(stamp, stamp, |_| 0.0);
        registry.identify(&tracker, &estimator, Vec2::repeat(99.0), |_| false, stamp);
        last = registry
            .shown(&estimator)
            .map(|track| (track.id, track.estimate.position().y))
            .collect();
        all.extend(registry.take_changes().into_iter().map(|change| (time, change)));
    }
    (all, last)
}

/// Someone walks along x = 4 for four seconds, and `later` is seen from the eighth second on.
fn after_a_gap(later: impl Fn(f64) -> [f64; 2]) -> Vec<Change> {
    let scene = |time| match time {
        ..4.0 => vec![[4.0, time]],
        ..8.0 => Vec::new(),
        _ => vec![later(time)],
    };
    changes(10, scene).into_iter().map(|(_, change)| change).collect()
}

#[test]
fn someone_who_comes_out_on_their_course_continues_and_is_never_born_again() {
    let all = after_a_gap(|time| [4.0, time]);
    assert!(
        matches!(
            all[..],
            [Change::Born { id: 1 }, Change::Ended { id: 1, .. }, Change::Continues { id: 1 }]
        ),
        "{all:?}"
    );
}

#[test]
fn someone_who_comes_the_other_way_or_elsewhere_is_born() {
    for all in [after_a_gap(|time| [4.0, 16.0 - time]), after_a_gap(|time| [-8.0, time])] {
        assert_eq!(all[2], Change::Born { id: 2 });
        assert!(
            !all.iter()
                .any(|change| matches!(change, Change::Continues { .. } | Change::Merged { .. }))
        );
    }
}

#[test]
fn someone_who_is_well_off_their_course_only_resembles_them() {
    let all = after_a_gap(|time| [6.2, time]);
    assert!(
        matches!(all[2..], [Change::Born { id: 2 }, Change::Resembles { id: 2, earlier: 1, .. }]),
        "{all:?}"
    );
}

#[test]
fn a_companion_who_is_seen_does_not_take_the_id_of_one_who_is_not() {
    let scene = |time: f64| [[4.6, time], [4.0, time]][..1 + usize::from(time < 3.0)].to_vec();
    let all = changes(8, scene);
    assert!(matches!(all[2..], [(_, Change::Ended { id: 2, .. })]), "{all:?}");
}

#[test]
fn a_doubtful_track_is_published_near_the_robot_and_held_back_with_its_reason_elsewhere() {
    let mut tracker =
        Tracker::new(TrackerSettings { detectors: vec![<_>::default()], ..<_>::default() });
    let stamp = Stamp::from_seconds(0.3);
    for step in 0..4 {
        let stamp = Stamp::from_seconds(f64::from(step) / 10.0);
        tracker.update(
            &DetectionSet { stamp, detections: vec![<_>::default()], ..<_>::default() },
            None,
        );
    }
    let estimator = tracker.estimator(stamp, stamp, |_| 0.0);
    let estimate = estimator.estimates().next().unwrap();
    let verdict = Verdict { person: 0.35, fixed_object: 0.15, duplicate: 0.4, nothing: 0.1 };
    let decide = |from_robot: f64, is_in_wall| {
        Candidate { estimate, robot: Vec2::x() * from_robot, is_in_wall }
            .decide(&verdict, None, stamp)
    };
    assert_eq!(decide(2.0, false), Decision::Publish);
    assert_eq!(decide(2.0, true), Decision::HoldBack(Doubt::InWall));
    assert_eq!(decide(6.0, false), Decision::HoldBack(Doubt::Duplicate));
}

#[test]
fn a_walker_whose_track_goes_off_with_someone_else_gets_their_id_back() {
    // At the fifth second, a stranger who comes the other way hides the walker for a second.
    let scene = |time: f64| {
        let walker = (!(5.0..6.0).contains(&time)).then_some([4.0, time]);
        let stranger = (time >= 5.0).then_some([3.95, 10.0 - time]);
        walker.into_iter().chain(stranger).collect()
    };
    let people = play(9, scene).1;
    assert!(people.iter().any(|&(id, y)| id == 1 && y > 8.0) && people.len() == 2, "{people:?}");
}

#[test]
fn someone_who_turns_on_their_heel_keeps_their_id() {
    let (changes, people) = play(9, |time| vec![[4.0, 5.0 - (time - 5.0).abs()]]);
    assert!(matches!(people[..], [(1, _)]), "{changes:?}");
}
