//! What a cluster is, from its shape and its motion.

use people_tracker_core::estimation::ramp;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Class {
    Pedestrian,
    Car,
    Bird,
    #[default]
    Other,
}

impl Class {
    pub const ALL: [Self; 4] = [Self::Pedestrian, Self::Car, Self::Bird, Self::Other];

    pub fn name(self) -> &'static str {
        ["pedestrian", "car", "bird", "other"][self as usize]
    }
}

/// The class of something that is not a person, and the confidence in it, from its usual length,
/// width, bottom and top in metres and its speed in metres a second.
pub(crate) fn of_thing([length, width, bottom, top]: [f64; 4], speed: f64) -> (Class, f64) {
    // From behind, a car shows only its width; then only its speed tells it from a kiosk.
    let long = ramp(length, 2.4, 3.4) * ramp(width, 0.3, 0.8);
    let fast = ramp(length, 1.1, 1.5) * ramp(speed, 2.0, 4.0);
    let car = (0.75 * long).max(0.95 * fast)
        * ramp(length, 7.5, 6.0)
        * ramp(top, 0.9, 1.2)
        * ramp(top, 2.25, 2.05).max(ramp(speed, 1.0, 3.0));
    let aloft = 0.6 + 0.35 * ramp(bottom, 0.5, 1.2);
    let bird =
        ramp(length, 0.8, 0.5) * ramp(top - bottom, 0.5, 0.3) * ramp(speed, 0.3, 1.0) * aloft;
    match car.max(bird) {
        best if best < 0.5 => (Class::Other, 1.0 - best),
        best if best == car => (Class::Car, car),
        _ => (Class::Bird, bird),
    }
}
