//! Two boxes pass each other in a video, and the detector misses one of them for a while.
//!
//! `cargo run --no-default-features --example boxes`

use people_tracker::boxes::{BoxTracker, Detection};

fn main() -> Result<(), people_tracker::Error> {
    let mut tracker = BoxTracker::new("")?;
    for frame in 0..=90 {
        let time = f64::from(frame) / 30.0;
        let person =
            |left: f64, top: f64| Detection::new([left, top, left + 60.0, top + 160.0], 0.9);
        let mut detections = vec![person(100.0 + 100.0 * time, 200.0)];
        if !(38..52).contains(&frame) {
            detections.push(person(400.0 - 100.0 * time, 190.0));
        }
        let tracks = tracker.update(time, &detections)?;
        for track in tracks.iter().filter(|_| frame % 45 == 0) {
            let state = if track.detection.is_some() { "seen" } else { "predicted" };
            println!("{time:.1} s: track {} is {state} at {:.0?}", track.id, track.bounds);
        }
    }
    Ok(())
}
