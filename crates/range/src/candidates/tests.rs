//! The tracker of candidates, on sightings that are made up.

use proptest::prelude::*;

use super::*;

const PERIOD: f64 = 0.1;
const PRIORS: Priors = Priors {
    threshold: 1.1,
    grace: 0.0,
    lenience: 0.0,
    doubt: 0.03,
    least_life: -10.0,
    most_life: 5.0,
};

/// Of something whose shape has these log odds, in a place of which nothing is known either way.
fn sighting(x: f64, y: f64, shape: f64) -> Sighting {
    Sighting {
        position: Vec2::new(x, y),
        deviation: 0.1,
        time: 0.0,
        length: 0.3,
        shape: Shape { person: shape, whole: shape + 9.0, view: 1.0 },
        past: Past::default(),
        map: 0.0,
        ranges: Ranges::new(),
        stepped: 0,
        unrest: 0.0,
        is_trunk: true,
        is_bodily: shape > 2.5,
        is_weak: false,
        may_be_leg: false,
    }
}

fn in_free_space(sighting: Sighting) -> Sighting {
    Sighting { past: Past { novelty: 1.0, ..Past::default() }, ..sighting }
}

/// With twenty ranges that have 1 cm of noise, and that sway by `sway` metres.
fn with_ranges(sighting: Sighting, time: f64, sway: f64) -> Sighting {
    let noise = |beam: u32| 0.014 * (1e4 * (time + 1.0) * f64::from(beam + 1).sqrt()).sin();
    let range = |beam| (beam, (3.0 + sway * (2.0 * time).sin() + noise(beam)) as f32);
    Sighting { ranges: (0..20).map(range).collect(), ..sighting }
}

/// For each scan, the ids of those who are taken for people.
fn people(seconds: f64, scene: impl Fn(f64) -> Vec<Sighting>) -> Vec<Vec<u64>> {
    let mut tracker = CandidateTracker::<()>::new(PRIORS);
    let scan = |step: u32| {
        let time = f64::from(step) * PERIOD;
        tracker.update(&scene(time), Stamp::from_seconds(time), PERIOD);
        let people = tracker.seen().filter(|(track, _)| track.evidence.is_person);
        people.map(|(track, _)| track.id).collect()
    };
    (0..(seconds / PERIOD) as u32).map(scan).collect()
}

fn ends_as_person(seconds: f64, one: impl Fn(f64) -> Sighting) -> bool {
    !people(seconds, |time| vec![one(time)]).pop().unwrap().is_empty()
}

#[test]
fn a_person_s_shape_is_believed_at_first_and_then_only_if_it_sways() {
    let body = |sway| move |time| with_ranges(sighting(3.0, 0.0, 4.0), time, sway);
    assert!(ends_as_person(0.5, body(0.0)));
    assert!(!ends_as_person(5.0, body(0.0)));
    assert!(ends_as_person(120.0, body(0.01)));
}

#[test]
fn swaying_makes_up_for_a_doubtful_shape_unless_the_sensor_itself_moves() {
    let body = |unrest| {
        move |time| with_ranges(Sighting { unrest, ..sighting(3.0, 0.0, 0.0) }, time, 0.01)
    };
    assert!(ends_as_person(10.0, body(0.0)));
    assert!(!ends_as_person(10.0, body(0.1)));
}

#[test]
fn still_legs_are_a_person_s_for_a_while_after_a_foot_has_moved() {
    let legs = |stepped: usize| {
        move |time: f64| {
            let stepped = if (time - 20.0).abs() < PERIOD / 2.0 { stepped } else { 0 };
            let legs = Sighting { is_trunk: false, stepped, ..sighting(3.0, 0.0, 1.0) };
            with_ranges(legs, time, 0.0)
        }
    };
    assert!(!ends_as_person(30.0, legs(0)) && !ends_as_person(30.0, legs(1)));
    assert!(ends_as_person(30.0, legs(2)));
    assert!(!ends_as_person(200.0, legs(2)));
}

#[test]
fn what_has_walked_is_a_person_with_a_poor_shape_however_still_it_then_keeps() {
    assert!(ends_as_person(60.0, |time| {
        let here = with_ranges(sighting(time.min(2.0), 0.0, -2.0), time, 0.0);
        if time < 2.0 { in_free_space(here) } else { here }
    }));
}

#[test]
fn a_door_that_slides_to_and_fro_is_nobody_while_whoever_walks_through_it_is_found() {
    let door = |time: f64| 0.45 - 0.45 * (0.8 * (time - 3.0).max(0.0)).cos();
    let scans = people(40.0, |time| {
        let frame = sighting(3.0, door(time), -1.0);
        let frame = if time < 3.0 { frame } else { in_free_space(frame) };
        let walker = in_free_space(sighting(time - 33.0, -0.6, 1.0));
        [frame].into_iter().chain((time > 33.0).then_some(walker)).collect()
    });
    assert!(scans[..330].iter().all(Vec::is_empty));
    assert!(scans[345..].iter().all(|people| people.len() == 1));
}

#[test]
fn a_walker_who_goes_out_of_sight_does_not_turn_up_as_the_doorpost() {
    let scans = people(6.0, |time| {
        let past = Past { stillness: 1.0, furniture: 1.0, ..Past::default() };
        let post = Sighting { past, is_weak: true, ..sighting(3.7, 0.3, -3.0) };
        let walker = in_free_space(sighting(time, 0.0, 3.0));
        [post].into_iter().chain((time < 3.0).then_some(walker)).collect()
    });
    assert_eq!(scans[25], [1]);
    assert!(scans[31..].iter().all(Vec::is_empty), "{scans:?}");
}

#[test]
fn someone_who_stands_keeps_their_id_while_others_hide_them() {
    let scans = people(20.0, |time| {
        Vec::from_iter((!(5.0..15.0).contains(&time)).then(|| sighting(2.0, 1.0, 5.0)))
    });
    assert_eq!([&scans[40], &scans[199]], [&[1]; 2]);
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(50))]
    #[test]
    fn no_sighting_goes_to_two_tracks_and_all_odds_are_finite(
        scans in prop::collection::vec(
            prop::collection::vec((-2.0..2.0, -2.0..2.0, -20.0..20.0), 0..8), 1..40),
    ) {
        let mut tracker = CandidateTracker::<()>::new(PRIORS);
        for (scan, step) in scans.iter().zip(0..) {
            let time = f64::from(step) * PERIOD;
            let one = |&(x, y, shape)| with_ranges(sighting(x, y, shape), time, 0.01);
            tracker.update(&Vec::from_iter(scan.iter().map(one)), Stamp::from_seconds(time), PERIOD);
            let mut taken: Vec<usize> = tracker.seen().map(|(_, index)| index).collect();
            taken.sort_unstable();
            prop_assert_eq!(taken, Vec::from_iter(0..scan.len()));
            prop_assert!(tracker.tracks.iter().all(|track| track.evidence.log_odds.is_finite()));
        }
    }
}
