//! What the rays strike: the ground, furniture, and bodies that swing their arms and legs.

use rand::RngExt;
use rand_distr::Exp1;

use crate::geometry::{Pose2, Vec2, Vec3};
use crate::sim::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Box,
    Cylinder,
    Ball,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Material {
    Opaque,
    /// Lets this share of the rays through.
    Sheer(f64),
    /// Lets a ray in by this many metres on average.
    Leaves(f64),
}

/// A unit form, stretched, sheared and stood on the ground.
#[derive(Clone, Copy, Debug)]
pub struct Solid {
    pub(super) form: Form,
    pub(super) centre: Vec3,
    /// The direction of its length, and half its length, width and height.
    pub(super) along: Vec2,
    pub(super) half: Vec3,
    /// How far its top is ahead of its middle.
    pub(super) lean: f64,
    pub(super) material: Material,
}

impl Solid {
    pub(super) fn new(
        form: Form,
        pose: Pose2,
        [length, width]: [f64; 2],
        [bottom, top]: [f64; 2],
    ) -> Self {
        Self {
            form,
            centre: pose.position.push((bottom + top) / 2.0),
            along: Vec2::new(pose.yaw.cos(), pose.yaw.sin()),
            half: Vec3::new(length, width, top - bottom) / 2.0,
            lean: 0.0,
            material: Material::Opaque,
        }
    }

    /// A box with this length and width, between two heights.
    pub(crate) fn block(pose: Pose2, footprint: [f64; 2], heights: [f64; 2]) -> Self {
        Self::new(Form::Box, pose, footprint, heights)
    }

    pub(crate) fn pillar(position: Vec2, diameter: f64, height: f64) -> Self {
        Self::new(Form::Cylinder, Pose2 { position, yaw: 0.0 }, [diameter; 2], [0.0, height])
    }

    /// A seat and its back.
    pub fn bench(pose: Pose2) -> [Self; 2] {
        let back = Pose2 { position: pose.place(Vec2::new(0.0, 0.22)), ..pose };
        [Self::block(pose, [1.8, 0.5], [0.0, 0.45]), Self::block(back, [1.8, 0.06], [0.45, 0.9])]
    }

    /// A person's head, trunk, legs and arms. `swing`, from -1 to 1, is how far into a stride.
    pub fn body(id: u64, pose: Pose2, swing: f64) -> [Self; 6] {
        let vary = |step: f64| (id % 10_007) as f64 * step % 1.0;
        let height = 1.55 + 0.37 * vary(0.618_034);
        let girth = 0.88 + 0.28 * vary(0.414_214);
        let part = |form, side: f64, size: [f64; 2], heights: [f64; 2], reach: f64| {
            let position = pose.place(Vec2::new(reach / 2.0, side * girth));
            let size = size.map(|s| s * girth);
            let heights = heights.map(|h| h * height);
            Self {
                lean: -reach / 2.0,
                ..Self::new(form, Pose2 { position, ..pose }, size, heights)
            }
        };
        let leg = |side: f64| {
            part(Form::Cylinder, 0.09 * side, [0.15; 2], [0.0, 0.5], 0.33 * swing * side)
        };
        let arm = |side: f64| {
            part(Form::Cylinder, 0.22 * side, [0.09; 2], [0.45, 0.81], -0.2 * swing * side)
        };
        let head = part(Form::Ball, 0.0, [0.2, 0.17], [0.83, 1.0], 0.0);
        let trunk = part(Form::Cylinder, 0.0, [0.25, 0.37], [0.48, 0.84], 0.0);
        [head, trunk, leg(1.0), leg(-1.0), arm(1.0), arm(-1.0)]
    }

    /// The centre and the radius of a circle around it, seen from above.
    pub fn footprint(&self) -> (Vec2, f64) {
        (self.centre.xy(), self.half.xy().norm() + self.lean.abs())
    }

    pub fn top(&self) -> f64 {
        self.centre.z + self.half.z
    }

    /// Whether it comes within `room` of an upright body at `place`.
    pub fn is_within(&self, place: Vec2, room: f64) -> bool {
        let to = place - self.centre.xy();
        let outside = Vec2::new(to.dot(&self.along), self.along.perp(&to)).abs() - self.half.xy();
        self.centre.z - self.half.z < 1.8 && outside.sup(&Vec2::zeros()).norm() < room
    }

    pub fn raised(mut self, height: f64) -> Self {
        self.centre.z += height;
        self
    }

    /// The same in a wind that moves leaves by `sway` for each metre of their height.
    #[cfg(test)]
    pub(crate) fn swayed(mut self, sway: Vec2) -> Self {
        if let Material::Leaves(_) = self.material {
            self.centre += sway.push(0.0) * self.centre.z;
        }
        self
    }

    /// A box of leaves, which a ray enters by `depth` metres on average.
    #[cfg(test)]
    pub(crate) fn leafy(self, depth: f64) -> Self {
        Self { material: Material::Leaves(depth), ..self }
    }

    /// How far along a ray it sends that back.
    pub fn hit(&self, origin: &Vec3, direction: &Vec3, random: &mut Random) -> Option<f64> {
        let to_unit = |v: Vec3| {
            let z = v.z / self.half.z;
            let x = (v.xy().dot(&self.along) - self.lean * z) / self.half.x;
            Vec3::new(x, self.along.perp(&v.xy()) / self.half.y, z)
        };
        let from = to_unit(origin - self.centre);
        let along = to_unit(*direction);
        let slab = |axis: usize| {
            let a = (-1.0 - from[axis]) / along[axis];
            let b = (1.0 - from[axis]) / along[axis];
            (a.min(b), a.max(b))
        };
        let round = |from: Vec3, along: Vec3| {
            let a = along.norm_squared();
            let b = from.dot(&along);
            let square = b * b - a * (from.norm_squared() - 1.0);
            (square > 0.0).then(|| ((-b - square.sqrt()) / a, (-b + square.sqrt()) / a))
        };
        let both = |a: (f64, f64), b: (f64, f64)| (a.0.max(b.0), a.1.min(b.1));
        let (enter, leave) = match self.form {
            Form::Box => both(both(slab(0), slab(1)), slab(2)),
            Form::Cylinder => both(round(from.xy().push(0.0), along.xy().push(0.0))?, slab(2)),
            Form::Ball => round(from, along)?,
        };
        match self.material {
            _ if !(0.0 < enter && enter < leave) => None,
            Material::Opaque => Some(enter),
            Material::Sheer(share) => (!random.random_bool(share)).then_some(enter),
            Material::Leaves(depth) => {
                Some(enter + depth * random.sample::<f64, _>(Exp1)).filter(|&range| range < leave)
            }
        }
    }
}

/// Everything but the people.
#[derive(Clone, Debug, Default)]
pub(crate) struct Site {
    /// The ground's rise for each metre along x and along y. It passes through the origin.
    pub slope: Vec2,
    pub solids: Vec<Solid>,
}

impl Site {
    /// A walled square around the places where people go, with pillars and benches wherever
    /// those leave room for them.
    pub(crate) fn around(places: &[Vec2]) -> Self {
        let first = places.first().copied().unwrap_or_default();
        let (low, high) = places.iter().fold((first, first), |(l, h), p| (l.inf(p), h.sup(p)));
        let middle = (low + high) / 2.0;
        let size = (high - low).add_scalar(8.0);
        let mut solids = Vec::new();
        for side in [-0.5, 0.5] {
            let wall = |x, y, footprint| Solid::block(Pose2::new(x, y, 0.0), footprint, [0.0, 4.0]);
            solids.push(wall(middle.x + side * size.x, middle.y, [0.3, size.y]));
            solids.push(wall(middle.x, middle.y + side * size.y, [size.x, 0.3]));
        }
        let mut taken: Vec<Vec2> = Vec::new();
        for attempt in 1..200 {
            let spread =
                Vec2::new(0.754_878, 0.569_840).map(|step| (f64::from(attempt) * step).fract());
            let position = middle + spread.add_scalar(-0.5).component_mul(&size.add_scalar(-4.0));
            let is_clear = |of: &[Vec2], room: f64| of.iter().all(|p| (p - position).norm() > room);
            let is_bench = taken.len() % 2 == 1;
            if taken.len() < 8
                && is_clear(&taken, 3.0)
                && is_clear(places, if is_bench { 1.4 } else { 0.7 })
            {
                if is_bench {
                    solids.extend(Solid::bench(Pose2 { position, yaw: f64::from(attempt) }));
                } else {
                    solids.push(Solid::pillar(position, 0.3 + 0.04 * taken.len() as f64, 3.5));
                }
                taken.push(position);
            }
        }
        Self { slope: Vec2::zeros(), solids }
    }
}
