//! The box tracker on small scenes whose right answer is known.

use proptest::prelude::*;

use super::vision::Homography;
use super::*;
use people_tracker_core::geometry::{LatLon, Mat2, Rect, Stamp, Vec2};

const RATE: f64 = 25.0;

fn person(x: f64, y: f64) -> Detection {
    Detection::new(Shape::Box(Rect::upright(Vec2::new(x, y), Vec2::new(40.0, 100.0))), 0.95)
}

fn wearing(colour: usize, detection: Detection) -> Detection {
    Detection { embedding: (0..8).map(|bin| f32::from(bin == colour)).collect(), ..detection }
}

fn usual() -> BoxSettings {
    BoxSettings::new(Preset::Default, Kind::Upright)
}

fn frame(number: u32, detections: Vec<Detection>) -> Frame {
    let stamp = Stamp::from_seconds(f64::from(number) / RATE);
    Frame { stamp, detections: Some(detections), ..Frame::default() }
}

/// The id that each detection of the last frame went to, or 0.
fn owners(tracker: &BoxTracker, count: usize) -> Vec<u64> {
    let owner = |at| tracker.reported().find(|track| track.index == Some(at));
    (0..count).map(|at| owner(at).map_or(0, |track| track.id)).collect()
}

/// Runs `frames` frames of a scene, and returns the owners in the last.
fn run(settings: BoxSettings, frames: u32, scene: impl Fn(u32) -> Vec<Detection>) -> Vec<u64> {
    let mut tracker = BoxTracker::with_settings(settings);
    (0..frames).for_each(|number| tracker.update_frame(frame(number, scene(number))).unwrap());
    owners(&tracker, scene(frames - 1).len())
}

#[test]
fn people_who_cross_keep_their_ids_under_every_preset() {
    for preset in [Preset::Default, Preset::Sort, Preset::DeepSort, Preset::VisualSort] {
        let crossing =
            |n| vec![person(4.0 * f64::from(n), 0.0), person(200.0 - 4.0 * f64::from(n), 9.0)];
        assert_eq!(
            run(BoxSettings::new(preset, Kind::Upright), 50, crossing),
            [1, 2],
            "{preset:?}"
        );
    }
}

#[test]
fn a_runner_who_turns_on_the_spot_keeps_their_id() {
    assert_eq!(run(usual(), 60, |n| vec![person(10.0 * f64::from(n.min(60 - n)), 0.0)]), [1]);
}

#[test]
fn weak_boxes_continue_a_track_but_start_none() {
    let scene = |n| {
        let score = if n < 10 { 0.95 } else { 0.3 };
        vec![
            Detection { score, ..person(0.0, 0.0) },
            Detection { score: 0.3, ..person(500.0, 0.0) },
        ]
    };
    assert_eq!(run(usual(), 40, scene), [1, 0]);
}

#[test]
fn looks_tell_apart_two_who_meet_and_turn_back() {
    let scene = |dressed: bool| {
        move |n| {
            let x = 2.0 * (f64::from(n) - 40.0).abs();
            let both = [(0, -x), (1, x)]
                .map(|(colour, x)| wearing(if dressed { colour } else { 0 }, person(x, 0.0)));
            if (36..45).contains(&n) { Vec::new() } else { both.to_vec() }
        }
    };
    let alone = |settings| BoxSettings { shared_motion: false, ..settings };
    assert_eq!(run(alone(usual()), 70, scene(false)), [2, 1]);
    for preset in [Preset::Default, Preset::DeepSort, Preset::VisualSort] {
        assert_eq!(run(alone(BoxSettings::new(preset, Kind::Upright)), 70, scene(true)), [1, 2]);
    }
}

#[test]
fn someone_who_returns_elsewhere_gets_their_id_back_and_a_stranger_does_not() {
    let scene = |colour| {
        move |n| {
            let visitor = match n {
                0..20 => Some(wearing(1, person(300.0, 0.0))),
                20..150 => None,
                _ => Some(wearing(colour, person(900.0, 0.0))),
            };
            [wearing(0, person(0.0, 0.0))].into_iter().chain(visitor).collect()
        }
    };
    assert_eq!(run(usual(), 160, scene(1)), [1, 2]);
    assert_eq!(run(usual(), 160, scene(2)), [1, 3]);
}

#[test]
fn a_shaking_camera_is_followed_from_the_boxes_alone() {
    let scene = |n| {
        let shake = (f64::from(n) * 0.9).sin() * f64::from(n).min(60.0) * 0.7;
        (0..6).map(|i| person(f64::from(i * i) * 20.0 + shake, f64::from(i % 2) * 300.0)).collect()
    };
    assert_eq!(run(usual(), 100, scene), [1, 2, 3, 4, 5, 6]);
    let mut tracker = BoxTracker::with_settings(usual());
    (0..100).for_each(|n| tracker.update_frame(frame(n, scene(n))).unwrap());
    assert!(tracker.reported().all(|track| track.velocity().norm() < 100.0));
}

#[test]
fn a_given_camera_motion_moves_and_scales_the_tracks() {
    let mut tracker = BoxTracker::with_settings(usual());
    tracker.update_frame(frame(0, vec![person(100.0, 100.0)])).unwrap();
    let camera_motion = Homography::new(&[2.0, 0.0, 500.0, 0.0, 2.0, 0.0]).ok();
    tracker
        .update_frame(Frame { detections: None, camera_motion, ..frame(1, Vec::new()) })
        .unwrap();
    let moved = Rect::upright(Vec2::new(700.0, 200.0), Vec2::new(80.0, 200.0));
    assert_eq!(tracker.reported().next().unwrap().shape(), Shape::Box(moved));
}

#[test]
fn a_missed_track_is_reported_longer_behind_another_than_in_the_open() {
    let reported_after_misses = |other_x: f64| {
        let mut tracker = BoxTracker::with_settings(usual());
        for n in 0..30 {
            let front = Rect::upright(Vec2::new(other_x, 20.0), Vec2::new(90.0, 220.0));
            let mut boxes = vec![Detection::new(Shape::Box(front), 0.95)];
            boxes.extend((n < 20).then(|| person(0.0, 0.0)));
            tracker.update_frame(frame(n, boxes)).unwrap();
        }
        (tracker.reported().count(), tracker.idle().count())
    };
    assert_eq!([reported_after_misses(10.0), reported_after_misses(400.0)], [(2, 1), (1, 1)]);
}

#[test]
fn classes_and_move_limits_bar_a_match() {
    let changed = |n| vec![Detection { class: i64::from(n > 5), ..person(0.0, 0.0) }];
    assert_eq!(run(usual(), 10, changed), [2]);
    assert_eq!(run(BoxSettings { match_classes: false, ..usual() }, 10, changed), [1]);
    let stepped = |n| vec![person(if n > 5 { 12.0 } else { 0.0 }, 0.0)];
    assert_eq!(run(usual(), 7, stepped), [1]);
    let move_limits = vec![crate::MoveLimit { gap: 0.1, distance: 8.0 }];
    assert_eq!(run(BoxSettings { move_limits, ..usual() }, 7, stepped), [2]);
}

#[test]
fn an_oriented_box_is_followed_through_a_turn_in_any_spelling() {
    let turning = |n: u32| {
        let (size, angle) = (Vec2::new(120.0, 20.0), f64::from(n) * 0.05);
        let quarter = std::f64::consts::FRAC_PI_2;
        let swapped = Rect { centre: Vec2::zeros(), size: size.yx(), angle: angle - quarter };
        if n.is_multiple_of(2) { Rect { size, angle, ..swapped } } else { swapped }
    };
    let mut tracker = BoxTracker::with_settings(BoxSettings::new(Preset::Default, Kind::Oriented));
    for n in 0..150 {
        tracker.update_frame(frame(n, vec![Detection::new(Shape::Box(turning(n)), 1.0)])).unwrap();
    }
    assert_eq!(owners(&tracker, 1), [1]);
    assert!(tracker.reported().all(|t| t.shape().rect().unwrap().iou(&turning(149)) > 0.9));
}

#[test]
fn a_ship_is_followed_across_the_date_line_and_a_plane_across_the_pole() {
    for (latitude, longitude, way) in [(-17.0, 179.995, Vec2::x()), (89.995, 20.0, Vec2::y())] {
        let mut tracker = BoxTracker::with_settings(BoxSettings::new(Preset::Default, Kind::Place));
        for step in 0..20 {
            let place = LatLon { latitude, longitude }.moved(way * 60.0 * f64::from(step));
            let far = LatLon { latitude: -latitude, longitude: longitude - 180.0 };
            let both = [place, far].map(|place| Detection::new(Shape::Place(place), 1.0));
            tracker.update_frame(frame(step * 125, both.into())).unwrap();
            assert_eq!(owners(&tracker, 2), [1, 2]);
        }
        assert!((tracker.reported().next().unwrap().velocity().norm() - 12.0).abs() < 0.1);
    }
}

#[test]
fn a_detection_counts_by_its_own_covariance() {
    let after_a_stray = |variance: f64| {
        let mut tracker = BoxTracker::with_settings(BoxSettings::new(Preset::Default, Kind::Point));
        for (n, x) in [(0, 0.0), (1, 0.0), (2, 0.0), (3, 10.0)] {
            let covariance = (n == 3).then(|| Box::new([Mat2::identity() * variance; 2]));
            let point =
                Detection { covariance, ..Detection::new(Shape::Point(Vec2::x() * x), 1.0) };
            tracker.update_frame(frame(n, vec![point])).unwrap();
        }
        tracker.reported().next().unwrap().motion.centre.position().x
    };
    assert!(after_a_stray(0.01) > 9.9 && after_a_stray(1e4) < 0.1);
}

#[test]
fn a_weak_box_must_fit_a_track_better_if_it_is_inside_a_stronger_one() {
    let furthest = |x_of_stronger: f64| {
        let stronger = Rect::upright(Vec2::x() * x_of_stronger, Vec2::repeat(400.0));
        let is_continued = |&step: &u32| {
            let (usual_one, weak) =
                (person(0.0, 0.0), Detection { score: 0.3, ..person(step.into(), 0.0) });
            let own = |n| if n < 20 { usual_one.clone() } else { weak.clone() };
            run(usual(), 21, |n| vec![own(n), Detection::new(Shape::Box(stronger), 0.99)])[0] != 0
        };
        (0..100).take_while(is_continued).count()
    };
    assert!(furthest(0.0) + 5 < furthest(900.0), "{} {}", furthest(0.0), furthest(900.0));
}

#[test]
fn a_heap_of_equal_boxes_keeps_its_tracks() {
    let mut ids = run(usual(), 3, |_| vec![person(0.0, 0.0); 200]);
    ids.sort_unstable();
    assert_eq!(ids, (1..=200).collect::<Vec<_>>());
}

fn any_frames() -> impl Strategy<Value = Vec<(u32, Vec<Detection>)>> {
    let length = || prop_oneof![4 => 1.0..100.0, 1 => 1e-6..1e-3, 1 => 1e6..1e8];
    let detection = (length(), length(), length(), length(), -0.5..1.5, 0..3usize).prop_map(
        |(x, y, width, height, score, colour)| {
            let rect = Rect::upright(Vec2::new(x, y), Vec2::new(width, height));
            wearing(colour, Detection::new(Shape::Box(rect), score))
        },
    );
    prop::collection::vec((0..20u32, prop::collection::vec(detection, 0..8)), 1..25)
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(150))]
    #[test]
    fn any_sound_frames_give_sound_tracks_and_a_refused_one_changes_nothing(
        frames in any_frames(),
        preset in prop::sample::select(vec![Preset::Default, Preset::DeepSort, Preset::VisualSort]),
    ) {
        let (mut tracker, mut number) = (BoxTracker::with_settings(BoxSettings::new(preset, Kind::Upright)), 0);
        for (gap, detections) in frames {
            number += gap;
            let before = format!("{tracker:?}");
            let spoilt = [detections.clone(), vec![person(f64::NAN, 0.0)]].concat();
            prop_assert!(tracker.update_frame(frame(number + 9, spoilt)).is_err());
            prop_assert_eq!(before, format!("{tracker:?}"));

            tracker.update_frame(frame(number, detections)).unwrap();
            let ids: std::collections::BTreeSet<u64> = tracker.reported().map(|t| t.id).collect();
            prop_assert!(ids.len() == tracker.reported().count() && !ids.contains(&0));
            for rect in tracker.reported().map(|track| *track.shape().rect().unwrap()) {
                prop_assert!(rect.size.min() > 0.0 && rect.high().iter().all(|v| v.is_finite()));
            }
        }
    }
}
