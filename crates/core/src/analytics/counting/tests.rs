//! The counter, on walks whose events are known. A door stands at x = 5, and a zone spans x = 3 to 7.

use proptest::prelude::*;

use super::*;
use crate::analytics::testing::{assert_close, person, report, times, walker};
use crate::engine::Person;
use EventKind::{CrossIn, CrossOut, Enter, Leave};

fn door() -> Area {
    Area {
        name: "door".into(),
        frame: None,
        shape: Shape::Line([Vec2::new(5.0, 1.0), Vec2::new(5.0, -1.0)]),
    }
}

fn zone() -> Area {
    let corners = [[3.0, -1.0], [7.0, -1.0], [7.0, 1.0], [3.0, 1.0]].map(Vec2::from);
    Area { name: "zone".into(), frame: None, shape: Shape::Zone(corners.into()) }
}

struct Run {
    counter: Counter,
    events: Vec<Event>,
    count: Count,
}

impl Run {
    fn new(area: Area) -> Self {
        Self { counter: Counter::new(vec![area]), events: Vec::new(), count: Count::default() }
    }

    fn play(mut self, from: f64, to: f64, scene: impl Fn(f64) -> Report) -> Self {
        for time in times(from, to) {
            self.count = self.counter.update(&scene(time), &mut self.events).areas.remove(0);
        }
        self
    }

    /// Each event's kind, id and time.
    fn events(&self) -> Vec<(EventKind, u64, f64)> {
        self.events.iter().map(|event| (event.kind, event.id, event.stamp.seconds())).collect()
    }

    fn kinds(&self) -> Vec<EventKind> {
        self.events.iter().map(|event| event.kind).collect()
    }
}

/// At x = time + 0.05, so that no instant lies on a border.
fn passer(id: u64, time: f64) -> Person {
    walker(id, time + 0.05, 0.0)
}

fn passing(time: f64) -> Report {
    report(time, [passer(1, time)])
}

#[test]
fn a_crossing_counts_thirty_centimetres_past_the_line() {
    assert_eq!(Run::new(door()).play(0.0, 9.0, passing).events(), [(CrossIn, 1, 5.3)]);
    let back = |time: f64| report(time, [person(1, [9.95 - time, 0.0], [-1.0, 0.0])]);
    let run = Run::new(door()).play(0.0, 9.0, back);
    assert_eq!(run.events(), [(CrossOut, 1, 5.3)]);
    assert_eq!(run.count.totals, Totals { inward: 0, outward: 1 });
}

#[test]
fn an_uncertain_track_must_go_twice_as_far() {
    let vague = |time| Person { covariance: nalgebra::Matrix4::identity(), ..passer(1, time) };
    let run = Run::new(door()).play(0.0, 9.0, |time| report(time, [vague(time)]));
    assert_eq!(run.events(), [(CrossIn, 1, 5.6)]);
}

#[test]
fn passing_beside_the_door_is_no_crossing() {
    assert_eq!(
        Run::new(door()).play(0.0, 9.0, |time| report(time, [walker(1, time, 1.2)])).kinds(),
        []
    );
}

#[test]
fn an_entry_counts_at_once_and_an_exit_forty_centimetres_outside() {
    let run = Run::new(zone()).play(0.0, 5.0, passing);
    assert_eq!(run.count.occupants, [(1, 2.0)]);
    let run = run.play(5.1, 9.0, passing);
    assert_eq!(run.events(), [(Enter, 1, 3.0), (Leave, 1, 7.4)]);
    assert_close(run.events[1].dwell.unwrap(), 4.4);
}

#[test]
fn jitter_on_a_border_gives_no_further_events() {
    for (area, border, expected) in [(door(), 5.0, vec![]), (zone(), 3.0, vec![Enter])] {
        let jitter = |time: f64| {
            report(time, [person(1, [border + 0.25 * (9.0 * time).sin(), 0.0], [0.0; 2])])
        };
        assert_eq!(Run::new(area).play(0.0, 9.0, jitter).kinds(), expected);
    }
}

#[test]
fn someone_hidden_at_the_door_crosses_once_with_the_same_id_or_a_new_one() {
    for later_id in [1, 2] {
        let scene = |time: f64| match time {
            ..4.0 => passing(time),
            ..6.5 => report(time, []),
            7.3 if later_id == 2 => {
                let changes = vec![Change::Resembles { id: 2, earlier: 1, probability: 0.4 }];
                Report { changes, ..report(time, [passer(2, time)]) }
            }
            _ => report(time, [passer(later_id, time)]),
        };
        let run = Run::new(door()).play(0.0, 20.0, scene);
        assert_eq!((run.kinds(), run.events[0].id), (vec![CrossIn], later_id));
    }
}

#[test]
fn an_id_that_is_merged_into_an_earlier_one_is_not_counted() {
    let scene = |time: f64| match time {
        ..4.0 => passing(time),
        ..4.5 => report(time, [passer(2, time)]),
        4.5 => Report { changes: vec![Change::Merged { id: 2, into: 1 }], ..passing(time) },
        _ => passing(time),
    };
    assert_eq!(Run::new(zone()).play(0.0, 20.0, scene).kinds(), [Enter, Leave]);
}

#[test]
fn one_who_vanishes_before_the_door_and_a_stranger_beyond_it_are_no_crossing() {
    let scene = |time: f64| match time {
        ..4.0 => passing(time),
        _ => report(time, [person(2, [9.0, 4.0], [0.0; 2])]),
    };
    assert_eq!(Run::new(door()).play(0.0, 20.0, scene).kinds(), []);
}

#[test]
fn a_door_at_the_edge_of_the_view_counts() {
    for seen in [0.0..4.75, 5.15..9.0] {
        let scene = |time| report(time, seen.contains(&time).then(|| passer(1, time)));
        assert_eq!(Run::new(door()).play(0.0, 20.0, scene).kinds(), [CrossIn], "{seen:?}");
    }
}

#[test]
fn a_track_of_a_moment_is_not_counted() {
    let scene = |time| report(time, (4.0..4.35).contains(&time).then(|| passer(1, time)));
    assert_eq!(Run::new(zone()).play(0.0, 20.0, scene).kinds(), []);
}

#[test]
fn someone_who_vanishes_leaves_five_seconds_later_with_the_dwell_until_then() {
    let run = Run::new(zone()).play(0.0, 5.0, passing).play(5.1, 20.0, |time| report(time, []));
    assert_eq!(run.events(), [(Enter, 1, 3.0), (Leave, 1, 10.1)]);
    assert_eq!(run.events[1].dwell, Some(2.0));
}

#[test]
fn nobody_leaves_while_nothing_is_watching_and_a_reset_keeps_the_occupants() {
    let blind = |time| Report { is_blind: true, ..report(time, []) };
    let mut run = Run::new(zone()).play(0.0, 5.0, passing).play(5.1, 25.0, blind);
    assert!(!run.count.is_known);
    assert_close(run.count.unknown_for, 20.0);
    run.counter.reset();
    let Count { totals, unknown_for, occupants, .. } = run.play(25.1, 25.1, blind).count;
    assert_eq!((totals, unknown_for, occupants.len()), (Totals::default(), 0.0, 1));
}

#[test]
fn a_line_in_a_moving_frame_sweeps_over_someone_who_stands() {
    let line = || Area { frame: Some("base".into()), ..door() };
    let standing = |time| report(time, [person(1, [8.05, 0.0], [0.0; 2])]);
    let driving = |time| Report {
        named_frames: vec![("base".into(), Pose2::new(time, 0.0, 0.0))],
        ..standing(time)
    };
    assert_eq!(Run::new(line()).play(0.0, 9.0, driving).events(), [(CrossOut, 1, 3.4)]);
    assert!(!Run::new(line()).play(0.0, 1.0, standing).count.is_known);
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(64))]
    #[test]
    fn the_net_count_of_any_walk_is_given_by_where_it_ends(
        stops in prop::collection::vec(0.0..10.0, 1..12), end in prop::sample::select(&[1.0, 4.0, 6.0, 9.0][..])
    ) {
        let stops = [&[0.0, 0.0], &stops[..], &[end, end, end]].concat();
        let scene = |time: f64| {
            let x = stops[time as usize] + (stops[time as usize + 1] - stops[time as usize]) * time.fract();
            report(time, [person(1, [x, 0.0], [0.0; 2])])
        };
        for (area, is_inside) in [(door(), end > 5.0), (zone(), (3.0..7.0).contains(&end))] {
            let run = Run::new(area).play(0.0, (stops.len() - 2) as f64, scene);
            prop_assert_eq!(run.count.totals.inward, run.count.totals.outward + u64::from(is_inside));
            prop_assert!(run.kinds().windows(2).all(|pair| pair[0] != pair[1]));
        }
    }
}

#[test]
fn one_stray_position_inside_a_zone_is_no_entry() {
    for beside in [1.2, 2.0] {
        let scene = |time: f64| {
            let y = if (5.0..5.25).contains(&time) { 0.9 } else { beside };
            report(time, [walker(1, time, y)])
        };
        assert_eq!(Run::new(zone()).play(0.0, 9.0, scene).kinds(), []);
    }
}

fn seated(ids: &[u64]) -> impl Fn(f64) -> Report {
    move |time| {
        report(time, ids.iter().map(|&id| person(id, [3.5 + id as f64 / 4.0, 0.0], [0.0; 2])))
    }
}

impl Run {
    /// A new counter that goes on from this one's report at `time`.
    fn restarted(self, time: f64) -> Self {
        let counts = Counts { since: Stamp(0), areas: vec![self.count.clone()] };
        let mut counter = Counter::new(vec![zone()]);
        counter.resume(Tally::new(&report(time, []), &[zone()], &counts));
        Self { counter, ..self }
    }
}

#[test]
fn restarts_count_nobody_in_again_and_keep_their_dwell() {
    let run = Run::new(zone()).play(0.0, 20.0, seated(&[1, 2, 3]));
    // The second restart comes before anyone has been found again.
    let run = run.restarted(20.0).play(25.0, 26.0, seated(&[]));
    let run = run.restarted(26.0).play(30.0, 70.0, seated(&[7, 8]));
    assert_eq!(run.kinds(), [Enter, Enter, Enter, Leave]);
    assert_eq!((run.events[3].id, run.events[3].dwell), (0, Some(26.0)));
    assert_eq!(run.events()[3], (Leave, 0, 30.0));
    assert_eq!(run.count.occupants, [(7, 70.0), (8, 70.0)]);
    assert_eq!((run.count.totals, run.count.unknown_for), (Totals { inward: 3, outward: 1 }, 9.0));
}

#[test]
fn after_a_long_pause_or_at_an_earlier_time_the_occupants_are_new() {
    let first = || Run::new(zone()).play(0.0, 20.0, seated(&[1])).restarted(20.0);
    assert_eq!(first().play(2000.0, 2005.0, seated(&[1])).kinds(), [Enter, Leave, Enter]);
    let again = first().play(0.0, 5.0, seated(&[1]));
    assert_eq!(again.count.totals, Totals { inward: 1, outward: 0 });
}

#[test]
fn a_zone_that_is_changed_keeps_its_occupants_and_one_that_is_removed_lets_them_go() {
    let mut run = Run::new(zone()).play(0.0, 5.0, seated(&[1]));
    let corners = [[2.0, -2.0], [8.0, -2.0], [5.0, 4.0]].map(Vec2::from);
    run.counter.configure(vec![Area { shape: Shape::Zone(corners.into()), ..zone() }, door()]);
    let mut run = run.play(5.1, 9.0, seated(&[1]));
    assert_eq!((run.kinds(), &run.count.occupants[..]), (vec![Enter], &[(1, 9.0)][..]));
    run.counter.configure(vec![door()]);
    assert_eq!(run.play(9.1, 12.0, seated(&[1])).kinds(), [Enter, Leave]);
}
