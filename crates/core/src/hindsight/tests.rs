use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::engine::{SensorDetection, SensorDetections};
use crate::geometry::Vec2;

/// What the detector sees at each tenth of a second from `times`, with 8 cm of noise. Returns the
/// live reports, the smoothed ones, and the most measurements and reports that were ever held.
fn run(
    times: impl Iterator<Item = i32>,
    mut seen: impl FnMut(f64) -> Vec<[f64; 2]>,
) -> (Vec<Report>, Vec<Report>, usize) {
    let mut engine = Engine::new(crate::testing::settings("detectors.a.topic: a").0, "test");
    engine.use_one_frame("odom");
    let (mut smoother, mut random) =
        (Smoother::new(&mut engine), rand_pcg::Pcg64Mcg::seed_from_u64(1));
    let (mut live, mut smoothed, mut most) = (Vec::new(), Vec::new(), 0);
    for seconds in times.map(|step| f64::from(step) / 10.0) {
        let mut noisy =
            |value: f64| value + 0.08 * random.sample::<f64, _>(rand_distr::StandardNormal);
        let people = seen(seconds)
            .into_iter()
            .map(|[x, y]| SensorDetection::at([noisy(x), noisy(y), 0.0].into()));
        let (stamp, people) = (Stamp::from_seconds(seconds), people.collect());
        engine.set_time(stamp);
        engine.push_detections(
            0,
            SensorDetections { stamp, frame: "odom".into(), people, ..<_>::default() },
        );
        engine.fuse();
        live.extend(engine.report());
        let Ok(()) =
            smoother.push(&live[live.len() - 1], &mut engine, surely(|one| smoothed.push(one)));
        let held: usize = smoother.pieces.iter().map(|piece| piece.measurements.len()).sum();
        most = most.max(held + smoother.instants.len() + smoother.open.len());
    }
    engine.finish();
    let Ok(()) = smoother.finish(&mut engine, surely(|one| smoothed.push(one)));
    (live, smoothed, most)
}

fn ids(reports: &[Report]) -> Vec<u64> {
    let mut ids: Vec<u64> =
        reports.iter().flat_map(|report| &report.people).map(|it| it.id).collect();
    ids.sort();
    ids.dedup();
    ids
}

fn circle(t: f64) -> [f64; 2] {
    [6.0 + 5.0 * (t / 5.0).cos(), 5.0 * (t / 5.0).sin()]
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(24))]
    /// The gap falls anywhere among the batches.
    #[test]
    fn a_walker_is_whole_from_the_first_detection_through_any_gap(from in 10.0..60.0, length in 0.5..3.0) {
        let is_seen = |t: f64| t >= 2.0 && !(from..from + length).contains(&t);
        let (live, smoothed, _) = run(0..800, |t| vec![circle(t); usize::from(is_seen(t))]);
        prop_assert!(smoothed.iter().map(|it| it.stamp).eq(live.iter().map(|it| it.stamp)));
        prop_assert!(smoothed[19].people.is_empty() && live[20].people.is_empty());
        prop_assert_eq!(ids(&smoothed), [1]);
        let error = |report: &Report| {
            Some((report.people.first()?.position - Vec2::from(circle(report.stamp.seconds()))).norm())
        };
        prop_assert!(smoothed[20..].iter().all(|report| error(report).is_some_and(|it| it < 0.25)));
        let total = |reports: &[Report]| reports.iter().filter_map(error).sum::<f64>();
        prop_assert!(total(&smoothed) < 0.7 * total(&live));
    }
}

#[test]
fn what_came_to_nothing_is_dropped_and_a_path_ends_with_its_detections() {
    let seen = |t: f64| match t {
        ..10.0 => vec![circle(t)],
        15.0..15.35 => vec![[3.0, t - 15.0]],
        _ => Vec::new(),
    };
    let (live, smoothed, _) = run(0..200, seen);
    assert_eq!((ids(&live), ids(&smoothed)), (vec![1, 2], vec![1]));
    assert!(!live[105].people.is_empty() && smoothed[103].people.is_empty());
    let finished: Vec<_> = smoothed.iter().flat_map(|report| &report.finished).collect();
    assert!(finished.len() == 1 && finished[0].path.len() > 30);
}

#[test]
fn someone_who_leaves_and_someone_who_comes_the_other_way_stay_two() {
    let seen = |t: f64| match t {
        ..8.0 => vec![[3.0, t]],
        14.0..22.0 => vec![[4.0, 22.0 - t]],
        _ => Vec::new(),
    };
    let (_, smoothed, _) = run(0..250, seen);
    assert!(ids(&smoothed) == [1, 2] && smoothed[110].people.is_empty());
}

#[test]
fn nothing_is_joined_across_a_jump_in_time() {
    let (live, smoothed, _) = run((0..100).chain(0..100), |t| vec![circle(t)]);
    assert_eq!(
        (smoothed.len(), ids(&smoothed[..100]), ids(&smoothed[100..])),
        (live.len(), vec![1], vec![2])
    );
}

#[test]
fn it_holds_no_more_after_an_hour_than_after_minutes() {
    let held = |seconds: i32| {
        let passer = |t: f64| {
            vec![[2.0, t % 12.0], [14.0, 0.0], [(t * 37.0) % 9.0, -9.0 - (t * 53.0) % 9.0]]
        };
        run(0..10 * seconds, passer).2
    };
    assert!((held(3600) as f64) < 1.1 * held(240) as f64);
}

#[test]
fn a_short_gap_is_filled_though_they_turned_in_it() {
    let path = |t: f64| {
        vec![[3.0 + (t - 8.0).max(0.0), t.min(8.0)]; usize::from(!(7.7..8.3).contains(&t))]
    };
    let (_, smoothed, _) = run(0..160, path);
    assert!(ids(&smoothed) == [1] && smoothed.iter().all(|report| report.people.len() == 1));
}

#[test]
fn a_piece_is_no_larger_for_many_detectors_and_loses_nothing_of_what_they_say() {
    let mut piece = Piece::default();
    for time in (0..1000).map(|step| f64::from(step) / 100.0) {
        piece.add(Measurement {
            stamp: Stamp::from_seconds(time),
            detector: 0,
            position: Vec2::new(time, 0.0),
            noise: crate::geometry::Mat2::identity(),
            bias: <_>::default(),
            key: <_>::default(),
            live_id: None,
            verdict: Verdict::Published,
        });
    }
    let all = &piece.measurements;
    assert!(all.len() < 350, "{}", all.len());
    assert!(all.iter().all(|own| (own.position.x - own.stamp.seconds()).abs() < 1e-6));
    assert!((all.iter().map(|own| own.noise.m11.recip()).sum::<f64>() - 1000.0).abs() < 1e-6);
}
