//! The box around a cluster.

use nalgebra::Vector2;

use super::cluster::Obstacle;

type Flat = Vector2<f32>;

/// The least and the greatest of some numbers.
#[derive(Clone, Copy, Debug)]
struct Span(f32, f32);

impl Span {
    const EMPTY: Self = Self(f32::MAX, f32::MIN);

    #[inline]
    fn add(&mut self, value: f32) {
        self.0 = if value < self.0 { value } else { self.0 };
        self.1 = if value > self.1 { value } else { self.1 };
    }

    fn length(self) -> f32 {
        (self.1 - self.0).max(0.0)
    }

    fn middle(self) -> f32 {
        (self.0 + self.1) / 2.0
    }
}

/// An upright box along the points' principal axes, in level axes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    pub centre: Flat,
    /// The direction of the length.
    pub yaw: f32,
    pub length: f32,
    pub width: f32,
    pub bottom: f32,
    pub top: f32,
    /// The points' standard deviation across the length.
    pub thickness: f32,
}

impl Bounds {
    /// There must be at least one point.
    pub fn of<'a>(points: impl Iterator<Item = &'a Obstacle> + Clone) -> Self {
        let origin = points.clone().next().map_or(Flat::zeros(), |first| first.position.xy());
        let (mut count, mut sum, mut squares) = (0.0, Flat::zeros(), [0.0f32; 3]);
        let mut heights = Span::EMPTY;
        for Obstacle { position, .. } in points.clone() {
            let p = position.xy() - origin;
            (count, sum) = (count + 1.0, sum + p);
            squares = [squares[0] + p.x * p.x, squares[1] + p.x * p.y, squares[2] + p.y * p.y];
            heights.add(position.z);
        }
        let (mean, [xx, xy, yy]) = (sum / count, squares.map(|square| square / count));
        let (xx, xy, yy) = (xx - mean.x * mean.x, xy - mean.x * mean.y, yy - mean.y * mean.y);
        let yaw = 0.5 * (2.0 * xy).atan2(xx - yy);
        let (sin, cos) = yaw.sin_cos();
        let (along, across) = (Flat::new(cos, sin), Flat::new(-sin, cos));
        let (mut length, mut width) = (Span::EMPTY, Span::EMPTY);
        for Obstacle { position, .. } in points {
            length.add(position.xy().dot(&along));
            width.add(position.xy().dot(&across));
        }
        Self {
            centre: along * length.middle() + across * width.middle(),
            yaw,
            length: length.length(),
            width: width.length(),
            bottom: heights.0,
            top: heights.1,
            thickness: (xx * sin * sin - 2.0 * xy * sin * cos + yy * cos * cos).max(0.0).sqrt(),
        }
    }
}
