//! A drawn camera in front of the whole engine.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_PI_2;

use nalgebra::UnitQuaternion;
use rand::SeedableRng;
use rand_distr::{Distribution, Normal};

use super::ground::{Stature, View};
use crate::config::Config;
use crate::engine::{Engine, Health, Message, Report};
use crate::geometry::{Lens, Rect, Stamp, StampedTransform, Transform, Vec2, Vec3};
use crate::messages::cdr;
use crate::messages::common::{Header, Pose};
use crate::messages::image::{CameraInfo, tests::message};
use crate::messages::vision::{Box2, Box3, Found, FoundArray, Hypothesis};
use crate::replay::Session;

const SIZE: [u32; 2] = [320, 240];
const RATE: f64 = 10.0;
const RED: [u8; 3] = [190, 40, 40];
const BLUE: [u8; 3] = [40, 60, 180];
const GREEN: [u8; 3] = [40, 170, 60];

/// A camera above the origin that faces along x, pitched down by `pitch` radians.
fn view(height: f64, pitch: f64) -> View {
    let turn = |axis: Vec3, angle: f64| UnitQuaternion::new(axis * angle);
    let rotation = turn(Vec3::z(), -FRAC_PI_2) * turn(Vec3::x(), -FRAC_PI_2 - pitch);
    let size = Vec2::from(SIZE.map(f64::from));
    let lens = Lens { focal: Vec2::repeat(260.0), centre: size / 2.0, ..Lens::default() };
    View::new(lens, size, Transform::from_parts((Vec3::z() * height).into(), rotation))
}

/// The box of a person who is `tall` and half a metre wide, cut off at the image's edges.
fn box_of(view: &View, place: Vec2, tall: f64) -> Option<Rect> {
    let pixel = |(side, up): (f64, f64)| {
        let point = view.pose.inverse_transform_point(&(place + Vec2::y() * side).push(up).into());
        view.lens.centre + point.coords.xy().component_mul(&view.lens.focal) / point.z
    };
    let whole = Rect::around([(-0.25, 0.0), (0.25, 0.0), (-0.25, tall), (0.25, tall)].map(pixel))?;
    let (low, high) = (whole.low().sup(&Vec2::zeros()), whole.high().inf(&view.size));
    ((high - low).min() > 4.0).then(|| Rect::from_corner(low, high - low))
}

fn found<B>(class: &str, score: f64, bbox: B) -> Found<B> {
    let results = vec![Hypothesis { class_id: class.into(), score, ..Default::default() }];
    Found { header: Header::default(), results, bbox, id: String::new() }
}

/// Runs a detector with these `keys`. Each step is a list of messages, by input.
fn replay(
    keys: &str,
    camera: &View,
    steps: impl Iterator<Item = Vec<(usize, Vec<u8>)>>,
) -> (Vec<Report>, Health) {
    let text = format!("people_tracker:\n  detectors:\n    camera: {{topic: /boxes, {keys}}}");
    let (config, mut reports) = (Config::parse(&text).unwrap(), Vec::new());
    let mut sink = |report: &Report, _: &mut Engine| {
        reports.push(report.clone());
        Ok(())
    };
    let mut session = Session::new(&config, &mut sink).unwrap();
    let (parent, child) = ("base_link".into(), "optical".into());
    let mount = StampedTransform { stamp: Stamp(0), parent, child, transform: camera.pose };
    session.engine.push_transforms(&[mount], true);
    for (step, messages) in steps.enumerate() {
        let received = header(step).stamp.into();
        session.advance(received).unwrap();
        for (input, bytes) in messages {
            let type_name = session.inputs[0].0[input].types[0];
            session
                .message(|engine| {
                    engine.push_message(0, Message { input, type_name, bytes: &bytes, received })
                })
                .unwrap();
        }
    }
    session.finish().unwrap();
    let health = session.engine.health.clone();
    (reports, health)
}

fn header(step: usize) -> Header {
    Header::new(Stamp::from_seconds(100.0 + step as f64 / RATE), "optical")
}

fn calibration(step: usize) -> Vec<u8> {
    let k = [260.0, 0.0, 160.0, 0.0, 260.0, 120.0, 0.0, 0.0, 1.0];
    let [width, height] = SIZE;
    cdr::encode(&CameraInfo { header: header(step), width, height, k, ..Default::default() })
}

/// Films people, each a place and a shirt, with noisy boxes. One who is mostly hidden is missed.
fn film(
    with_image: bool,
    seconds: f64,
    seed: u64,
    scene: impl Fn(f64) -> Vec<(Vec2, [u8; 3])>,
) -> Vec<Report> {
    let (camera, mut random) = (view(1.3, 0.1), rand_pcg::Pcg32::seed_from_u64(seed));
    let steps = (0..(seconds * RATE) as usize).map(|step| {
        let mut people = scene(step as f64 / RATE);
        people.sort_by(|a, b| b.0.x.total_cmp(&a.0.x));
        let boxes: Vec<_> = people
            .iter()
            .filter_map(|&(at, shirt)| Some((box_of(&camera, at, 1.7)?, shirt)))
            .collect();
        let (mut pixels, mut detections) = (vec![[150; 3]; 320 * 240], Vec::new());
        for (index, (rect, shirt)) in boxes.iter().enumerate() {
            for y in rect.low().y as usize..rect.high().y as usize {
                let colour = if (y as f64) < rect.centre.y { *shirt } else { [50, 50, 60] };
                pixels[y * 320..][rect.low().x as usize..rect.high().x as usize].fill(colour);
            }
            if boxes[index + 1..].iter().all(|front| front.0.intersection(rect) < 0.5 * rect.area())
            {
                let noise = Normal::new(0.0, 0.015 * rect.size.y).unwrap();
                let centre = rect.centre + Vec2::from_fn(|_, _| noise.sample(&mut random));
                detections.push(found("person", 0.9, Box2::from(Rect { centre, ..*rect })));
            }
        }
        let boxes = cdr::encode(&FoundArray { header: header(step), detections });
        let image =
            with_image.then(|| (2, message(header(step), "rgb8", SIZE, pixels.as_flattened())));
        // The boxes come before their image, and must wait for it.
        [(1, calibration(step)), (0, boxes)].into_iter().chain(image).collect()
    });
    let image = if with_image { ", image: /image" } else { "" };
    replay(&format!("type: detection_2d, camera_info: /info{image}"), &camera, steps).0
}

/// The uuid of whoever is within a metre of `place` at `time`.
fn who(reports: &[Report], time: f64, place: Vec2) -> Option<uuid::Uuid> {
    let report = reports.iter().find(|report| report.stamp.seconds() >= 100.0 + time)?;
    report.people.iter().find(|person| (person.position - place).norm() < 1.0).map(|p| p.uuid)
}

#[test]
fn appearance_keeps_ids_when_two_meet_and_either_pass_or_turn_back() {
    let kept = |with_image: bool| {
        let runs = (0..20).filter(|&seed| {
            let scene = |time: f64| {
                let walked = 0.8 * ((time - 3.5).abs() - 0.5).max(0.0);
                let y = if time > 3.5 && seed % 2 == 0 { -walked } else { walked };
                vec![(Vec2::new(5.0, y), RED), (Vec2::new(5.1, -y), BLUE)]
            };
            let reports = film(with_image, 6.6, seed, scene);
            [0, 1].into_iter().all(|person| {
                let [before, after] =
                    [1.5, 6.4].map(|time| who(&reports, time, scene(time)[person].0));
                before.is_some() && before == after
            })
        });
        runs.count()
    };
    let (with, without) = (kept(true), kept(false));
    println!("both uuids kept in {with} of 20 meetings with the image, and {without} without");
    assert!(with >= 18 && with >= without + 3);
}

#[test]
fn appearance_gives_a_returning_person_their_uuid_and_a_stranger_a_new_one() {
    let same_uuid = |with_image: bool, shirt: [u8; 3]| {
        let runs = (0..10).filter(|&seed| {
            // Out to the left, and in again from the right after ten seconds.
            let scene = |time: f64| match time < 10.0 {
                true => vec![(Vec2::new(5.0, time - 1.0), RED)],
                false => vec![(Vec2::new(4.0, time - 17.0), shirt)],
            };
            let reports = film(with_image, 18.0, seed, scene);
            let [before, after] =
                [2.0, 17.5].map(|time| who(&reports, time, scene(time)[0].0).unwrap());
            before == after
        });
        runs.count()
    };
    let counts = [same_uuid(true, RED), same_uuid(false, RED), same_uuid(true, GREEN)];
    println!(
        "of 10 returns, the uuid came back [with the image, without, to a stranger]: {counts:?}"
    );
    assert!(matches!(counts, [8..=10, 0..=1, 0..=1]));
}

#[test]
fn a_person_of_any_height_is_placed_by_their_feet() {
    for (camera, tall) in [(view(1.3, 0.1), 1.1), (view(1.3, 0.0), 1.9), (view(3.0, 0.5), 1.7)] {
        for place in [Vec2::new(4.0, 0.0), Vec2::new(5.0, 2.0)] {
            let rect = box_of(&camera, place, tall).unwrap();
            let (found, _) = camera.locate(&rect, &Stature::default()).unwrap();
            assert!((found - place).norm() < 0.08, "{found} for {place}");
        }
    }
}

#[test]
fn a_low_camera_places_those_who_sit_and_bears_a_small_tilt_for_those_who_stand() {
    let place = Vec2::new(4.0, 0.5);
    for height in [0.3, 0.4, 0.6] {
        for (tall, tilt) in [(0.9, 0.0), (1.2, 0.0), (1.7, 0.0), (1.7, 0.01), (1.7, -0.005)] {
            let rect = box_of(&view(height, tilt), place, tall).unwrap();
            let (found, _) = view(height, 0.0).locate(&rect, &Stature::default()).unwrap();
            assert!((found - place).norm() < 0.35, "{found} from {height} m: {tall}, {tilt}");
        }
    }
}

#[test]
fn a_box_that_is_cut_off_is_placed_within_its_larger_covariance() {
    for (name, camera, place) in [
        ("feet", view(1.0, -0.1), Vec2::new(2.0, 0.2)),
        ("feet, at eye level", view(1.65, 0.0), Vec2::new(1.5, 0.0)),
        ("head", view(0.5, 0.1), Vec2::new(2.0, 0.0)),
        ("both", view(1.0, 0.0), Vec2::new(1.0, 0.1)),
        ("side", view(1.3, 0.1), Vec2::new(5.0, 3.1)),
        ("nothing, from the ceiling", view(5.0, FRAC_PI_2), Vec2::new(0.8, 1.0)),
        ("nothing, from the floor", view(0.1, -0.2), Vec2::new(6.0, 1.0)),
    ] {
        let rect = box_of(&camera, place, 1.75).unwrap();
        let (found, spread) = camera.locate(&rect, &Stature::default()).unwrap();
        let error = found - place;
        assert!(error.norm() < 0.25, "{name}: {found}");
        assert!(error.dot(&(spread.try_inverse().unwrap() * error)) < 4.0, "{name}: {spread}");
    }
}

#[test]
fn range_is_less_certain_than_bearing_and_more_so_far_away() {
    let camera = view(1.3, 0.1);
    let [near, far] = [4.0, 10.0].map(|x| {
        camera.locate(&box_of(&camera, Vec2::x() * x, 1.7).unwrap(), &Stature::default()).unwrap().1
    });
    assert!(near.m11 > 3.0 * near.m22 && far.m11 > 5.0 * near.m11);
}

#[test]
fn a_body_frame_serves_in_place_of_the_optical_one() {
    let optical = view(1.3, 0.1);
    let body =
        View::new(optical.lens, optical.size, Transform::new(Vec3::z() * 1.3, Vec3::y() * 0.1));
    assert!(body.pose.rotation.angle_to(&optical.pose.rotation) < 1e-6);
}

#[test]
fn boxes_in_space_are_filtered_by_class_and_score() {
    let at = |x: f64| Box3 { centre: Pose::upright([x, 0.0, 4.0], 0.0), size: [0.5, 1.7, 0.5] };
    let steps = (0..20).map(|step| {
        let detections = vec![
            found("Person", 0.9, at(-1.0)),
            found("chair", 0.9, at(0.0)),
            found("0", 0.45, at(1.0)),
        ];
        vec![(0, cdr::encode(&FoundArray { header: header(step), detections }))]
    });
    let sides = |keys: &str| {
        let (reports, _) = replay(keys, &view(1.0, 0.0), steps.clone());
        let people = reports.last().unwrap().people.iter();
        people.map(|p| p.position.y.round() as i32).collect::<BTreeSet<_>>()
    };
    assert_eq!(sides("type: detection_3d"), [-1, 1].into());
    assert_eq!(sides("type: detection_3d, min_score: 0.5, classes: '*'"), [0, 1].into());
}

#[test]
fn each_fault_is_counted_under_its_cause() {
    let camera = view(1.3, 0.1);
    let person = Box2::from(box_of(&camera, Vec2::x() * 4.0, 1.7).unwrap());
    for (counter, class, bbox, calibrated) in [
        ("dropped_no_camera_info", "person", person, false),
        ("dropped_invalid", "person", Box2 { centre: [f64::NAN, 0.0], ..person }, true),
        (
            "dropped_off_ground",
            "person",
            Box2 { centre: [160.0, 30.0], size: [10.0, 40.0], theta: 0.0 },
            true,
        ),
        ("no_class_matches", "1", person, true),
        ("boxes_without_image", "person", person, true),
    ] {
        let steps = (0..120).map(|step| {
            let array =
                FoundArray { header: header(step), detections: vec![found(class, 0.9, bbox)] };
            calibrated
                .then(|| (1, calibration(step)))
                .into_iter()
                .chain([(0, cdr::encode(&array))])
                .collect()
        });
        let keys = "type: detection_2d, camera_info: /info, image: /image";
        let (reports, health) = replay(keys, &camera, steps);
        assert!(health.detectors[0].counter(counter) > 0, "{counter}");
        assert_eq!(
            reports.last().unwrap().people.len(),
            usize::from(counter == "boxes_without_image")
        );
    }
}

#[test]
fn boxes_too_weak_to_start_a_box_track_are_pointed_out() {
    let camera = view(1.3, 0.1);
    let rect = box_of(&camera, Vec2::new(4.0, 0.0), 1.7).unwrap();
    let complaints = |keys: &str| {
        let steps = (0..60).map(|step| {
            let detections = vec![found("person", 0.6, Box2::from(rect))];
            let boxes = cdr::encode(&FoundArray { header: header(step), detections });
            vec![(1, calibration(step)), (0, boxes)]
        });
        let keys = format!("type: detection_2d, camera_info: /info, tracked_boxes: /out{keys}");
        replay(&keys, &camera, steps).1.detectors[0].counter("boxes_not_tracked")
    };
    assert!(complaints("") > 0);
    assert_eq!(complaints(", boxes: {birth_score: 0.5}"), 0);
}
