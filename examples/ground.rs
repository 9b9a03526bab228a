//! Two people cross a room, seen by a precise leg detector and by a camera that is vague and late.
//!
//! `cargo run --no-default-features --example ground`

use people_tracker::ground::{Detection, GroundTracker};

const SETTINGS: &str = "
detectors:
  legs: {cartesian_noise_params: {x: 0.05, y: 0.05}}
  camera: {cartesian_noise_params: {x: 0.3, y: 0.3}}
";

/// Where the two are at `time`, each off by up to `error` metres.
fn seen(time: f64, error: f64) -> [Detection; 2] {
    let wobble = error * (37.0 * time).sin();
    [Detection::at(3.0 + wobble, time - 2.0), Detection::at(5.0 - wobble, 2.0 - time)]
}

fn main() -> Result<(), people_tracker::Error> {
    let mut tracker = GroundTracker::new(SETTINGS)?;
    tracker.set_sensor_pose("camera", [0.0, -3.0, 0.6])?;
    for step in 1..=40 {
        let now = f64::from(step) / 10.0;
        tracker.update(now, "legs", &seen(now, 0.05))?;
        // A message has the time that it describes, whenever it arrives.
        let then = now - 0.15;
        tracker.update(then, "camera", &seen(then, 0.3).map(|each| each.with_score(0.8)))?;
        tracker.take_warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    tracker.predict(4.2)?;
    for person in tracker.people() {
        let ([x, y], [vx, vy]) = (person.position, person.velocity);
        println!("person {} is at ({x:.1}, {y:.1}), going ({vx:.1}, {vy:.1}) m/s", person.id);
    }
    Ok(())
}
