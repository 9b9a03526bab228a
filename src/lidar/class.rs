//! What a cluster is, from its shape and its motion.

use super::shape::{Bounds, Shape};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Class {
    Pedestrian,
    Car,
    Bird,
    #[default]
    Other,
}

impl Class {
    pub(crate) const ALL: [Self; 4] = [Self::Pedestrian, Self::Car, Self::Bird, Self::Other];

    pub(crate) fn name(self) -> &'static str {
        ["pedestrian", "car", "bird", "other"][self as usize]
    }
}

/// Goes from 0 at `none` to 1 at `full`, whichever of them is the larger.
pub(crate) fn ramp(value: f32, none: f32, full: f32) -> f32 {
    ((value - none) / (full - none)).clamp(0.0, 1.0)
}

/// What one scan says of whether a cluster is a person. All are from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    /// Whether it could be one, allowing for what is hidden.
    pub fit: f32,
    /// How far its shape is a person's, rather than that of a post or a bush of the same size.
    pub likeness: f32,
    /// How much of it is visible, which weights `likeness`.
    pub view: f32,
}

/// Whether a cluster is near enough to a person's size to be worth a closer look.
pub(crate) fn is_candidate(bounds: &Bounds) -> bool {
    bounds.length < 2.2 && bounds.top > 0.7 && bounds.bottom < 1.9
}

impl Evidence {
    pub(crate) fn of(shape: &Shape) -> Self {
        let is_cut = shape.headroom.is_infinite();
        let could_reach = shape.top + shape.headroom.min(1.0);
        let likely_top = shape.top + (shape.headroom / 2.0).min(0.25);
        let hidden = shape.hidden[0].max(shape.hidden[1]);
        let taper = shape.head_breadth / shape.breadth;

        let fit = ramp(shape.top, 2.2, 2.05)
            * ramp(could_reach, 0.85, 1.1)
            * ramp(shape.torso.length, 1.15, 0.85)
            * ramp(shape.breadth, 0.08, 0.18).max(hidden)
            * if shape.is_floating { ramp(shape.bottom, 1.2, 0.8) } else { 1.0 };

        let height = ramp(likely_top, 1.0, 1.45) * ramp(shape.top, 2.15, 1.95);
        let width = ramp(shape.breadth, 0.17, 0.28) * ramp(shape.torso.length, 1.0, 0.75);
        let solid = ramp(shape.holes, 0.45, 0.2)
            * ramp(shape.roughness, 0.22, 0.12)
            * ramp(shape.solidity, 0.2, 0.38);
        let apart = ramp(shape.attached, 0.9, 0.5) * (1.0 - 0.6 * ramp(shape.clutter, 0.2, 1.2));
        let headed = 1.0 - 0.25 * ramp(taper, 0.7, 0.95);
        // A sign or a piece of wall is thinner than any body of its width.
        let flat = ramp(shape.torso.thickness, 0.025, 0.012) * ramp(shape.torso.length, 0.25, 0.45);
        let likeness = (1.0 - 0.8 * flat) * height * width * solid * apart * headed;

        // With its top above the highest beam, only a head or legs tell a person from a pillar.
        let stance = (shape.leg_breadth / shape.breadth).ln().abs();
        let legs =
            ramp(stance, 0.1, 0.3) * ramp(shape.bottom, 0.6, 0.4) * ramp(shape.top, 1.8, 1.65);
        let top_in_view = if is_cut { ramp(taper, 0.85, 0.65).max(0.8 * legs) } else { 1.0 };
        let sides_in_view = 1.0 - hidden * ramp(shape.breadth, 0.4, 0.25).max(0.3);
        let view = top_in_view
            * sides_in_view
            * (1.0 - shape.hidden[0] * shape.hidden[1])
            * ramp(shape.top - shape.bottom, 0.2, 0.7)
            * ramp(shape.points as f32, 3.0, 12.0);
        Self { fit, likeness, view }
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
