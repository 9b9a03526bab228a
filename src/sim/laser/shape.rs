//! What a ray can strike.

use crate::geometry::{Pose2, Vec2};

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// Its half axes.
    Ellipse(Vec2),
    /// Half its length.
    Line(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(super) form: Form,
    pub(super) centre: Vec2,
    /// The direction of its first axis.
    pub(super) along: Vec2,
    /// The depth of the folds in its surface, in metres, and their phase.
    pub(super) folds: (f64, f64),
    /// The range at which half of the beams give no return from it.
    pub(super) reach: f64,
    /// The index of the person whom it is part of.
    pub(super) person: Option<usize>,
}

impl Shape {
    fn new(form: Form, centre: Vec2, along: Vec2) -> Self {
        Self { form, centre, along, folds: (0.0, 0.0), reach: f64::INFINITY, person: None }
    }

    pub(crate) fn ellipse(pose: Pose2, half_axes: Vec2) -> Self {
        Self::new(
            Form::Ellipse(half_axes),
            pose.position,
            Vec2::new(pose.yaw.cos(), pose.yaw.sin()),
        )
    }

    pub(crate) fn post(centre: Vec2, radius: f64) -> Self {
        Self::new(Form::Ellipse(Vec2::repeat(radius)), centre, Vec2::x())
    }

    pub(crate) fn line(from: Vec2, to: Vec2) -> Self {
        let length = (to - from).norm().max(1e-9);
        Self::new(Form::Line(length / 2.0), (from + to) / 2.0, (to - from) / length)
    }

    /// The four sides of a box.
    pub(crate) fn block(pose: Pose2, size: Vec2) -> [Self; 4] {
        let corners = corners(pose, size);
        std::array::from_fn(|side| Self::line(corners[side], corners[(side + 1) % 4]))
    }

    /// The radius of a circle round its centre that holds it.
    pub(super) fn radius(&self) -> f64 {
        match self.form {
            Form::Ellipse(half_axes) => half_axes.max(),
            Form::Line(half) => half,
        }
    }

    /// How far a ray goes until it strikes, and the cosine of its incidence there.
    #[inline]
    pub(super) fn strike(&self, origin: Vec2, direction: Vec2) -> Option<(f64, f64)> {
        let local = |vector: Vec2| Vec2::new(self.along.dot(&vector), self.along.perp(&vector));
        let origin = local(origin - self.centre);
        let direction = local(direction);
        let (range, normal) = match self.form {
            Form::Line(half) => {
                let range = -origin.y / direction.y;
                ((origin.x + direction.x * range).abs() <= half).then_some((range, Vec2::y()))?
            }
            Form::Ellipse(half_axes) => {
                let from = origin.component_div(&half_axes);
                let towards = direction.component_div(&half_axes);
                let a = towards.norm_squared();
                let b = from.dot(&towards);
                let square =
                    Some(b * b - a * (from.norm_squared() - 1.0)).filter(|&square| square > 0.0)?;
                let range = (-b - square.sqrt()) / a;
                (range, (from + towards * range).component_div(&half_axes).normalize())
            }
        };
        let (depth, phase) = self.folds;
        let at = origin + direction * range;
        let fold = || {
            (45.0 * at.x + 31.0 * at.y + phase).sin()
                + 0.6 * (70.0 * at.y - 23.0 * at.x + 2.0 * phase).sin()
        };
        (range > 0.0).then(|| {
            (range + if depth > 0.0 { depth * fold() } else { 0.0 }, normal.dot(&direction).abs())
        })
    }
}

/// Those of a box, in order round it.
pub(super) fn corners(pose: Pose2, size: Vec2) -> [Vec2; 4] {
    [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)]
        .map(|(x, y)| pose.place(Vec2::new(x * size.x, y * size.y) / 2.0))
}
