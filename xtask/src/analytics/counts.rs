use std::collections::{BTreeMap, BTreeSet};

use super::{ground, replay};
use people_tracker_core::analytics::{Analysis, Analytics, AnalyticsSettings, Area, Shape};
use people_tracker_core::engine::Report;
use people_tracker_core::geometry::{Vec2, polygon};
use people_tracker_core::scoring::Instants;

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
