//! Flow, camera motion and embeddings on drawn images.

use super::*;
use crate::{BoxSettings, BoxTracker, CameraMotion, Detection, Frame, Kind, Preset, Shape};
use people_tracker_core::estimation::likeness::cosine;
use people_tracker_core::geometry::{Rect, Stamp, Vec2};

/// An image of 320 by 240 from the colour at each pixel.
fn draw(colour: impl Fn(Vec2) -> [u8; 3]) -> Image {
    let pixel = |at: u32| colour(Vec2::new(f64::from(at % 320), f64::from(at / 320)));
    Image::new(320, 240, (0..320 * 240).flat_map(pixel).collect()).unwrap()
}

/// A smooth pattern with detail at every scale, which never repeats.
fn texture(at: Vec2) -> [u8; 3] {
    let wave = |k: f64| {
        let (sin, cos) = (k * 2.4).sin_cos();
        ((at.x * cos + at.y * sin) * 0.03 * 1.33f64.powf(k) + k * k).sin()
    };
    [(128.0 + 18.0 * (0..12).map(f64::from).map(wave).sum::<f64>()) as u8; 3]
}

#[test]
fn corners_are_the_corners_of_a_square() {
    let square = Rect::upright(Vec2::new(100.0, 80.0), Vec2::repeat(40.0));
    let pyramid = Pyramid::new(&draw(|at| [if square.contains(at) { 200 } else { 20 }; 3]));
    let whole = Rect::from_corner(Vec2::zeros(), pyramid.size());
    let found = find_corners(&pyramid, 0, &whole, (10, 5.0), |_| true);
    assert_eq!(found.len(), 4);
    assert!(square.corners().iter().all(|corner| found.iter().any(|p| (p - corner).norm() < 1.5)));
}

#[test]
fn flow_finds_a_large_shift_to_a_fraction_of_a_pixel_and_nothing_on_a_blank() {
    let (shift, point) = (Vec2::new(17.3, -9.6), Vec2::new(150.0, 120.0));
    let [before, after] = [draw(texture), draw(|at| texture(at - shift))].map(|i| Pyramid::new(&i));
    let found = follow_point((&before, &after), point, point, 0..=3).unwrap();
    assert!((found - point - shift).norm() < 0.1, "{found}");
    let blank = Pyramid::new(&draw(|_| [90; 3]));
    assert_eq!(follow_point((&blank, &blank), point, point, 0..=3), None);
}

#[test]
fn a_homography_is_recovered_in_spite_of_a_moving_object() {
    let back = Homography::new(&[1.02, 0.02, -7.0, -0.015, 1.01, 4.0, 5e-5, -3e-5, 1.0]).unwrap();
    let object = Rect::upright(Vec2::new(90.0, 120.0), Vec2::new(90.0, 140.0));
    let source =
        |at| if object.contains(at) { at + Vec2::y() * 9.0 } else { back.locally(at).unwrap().0 };
    let [before, after] = [draw(texture), draw(|at| texture(source(at)))].map(|i| Pyramid::new(&i));
    let found = estimate_camera_motion((&before, &after), &[], CameraMotion::Homography).unwrap();
    for point in [Vec2::new(20.0, 20.0), Vec2::new(300.0, 220.0), object.centre] {
        let there_and_back = back.locally(found.locally(point).unwrap().0).unwrap().0;
        assert!((there_and_back - point).norm() < 0.5, "{there_and_back}");
    }
}

#[test]
fn flow_carries_a_box_from_the_first_frame_along_a_curve() {
    let rect = |t: f64| {
        Rect::upright(Vec2::new(60.0 + 30.0 * t, 120.0 + 50.0 * t.sin()), Vec2::new(50.0, 70.0))
    };
    let mut tracker = BoxTracker::with_settings(BoxSettings::new(Preset::Default, Kind::Upright));
    for time in (0..=30).map(|step| f64::from(step) / 5.0) {
        let now = rect(time);
        let image = draw(|at| texture(if now.contains(at) { (at - now.centre) * 0.8 } else { at }));
        let detections = (time == 0.0).then(|| vec![Detection::new(Shape::Box(now), 1.0)]);
        let stamp = Stamp::from_seconds(time);
        tracker
            .update_frame(Frame { stamp, detections, image: Some(image), ..Frame::default() })
            .unwrap();
    }
    assert!(tracker.reported().next().unwrap().shape().rect().unwrap().iou(&rect(6.0)) > 0.8);
}

#[test]
fn a_mask_hides_the_background_from_the_histogram() {
    let rect = Rect::upright(Vec2::new(100.0, 100.0), Vec2::new(80.0, 100.0));
    let body = Rect { size: Vec2::new(16.0, 100.0), ..rect };
    let distance = |mask: Option<&Mask>| {
        let [a, b] = [[0, 200, 0], [0, 0, 200]].map(|wall| {
            let image = draw(|at| if body.contains(at) { [200, 0, 0] } else { wall });
            Embedder::Histogram.embed(&image, &rect, mask).unwrap()
        });
        cosine(&a, &b).unwrap()
    };
    assert!(distance(None) > 0.4);
    assert!(distance(Some(&Mask::Outline(body.corners().into()))) < 1e-4);
}
