//! Drawing a random thing out of solids, in its own axes.

use rand::RngExt;

use super::site::{Form, Material, Solid};
use crate::geometry::{Pose2, Vec2, Vec3};
use crate::sim::Random;

pub struct Sketch<'a> {
    pub random: &'a mut Random,
    pub pose: Pose2,
    pub solids: Vec<Solid>,
    /// Of the next solid only.
    material: Material,
}

impl<'a> Sketch<'a> {
    pub fn new(pose: Pose2, random: &'a mut Random) -> Self {
        Self { random, pose, solids: Vec::new(), material: Material::Opaque }
    }

    pub fn within(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.random::<f64>()
    }

    /// The same, with small values as likely in proportion as large ones.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.within(low.ln(), high.ln()).exp()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// The next solid lets this share of the rays through, as glass and mesh do.
    pub fn sheer(&mut self, share: f64) -> &mut Self {
        self.material = Material::Sheer(share);
        self
    }

    /// The next solid is foliage, which a ray enters by this many metres on average.
    pub fn leafy(&mut self, depth: f64) -> &mut Self {
        self.material = Material::Leaves(depth);
        self
    }

    fn add(
        &mut self,
        form: Form,
        (at, yaw): (Vec2, f64),
        size: [f64; 2],
        heights: [f64; 2],
        lean: f64,
    ) {
        let pose = Pose2 { position: self.pose.place(at), yaw: self.pose.yaw + yaw };
        let material = std::mem::replace(&mut self.material, Material::Opaque);
        self.solids.push(Solid { lean, material, ..Solid::new(form, pose, size, heights) });
    }

    pub fn block(&mut self, at: [f64; 2], size: [f64; 2], heights: [f64; 2]) {
        self.add(Form::Box, (at.into(), 0.0), size, heights, 0.0);
    }

    /// A block whose top is `reach` metres ahead of its bottom.
    pub fn slanted(&mut self, at: [f64; 2], size: [f64; 2], heights: [f64; 2], reach: f64) {
        self.add(Form::Box, (at.into(), 0.0), size, heights, reach / 2.0);
    }

    /// An upright oval cylinder around the origin, whose top is `reach` metres ahead of its bottom.
    pub fn trunk(&mut self, reach: f64, size: [f64; 2], heights: [f64; 2]) {
        self.add(Form::Cylinder, (Vec2::zeros(), 0.0), size, heights, reach / 2.0);
    }

    pub fn ball(&mut self, [x, y, z]: [f64; 3], [length, width, height]: [f64; 3]) {
        self.add(
            Form::Ball,
            (Vec2::new(x, y), 0.0),
            [length, width],
            [z - height / 2.0, z + height / 2.0],
            0.0,
        );
    }

    /// A round bar between two points; a square one if it lies nearly level.
    pub fn rod(&mut self, from: [f64; 3], to: [f64; 3], thickness: f64) {
        let (from, to) = (Vec3::from(from), Vec3::from(to));
        let (low, high) = if from.z < to.z { (from, to) } else { (to, from) };
        let run = (high - low).xy();
        let middle = (low + high) / 2.0;
        let place = (middle.xy(), run.y.atan2(run.x));
        if high.z - low.z > 0.5 * run.norm() {
            let along = thickness * (high - low).norm() / (high.z - low.z);
            self.add(Form::Cylinder, place, [along, thickness], [low.z, high.z], run.norm() / 2.0);
        } else {
            self.add(
                Form::Box,
                place,
                [run.norm() + thickness / 2.0, thickness],
                [middle.z - thickness / 2.0, middle.z + thickness / 2.0],
                0.0,
            );
        }
    }

    pub fn post(&mut self, [x, y]: [f64; 2], thickness: f64, height: f64) {
        self.rod([x, y, 0.0], [x, y, height], thickness);
    }
}
