use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::{ground, replay};
use crate::analytics::{Analysis, Analytics, AnalyticsSettings, Area, Shape};
use crate::config::Config;
use crate::engine::{Person, Report};
use crate::eval::Instants;
use crate::geometry::{Stamp, Vec2, polygon};

fn steps(truth: &Instants) -> Vec<(u64, [Vec2; 2])> {
    let mut last = BTreeMap::new();
    let people = truth.iter().flat_map(|instant| instant.1);
    people.filter_map(|&(id, place)| Some((id, [last.insert(id, place)?, place]))).collect()
}

/// People's crossings each way. One that is undone within 0.2 m of the line is none.
fn true_counts(steps: &[(u64, [Vec2; 2])], line: [Vec2; 2]) -> [u64; 2] {
    let (mut open, mut closed) = (BTreeMap::<u64, i32>::new(), Vec::new());
    for &(id, step) in steps {
        *open.entry(id).or_default() += polygon::crossing(line, step);
        if polygon::distance(&line, step[1]) > 0.2 {
            closed.extend(open.remove(&id));
        }
    }
    [1, -1].map(|way| {
        closed.iter().chain(open.values()).filter(|net| net.signum() == way).count() as u64
    })
}

/// Of the lines of 16 m that lie square to the main direction of travel, the one that most people cross.
fn busiest_line(steps: &[(u64, [Vec2; 2])]) -> [Vec2; 2] {
    let doubled = steps
        .iter()
        .map(|(_, [a, b])| b - a)
        .map(|v| Vec2::new(v.x * v.x - v.y * v.y, 2.0 * v.x * v.y));
    let doubled: Vec2 = doubled.sum();
    let (sin, cos) = (doubled.y.atan2(doubled.x) / 2.0).sin_cos();
    let middle = steps.iter().map(|(_, step)| step[0]).sum::<Vec2>() / steps.len() as f64;
    let line = |shift: i32| {
        [-8.0, 8.0].map(|side| {
            middle + Vec2::new(cos, sin) * f64::from(shift) / 2.0 + Vec2::new(-sin, cos) * side
        })
    };
    let crossers = |&line: &[Vec2; 2]| {
        let crossing = steps.iter().filter(|(_, step)| polygon::crossing(line, *step) != 0);
        BTreeSet::from_iter(crossing.map(|(id, _)| id)).len()
    };
    (-4..=4).map(line).max_by_key(crossers).unwrap()
}

#[test]
#[ignore = "needs the recordings"]
fn a_line_across_the_busiest_way_counts_as_the_truth_does() {
    for (name, share) in
        [("eth", 0.1), ("hotel", 0.1), ("zara1", 0.1), ("pets_a", 0.1), ("students3", 0.2)]
    {
        let recording = ground(name);
        let steps = steps(&recording.truth);
        let line = busiest_line(&steps);
        let areas = vec![Area { name: "way".into(), frame: None, shape: Shape::Line(line) }];
        let (mut analytics, mut last) =
            (Analytics::new(&AnalyticsSettings { areas, ..<_>::default() }), Report::default());
        replay(&recording, |_, report, _| {
            analytics.update(report);
            last.clone_from(report);
        });
        let mut end = Analysis::default();
        analytics.finish(&last, &mut end);
        let totals = end.counts.areas[0].totals;
        let (found, real) = ([totals.inward, totals.outward], true_counts(&steps, line));
        println!("crossings in {name}: {found:?} of {real:?}");
        let is_close = |way: usize| {
            found[way].abs_diff(real[way]) as f64 <= (share * real[way] as f64).max(1.0)
        };
        assert!(is_close(0) && is_close(1), "{name}");
    }
}

/// A door along the y axis, where in is toward -x, and a desk from x = 2 to 4.
struct Room {
    analytics: Analytics,
    report: Report,
    events: Vec<&'static str>,
    analysis: Analysis,
}

impl Room {
    fn new() -> Self {
        let yaml = "{detectors: {d: {topic: t}}, lines: {door: {from: [0, -1], to: [0, 1]}},
                     zones: {desk: {polygon: [2, -1, 4, -1, 4, 1, 2, 1, 2, -1]}}}";
        let analytics = Analytics::new(&Config::parse(yaml).unwrap().analytics);
        Self {
            analytics,
            report: Report { id_memory: 60.0, ..<_>::default() },
            events: Vec::new(),
            analysis: <_>::default(),
        }
    }

    fn show(&mut self, people: Vec<Person>) {
        (self.report.stamp, self.report.people) = (self.report.stamp.plus(0.1), people);
        self.analysis = self.analytics.update(&self.report);
        self.events.extend(self.analysis.events.iter().map(|event| event.kind.name()));
    }

    /// At 1 m/s, along x.
    fn walk(&mut self, id: u64, y: f64, [from, to]: [f64; 2]) -> &mut Self {
        let velocity = Vec2::x() * (to - from).signum();
        for step in 0..((to - from).abs() * 10.0).round() as u32 {
            self.show(vec![Person {
                id,
                position: Vec2::new(from, y) + velocity * f64::from(step) / 10.0,
                velocity,
                ..<_>::default()
            }]);
        }
        self
    }

    fn wait(&mut self, seconds: u32) -> &mut Self {
        (0..10 * seconds).for_each(|_| self.show(Vec::new()));
        self
    }
}

#[test]
fn a_walk_gives_each_event_once_and_one_past_the_end_gives_none() {
    let mut room = Room::new();
    assert_eq!(room.walk(1, 0.0, [-2.0, 3.5]).events, ["cross_out", "enter"]);
    let [(1, dwell)] = room.analysis.counts.areas[0].occupants[..] else { panic!() };
    assert!((dwell - 1.35).abs() < 0.1, "{dwell}");
    assert_eq!(
        room.walk(1, 0.0, [3.5, -2.0]).wait(9).walk(2, 1.5, [-2.0, 6.0]).wait(9).events[2..],
        ["leave", "cross_in"]
    );
}

#[test]
fn whoever_crosses_while_hidden_counts_once_under_any_id() {
    for (id, hidden) in [(1, 1), (1, 4), (1, 20), (2, 1), (2, 4)] {
        let (mut room, beyond) = (Room::new(), f64::from(hidden.min(4)) - 0.8);
        room.walk(1, 0.5, [3.0, 0.8]).wait(hidden).walk(id, 0.5, [-beyond, -beyond - 2.0]).wait(9);
        assert_eq!(room.events, ["enter", "leave", "cross_in"], "{id} after {hidden} s");
    }
}

#[test]
fn a_change_of_id_on_the_line_or_in_the_zone_counts_nobody_twice() {
    let mut room = Room::new();
    room.walk(1, 0.0, [-2.0, 0.6]).walk(2, 0.0, [-0.1, 2.8]).walk(3, 0.0, [2.8, 6.0]).wait(9);
    assert_eq!(room.events, ["cross_out", "enter", "leave"]);
}

#[test]
fn nobody_leaves_while_nothing_is_fused_and_a_reset_keeps_the_occupants() {
    let mut room = Room::new();
    room.walk(1, 0.0, [1.0, 3.0]).report.is_blind = true;
    let desk = room.wait(20).analysis.counts.areas[0].clone();
    assert!(!desk.is_known && desk.occupants.len() == 1 && (desk.unknown_for - 20.0).abs() < 1e-6);
    room.report.is_blind = false;
    room.analytics.reset_counts();
    let counts = &room.walk(1, 0.0, [3.0, 3.5]).analysis.counts;
    assert_eq!((counts.areas[0].totals, counts.areas[0].occupants.len()), (Default::default(), 1));
    assert!(counts.areas[0].is_known && counts.since.since(Stamp(0)) > 22.0);
    assert_eq!(room.wait(6).events, ["enter", "leave"]);
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(64))]

    #[test]
    fn jitter_on_a_border_counts_once(jitter in prop::collection::vec(-0.29..0.29, 100)) {
        let mut room = Room::new();
        for (from, border) in [(-2.0, 0.0), (0.0, 2.0), (2.0, 4.0)] {
            room.walk(1, 0.0, [from, border]);
            jitter.iter().for_each(|x| room.show(vec![Person { id: 1, position: Vec2::x() * (border + x), ..<_>::default() }]));
        }
        prop_assert_eq!(&room.walk(1, 0.0, [4.0, 6.0]).events, &["cross_out", "enter", "leave"]);
    }

    #[test]
    fn entries_less_exits_are_the_occupants(moves in prop::collection::vec((1..4u64, -1.0..6.0, -1.0..6.0, 0..7u32), 1..8)) {
        let mut room = Room::new();
        for (id, from, to, pause) in moves {
            room.report.epoch += u64::from(pause == 3);
            room.walk(id, 0.0, [from, to]).wait(pause).show(Vec::new());
            let desk = &room.analysis.counts.areas[0];
            prop_assert_eq!(desk.totals.inward - desk.totals.outward, desk.occupants.len() as u64);
        }
    }
}
