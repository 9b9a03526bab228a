//! A person's cross-section at a laser's height.

use std::f64::consts::TAU;

use rand::RngExt;

use super::log_uniform;
use super::shape::Shape;
use crate::geometry::{Pose2, Vec2};
use crate::sim::Random;

/// In metres above the floor: the top of a sitter's thighs, and of their backrest.
const SEAT_HEIGHT: f64 = 0.55;
const BACKREST_HEIGHT: f64 = 0.85;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clothes {
    Trousers,
    /// Or a skirt. It hides the legs down to this share of the person's height.
    Coat(f64),
}

/// One person's build. Lengths are in metres.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub height: f64,
    pub clothes: Clothes,
    /// How stout they are, and how loose their trousers; 1 is usual.
    girth: f64,
    looseness: f64,
    /// From the left foot to the right one, while they stand.
    stance: Vec2,
    /// The same sideways, while they walk.
    track_width: f64,
    /// How far each arm is forward, and out from the body.
    arms: [Vec2; 2],
    /// How far the trunk's section is a rounded box, at 1, rather than an ellipse.
    squareness: f64,
    /// The radius of a sleeve.
    sleeve: f64,
    /// The depth of a rucksack, if any.
    rucksack: Option<f64>,
    folds: f64,
    pub reach: f64,
}

impl Body {
    pub(super) fn random(random: &mut Random) -> Self {
        let mut between = |low: f64, high: f64| random.random_range(low..high);
        Self {
            height: if between(0.0, 1.0) < 0.07 { between(1.1, 1.5) } else { between(1.55, 1.92) },
            clothes: if between(0.0, 1.0) < 0.12 {
                Clothes::Coat(between(0.05, 0.3))
            } else {
                Clothes::Trousers
            },
            girth: between(0.85, 1.25),
            looseness: between(0.85, 1.45) * if between(0.0, 1.0) < 0.15 { 1.35 } else { 1.0 },
            stance: Vec2::new(between(-0.14, 0.14) * between(0.0, 1.5), between(0.13, 0.36)),
            track_width: between(0.11, 0.22),
            arms: [(); 2].map(|()| Vec2::new(between(-0.06, 0.14), between(-0.03, 0.09))),
            squareness: between(0.0, 1.0),
            sleeve: between(0.038, 0.068),
            rucksack: (between(0.0, 1.0) < 0.12).then(|| between(0.06, 0.12)),
            folds: between(0.0, 0.011),
            reach: log_uniform(random, 4.0, 200.0),
        }
    }

    /// On a chair, or in a wheelchair. The seat is given too, and is nobody.
    pub(super) fn cut_seated(
        &self,
        person: usize,
        pose: Pose2,
        height: f64,
        random: &mut Random,
    ) -> Vec<Shape> {
        let moved = |x: f64, y: f64| Pose2 { position: pose.place(Vec2::new(x, y)), ..pose };
        let is_wheeled = random.random_bool(0.3);
        if height > SEAT_HEIGHT {
            let mut shapes = self.cut(person, pose, (0.0, 0.0), height + 0.25 * self.height);
            shapes.extend(
                (height < BACKREST_HEIGHT)
                    .then(|| Shape::line(moved(-0.2, -0.22).position, moved(-0.2, 0.22).position)),
            );
            return shapes;
        }
        let mut shapes =
            self.cut(person, moved(random.random_range(0.15..0.3), 0.0), (0.0, 0.0), height);
        match is_wheeled {
            true => shapes.extend(
                [-0.3, 0.3].map(|side| Shape::ellipse(moved(-0.2, side), Vec2::new(0.25, 0.015))),
            ),
            false => shapes.extend(super::furniture::chair(moved(-0.15, 0.0), random)),
        }
        shapes
    }

    /// `pace` is the speed, and `phase` the share of a whole stride, of two steps, that has been taken.
    pub(super) fn cut(
        &self,
        person: usize,
        pose: Pose2,
        (pace, phase): (f64, f64),
        height: f64,
    ) -> Vec<Shape> {
        let level = height / self.height;
        let scale = self.girth * (self.height / 1.72).sqrt();
        let vigour = (pace / 1.3).min(1.3).sqrt();
        let swing = (phase * TAU).sin();
        let part = |at: Vec2, half_axes: Vec2| {
            Shape::ellipse(Pose2 { position: pose.place(at), ..pose }, half_axes * scale)
        };
        // The legs swing from the hips, which are at just over half of the height.
        let stride = 0.2 * self.height * vigour * swing * (1.0 - level / 0.53).max(0.0);
        let mut parts = Vec::new();
        if level > 0.9 {
            parts.extend((level < 1.0).then(|| part(Vec2::zeros(), Vec2::new(0.095, 0.08))));
        } else if level > 0.47 {
            let depth = 0.1 + 0.03 * self.looseness - 0.03 * self.squareness;
            let trunk = Vec2::new(depth, 0.15 + 0.025 * self.looseness);
            parts.push(part(Vec2::zeros(), trunk));
            for (side, arm) in [1.0, -1.0].into_iter().zip(self.arms) {
                let forward = (arm.x + 0.2 * side * vigour * swing) * (0.82 - level).max(0.0) / 0.3;
                let at = Vec2::new(forward, side * (trunk.y * scale + 0.02 + arm.y));
                parts.push(part(at, Vec2::new(1.1, 1.0) * self.sleeve));
                let flank = Vec2::new(0.0, side * 0.5 * trunk.y * scale);
                let half_axes = Vec2::new(0.7 + 0.3 * self.squareness, 0.55);
                parts.push(part(flank, trunk.component_mul(&half_axes)));
            }
            parts.extend(
                self.rucksack.map(|depth| {
                    part(Vec2::new(-trunk.x - depth / 2.0, 0.0), Vec2::new(depth, 0.14))
                }),
            );
        } else if matches!(self.clothes, Clothes::Coat(hem) if level > hem) {
            let half_axes = Vec2::new(0.11, 0.17) * self.looseness.sqrt();
            parts.push(part(Vec2::zeros(), half_axes + Vec2::new(0.7 * stride.abs(), 0.0)));
        } else {
            let radius = (0.04 + 0.085 * level) * self.looseness;
            let standing = self.stance * (1.0 - vigour).max(0.0)
                + Vec2::new(0.0, self.track_width * vigour.min(1.0));
            for side in [1.0, -1.0] {
                let at = (standing / 2.0 + Vec2::new(stride, 0.0)) * side;
                // A slanting leg is cut at an angle, and a lifted heel comes into a low scan.
                let heel = if level < 0.16 {
                    0.05 * vigour * (side * (phase * TAU).cos()).max(0.0)
                } else {
                    0.0
                };
                parts.push(part(at, Vec2::new(radius * (1.1 + stride.abs()) + heel, radius)));
            }
        }
        for (index, part) in parts.iter_mut().enumerate() {
            part.folds = (
                self.folds * self.looseness,
                9.0 * self.girth + index as f64 + 2.0 * swing * vigour,
            );
            (part.reach, part.person) = (self.reach, Some(person));
        }
        parts
    }
}
