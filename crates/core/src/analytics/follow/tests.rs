//! The follower, in scenes where it is known who is who. The chosen person walks along y = 0.

use proptest::prelude::*;

use super::*;
use crate::analytics::testing::{assert_at, assert_close, person, report, times, walker};
use FollowState::{Lost, Predicted, Seen};

/// Chooses the first person at time 0, and gives what is said at each tenth of a second.
fn follow(to: f64, scene: impl Fn(f64) -> Vec<Person>) -> Vec<Followed> {
    let first = report(0.0, scene(0.0));
    let mut follower = Follower::new(&first, &first.people[0]);
    times(0.0, to).map(|time| follower.update(&report(time, scene(time)))).collect()
}

fn outcome(all: &[Followed]) -> (FollowState, u64) {
    let last = &all[all.len() - 1];
    (last.state, last.id)
}

/// The chosen person is seen for the first two seconds, and `later` from `from` on.
fn gap(from: f64, later: impl Fn(f64) -> Vec<Person>) -> impl Fn(f64) -> Vec<Person> {
    move |time| match time {
        ..=2.0 => vec![walker(1, time, 0.0)],
        _ if time < from => Vec::new(),
        _ => later(time),
    }
}

#[test]
fn an_unseen_walker_is_predicted_for_two_seconds_and_then_lost_where_last_seen() {
    let all = follow(5.0, gap(9.0, |_| Vec::new()));
    assert_eq!([20, 21, 40, 41].map(|step| all[step].state), [Seen, Predicted, Predicted, Lost]);
    assert_at(all[35].position, 3.5, 0.0);
    assert_at(all[50].position, 2.0, 0.0);
    assert_close(all[50].unseen_for, 3.0);
}

#[test]
fn someone_who_stands_is_predicted_for_eight_seconds() {
    let all =
        follow(11.0, |time| Vec::from_iter((time <= 2.0).then(|| person(1, [1.0, 0.0], [0.0; 2]))));
    assert_eq!([all[100].state, all[101].state], [Predicted, Lost]);
}

/// The chosen person is unseen from 2 s on. Others are seen from 5 s on, and `changes` are told at 6 s.
fn after(changes: &[Change]) -> (FollowState, u64) {
    let scene = gap(5.0, |time| vec![walker(2, time, 0.5), walker(3, time, -0.5)]);
    let mut follower = Follower::new(&report(0.0, scene(0.0)), &scene(0.0)[0]);
    let update = |time| {
        let changes = if time == 6.0 { changes.to_vec() } else { Vec::new() };
        follower.update(&Report { changes, ..report(time, scene(time)) })
    };
    outcome(&times(0.0, 7.0).map(update).collect::<Vec<_>>())
}

#[test]
fn only_what_the_tracker_tells_makes_it_take_up_another_id() {
    let resembles = |id, probability| Change::Resembles { id, earlier: 1, probability };
    assert_eq!(after(&[]), (Lost, 1));
    assert_eq!(after(&[Change::Merged { id: 1, into: 3 }]), (Seen, 3));
    assert_eq!(after(&[resembles(2, 0.3)]), (Seen, 2));
    assert_eq!(after(&[resembles(2, 0.03)]), (Lost, 1));
    assert_eq!(after(&[resembles(2, 0.3), resembles(3, 0.5)]), (Seen, 3));
    assert_eq!(after(&[resembles(2, 0.5), resembles(3, 0.3)]), (Seen, 2));
    assert_eq!(after(&[resembles(2, 0.5), resembles(3, 0.45)]), (Lost, 1));
    assert_eq!(after(&[resembles(2, 0.3), Change::Continues { id: 1 }]), (Lost, 1));
}

#[test]
fn their_own_id_is_followed_after_any_gap() {
    assert_eq!(outcome(&follow(42.0, gap(40.0, |time| vec![walker(1, time, 3.0)]))), (Seen, 1));
}

#[test]
fn a_companion_is_not_taken_for_them() {
    let scene = |time: f64| {
        let chosen = (time <= 2.0).then(|| walker(1, time, 0.0));
        chosen.into_iter().chain([walker(2, time, 0.7)]).collect()
    };
    assert!(follow(8.0, scene).iter().all(|followed| followed.id == 1));
}

#[test]
fn a_name_brings_them_back_from_anywhere() {
    let named = |id, time, y| vec![Person { name: Some("Ann".into()), ..walker(id, time, y) }];
    let scene = |time| match time {
        ..=2.0 => named(1, time, 0.0),
        ..30.0 => Vec::new(),
        _ => vec![Person { age: time - 30.0, ..named(2, time, 50.0).remove(0) }],
    };
    assert_eq!(outcome(&follow(32.0, scene)), (Seen, 2));
}

#[test]
fn a_track_that_is_held_back_is_still_followed() {
    let first = report(0.0, [walker(1, 0.0, 0.0)]);
    let mut follower = Follower::new(&first, &first.people[0]);
    for time in times(0.1, 3.0) {
        let report = Report { held_back: vec![walker(1, time, 0.0)], ..report(time, []) };
        assert_eq!(follower.update(&report).state, Seen);
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(32))]
    #[test]
    fn someone_who_is_always_seen_is_kept_whoever_crosses_their_way(
        others in prop::collection::vec((1.0..6.0f64, 0.8..2.4f64, 0.6..1.6f64), 1..4)
    ) {
        let scene = |time: f64| {
            let crossing = (2..).zip(&others).map(|(id, &(meeting, angle, speed))| {
                let velocity: Vec2 = Vec2::new(angle.cos(), angle.sin()) * speed;
                let place: Vec2 = Vec2::x() * meeting + velocity * (time - meeting);
                person(id, place.into(), velocity.into())
            });
            [walker(1, time, 0.0)].into_iter().chain(crossing).collect()
        };
        let all = follow(9.0, scene);
        prop_assert!(all.iter().all(|followed| followed.id == 1));
        prop_assert_eq!(outcome(&all), (Seen, 1));
    }
}
