//! How people are followed: standing, crossing, hiding, leaving and coming back.

use super::*;
use crate::tracking::{Doubt, Ending};

#[test]
fn someone_who_stands_for_minutes_is_confirmed_at_once_and_stays_still() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 300.0) {
        let (walker, seen) = ([5.0, 4.0 * (t / 4.0).sin()], rig.random.random::<f64>() < 0.95);
        let people = rig.see(t, &[walker, [-2.0, 1.0]][..1 + usize::from(seen)]);
        let stander = people.iter().find(|person| distance(person, [-2.0, 1.0]) < 0.3);
        assert!(t < 1.0 || stander.is_some(), "lost at {t} s");
    }
    let stander: Vec<&Person> =
        rig.reports.iter().flat_map(|r| &r.people).filter(|p| p.position.x < 0.0).collect();
    let still = stander.iter().filter(|person| person.velocity == Vec2::zeros()).count();
    assert!(still as f64 > 0.99 * stander.len() as f64, "{still} of {}", stander.len());
    assert_eq!(rig.ids(), 2);
}

#[test]
fn the_heading_is_held_at_rest() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 8.0, |t| vec![[2.0, t.min(4.0)]]);
    assert_eq!((rig.ids(), rig.person().velocity), (1, Vec2::zeros()));
    assert!((rig.person().heading() - std::f64::consts::FRAC_PI_2).abs() < 0.6);
}

#[test]
fn two_side_by_side_stay_two_and_two_who_cross_keep_their_ids() {
    for matching in ["NN", "NNJPDA"] {
        let mut rig = Rig::new(&format!("detectors.a.matching_algorithm: {matching}"));
        let scene =
            |t: f64| vec![[1.0 + t, 5.0], [1.0 + t, 5.5], [1.0 + t, t - 5.0], [1.2 + t, 1.0 - t]];
        let starts = rig.watch(0.0, 1.0, scene).to_vec();
        rig.watch(1.0, 7.0, scene);
        for (start, end) in scene(0.9).into_iter().zip(scene(6.9)) {
            let id =
                |people: &[Person], at| people.iter().find(|p| distance(p, at) < 0.2).unwrap().id;
            assert_eq!(id(&starts, start), id(rig.people(), end), "{matching}");
        }
        assert_eq!(rig.ids(), 4);
    }
}

#[test]
fn a_duplicate_is_held_back_and_the_person_keeps_the_older_id() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 2.0, |t| vec![[2.0, t]]);
    assert_eq!(rig.watch(2.0, 3.0, |t| vec![[2.0, t], [2.15, t]]).len(), 1);
    assert_eq!(rig.held_back()[0].doubt, Some(Doubt::Duplicate));
    rig.watch(3.0, 3.6, |t| vec![[2.0, t]]);
    assert_eq!(rig.person().id, 1);
}

#[test]
fn being_behind_another_person_is_not_held_against_a_track() {
    let existence = |settings: &str| {
        let mut rig = Rig::new(settings);
        rig.watch(0.0, 3.0, |t| vec![[2.0, (t / 2.0 - 1.4).min(0.0)], [5.0, 0.0]]);
        let people = rig.watch(3.0, 5.0, |_| vec![[2.0, 0.0]]);
        people.iter().find(|person| person.position.x > 4.0).map_or(0.0, |person| person.existence)
    };
    assert!(existence("") > existence("detectors.a.occlusion: false") + 0.15);
}

/// Someone stands for a while, is hidden for 20 s, and then `scene` plays. Returns the ids given.
fn ids_after_a_loss(settings: &str, scene: impl Fn(f64) -> Vec<[f64; 2]>) -> usize {
    let mut rig = Rig::new(settings);
    rig.watch(0.0, 3.0, |_| vec![[4.0, 1.0]]);
    assert!(rig.watch(3.0, 23.0, |_| Vec::new()).is_empty());
    rig.watch(23.0, 29.0, |t| scene(t - 23.0));
    rig.person().id as usize
}

#[test]
fn a_lost_person_gets_their_id_back_but_a_newcomer_does_not() {
    assert_eq!(ids_after_a_loss("", |_| vec![[4.0, 1.0]]), 1);
    assert_eq!(ids_after_a_loss("suspend_time: 10", |_| vec![[4.0, 1.0]]), 2);
    assert_eq!(ids_after_a_loss("", |t| vec![[4.0, (t - 3.0).min(1.0)]]), 2);
}

#[test]
fn appearance_decides_who_has_come_back() {
    let returning_id = |looks: [f32; 2]| {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 14.0) {
            let (y, appearance) = if t < 3.0 { (t, [1.0, 0.0]) } else { (15.0 - t, looks) };
            let mut seen =
                message(t, "odom", &[[3.0, y]][..usize::from(!(3.0..11.0).contains(&t))]);
            seen.people.iter_mut().for_each(|person| person.appearance = Some(appearance.into()));
            rig.send(t, 0, seen);
        }
        rig.person().id
    };
    assert_eq!((returning_id([1.0, 0.0]), returning_id([0.0, 1.0])), (1, 2));
}

#[test]
fn a_finished_path_is_reported_once() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 12.0, |t| if t < 4.0 { vec![[2.0, t]] } else { Vec::new() });
    let finished: Vec<&Trajectory> =
        rig.reports.iter().flat_map(|report| &report.finished).collect();
    assert_eq!(finished.len(), 1);
    assert!(finished[0].path[0].y < 0.5 && finished[0].path.last().unwrap().y > 3.8);
    assert_ne!(finished[0].ending, Ending::Merged);
}

#[test]
fn a_trail_is_the_last_fifty_points_and_is_there_only_if_asked_for() {
    let mut rig = Rig::new("");
    assert!(rig.watch(0.0, 20.0, |t| vec![[2.0, t]])[0].trail.is_empty());
    rig.engine.tap.has_trails = true;
    let trail = &rig.see(20.0, &[[2.0, 20.0]])[0].trail;
    assert!(trail.len() == 50 && trail[49].y > 19.6 && (5.0..10.2).contains(&trail[0].y));
}

#[test]
fn uuids_are_version_5_and_differ_between_runs() {
    let mut rig = Rig::new("");
    let first = rig.watch(0.0, 1.0, |_| vec![[2.0, 0.0]])[0].uuid;
    assert_eq!(first, uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_DNS, b"1.test.people-tracker"));
    rig.engine = Engine::new(rig.engine.settings().clone(), "another");
    assert_ne!(rig.watch(0.0, 1.0, |_| vec![[2.0, 0.0]])[0].uuid, first);
}

fn named(t: f64, people: &[(&str, [f64; 2])]) -> SensorDetections {
    let mut seen = message(t, "odom", &people.iter().map(|person| person.1).collect::<Vec<_>>());
    seen.people.iter_mut().zip(people).for_each(|(seen, person)| seen.name = Some(person.0.into()));
    seen
}

#[test]
fn labelled_matching_never_pairs_two_names() {
    let last_label = |matching: &str| {
        let mut rig = Rig::new(&format!("detectors.a.matching_algorithm: {matching}"));
        for t in ticks(0.0, 9.0) {
            rig.send(t, 0, named(t, &[(if t < 2.0 { "guide" } else { "visitor" }, [2.0, 0.0])]));
        }
        rig.person().label()
    };
    assert_eq!((last_label("NN"), last_label("NN_LABELED")), ("guide".into(), "visitor".into()));
}

#[test]
fn prune_named_keeps_one_track_for_each_name() {
    let count = |prune: bool| {
        let mut rig = Rig::new(&format!("prune_named: {prune}"));
        for t in ticks(0.0, 2.0) {
            rig.send(
                t,
                0,
                named(
                    t,
                    &[("guide", [2.0, 0.0]), ("guide", [0.0, 4.0])][..1 + usize::from(t > 1.0)],
                ),
            );
        }
        rig.people().len()
    };
    assert_eq!((count(false), count(true)), (2, 1));
}
