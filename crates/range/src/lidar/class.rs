//! What a cluster is, from its shape and its motion.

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

/// Goes from 0 at `none` to 1 at `full`, whichever of them is the larger.
pub(crate) fn ramp(value: f32, none: f32, full: f32) -> f32 {
    ((value - none) / (full - none)).clamp(0.0, 1.0)
}

/// The surest that one scan can be, in log odds. Scans repeat each other's errors.
const MAX_ODDS: f32 = 7.0;

/// What one scan says of whether a cluster is a person.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evidence {
    /// The log odds that it is one, by its shape and its surroundings.
    pub person: f32,
    /// Those of its being a whole thing of about that size, and not a corner of a van or a hedge.
    /// Such a thing is a person if it walks.
    pub whole: f32,
    /// How much of it is visible, from 0 to 1, which weights both.
    pub view: f32,
}

impl Evidence {
    pub(super) const TOO_LARGE: Self = Self { person: -MAX_ODDS, whole: -MAX_ODDS, view: 0.3 };
    /// Of something small, whose height is not known.
    pub(super) const UNKNOWN: Self = Self { person: -1.0, whole: 2.0, view: 0.0 };

    pub(super) fn new(person: f32, whole: f32, view: f32) -> Self {
        let [person, whole] =
            [person, whole.max(person)].map(|odds| odds.clamp(-MAX_ODDS, MAX_ODDS));
        Self { person, whole, view }
    }

    /// Goes from 0 to 1 as it comes to be possibly a body.
    pub(super) fn fit(&self) -> f32 {
        ramp(self.whole, -4.0, -1.0)
    }
}

/// The class of something that is not a person, and the confidence in it, from its usual length,
/// width, bottom and top in metres and its speed in metres a second.
pub(crate) fn of_thing([length, width, bottom, top]: [f32; 4], speed: f32) -> (Class, f32) {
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
