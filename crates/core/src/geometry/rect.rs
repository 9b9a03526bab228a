//! Rectangles, upright or turned: their overlap, and the removal of duplicates.

use super::{Grid, Mat2, Vec2, polygon};
use crate::lanes::{max, min};

/// A rectangle on the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    pub centre: Vec2,
    /// The width and the height, before it is turned.
    pub size: Vec2,
    /// Radians from the x axis towards the y axis: clockwise in an image.
    pub angle: f64,
}

impl Rect {
    #[inline]
    pub fn upright(centre: Vec2, size: Vec2) -> Self {
        Self { centre, size, angle: 0.0 }
    }

    /// The upright rectangle whose corner of least x and y is `corner`.
    #[inline]
    pub fn from_corner(corner: Vec2, size: Vec2) -> Self {
        Self::upright(corner + size / 2.0, size)
    }

    /// The smallest upright rectangle around `points`.
    pub fn around(points: impl IntoIterator<Item = Vec2>) -> Option<Self> {
        let spans = points.into_iter().map(|point| (point, point));
        let (low, high) =
            spans.reduce(|(low, high), (point, _)| (low.inf(&point), high.sup(&point)))?;
        Some(Self::from_corner(low, high - low))
    }

    /// The corner of least x and y, before the rectangle is turned.
    #[inline]
    pub fn low(&self) -> Vec2 {
        self.centre - self.size / 2.0
    }

    /// The corner opposite to [`Self::low`].
    #[inline]
    pub fn high(&self) -> Vec2 {
        self.centre + self.size / 2.0
    }

    #[inline]
    pub fn area(&self) -> f64 {
        self.size.x * self.size.y
    }

    /// The distance from the centre to a corner.
    #[inline]
    pub fn radius(&self) -> f64 {
        self.size.norm() / 2.0
    }

    /// Takes fractions of the width and the height to an offset from the centre.
    #[inline]
    pub fn axes(&self) -> Mat2 {
        let (sin, cos) = self.angle.sin_cos();
        Mat2::new(cos, -sin, sin, cos) * Mat2::from_diagonal(&self.size)
    }

    pub fn corners(&self) -> [Vec2; 4] {
        let axes = self.axes();
        [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
            .map(|(x, y)| self.centre + axes * Vec2::new(x, y))
    }

    /// The smallest upright rectangle around this one.
    #[inline]
    pub fn bounds(&self) -> Self {
        Self::upright(self.centre, self.axes().abs().column_sum())
    }

    #[inline]
    pub fn contains(&self, point: Vec2) -> bool {
        let (sin, cos) = self.angle.sin_cos();
        let offset = point - self.centre;
        (cos * offset.x + sin * offset.y).abs() <= self.size.x / 2.0
            && (cos * offset.y - sin * offset.x).abs() <= self.size.y / 2.0
    }

    /// The area that two rectangles share.
    #[inline]
    pub fn intersection(&self, other: &Self) -> f64 {
        if self.angle == 0.0 && other.angle == 0.0 {
            let high = self.high().zip_map(&other.high(), min);
            let shared = high - self.low().zip_map(&other.low(), max);
            max(shared.x, 0.0) * max(shared.y, 0.0)
        } else {
            self.turned_intersection(other)
        }
    }

    fn turned_intersection(&self, other: &Self) -> f64 {
        if (self.centre - other.centre).norm() < self.radius() + other.radius() {
            polygon::area(&polygon::clip(&self.corners(), &other.corners()))
        } else {
            0.0
        }
    }

    /// Intersection over union, from 0 to 1.
    #[inline]
    pub fn iou(&self, other: &Self) -> f64 {
        let shared = self.intersection(other);
        if shared > 0.0 { min(shared / (self.area() + other.area() - shared), 1.0) } else { 0.0 }
    }
}

/// Rectangles, indexed for finding those that touch another.
pub struct RectIndex {
    grid: Grid,
    largest_radius: f64,
}

impl RectIndex {
    pub fn new(rects: impl ExactSizeIterator<Item = Rect> + Clone) -> Self {
        let largest_radius = rects.clone().map(|rect| rect.radius()).fold(1e-9, f64::max);
        Self { grid: Grid::new(rects.map(|rect| rect.centre), largest_radius), largest_radius }
    }

    /// Calls `visit` with the index of every rectangle that touches `rect`, and of some others.
    pub fn around(&self, rect: &Rect, mut visit: impl FnMut(usize)) {
        self.grid.near(rect.centre, rect.radius() + self.largest_radius, |index, _| visit(index));
    }
}

/// Non-maximum suppression over rectangles with a score and a class. Returns the indices, best
/// first, of those that overlap no better survivor of their class by more than `max_iou`.
pub fn suppress(found: &[(Rect, f64, i64)], max_iou: f64) -> Vec<usize> {
    let index = RectIndex::new(found.iter().map(|(rect, ..)| *rect));
    let mut order: Vec<usize> = (0..found.len()).collect();
    let scores: Vec<f64> = found.iter().map(|(_, score, _)| *score).collect();
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    let mut beaten = vec![false; found.len()];
    order.retain(|&best| {
        let survives = !beaten[best];
        let (rect, _, class) = &found[best];
        if survives {
            index.around(rect, |other| {
                let (other_rect, _, other_class) = &found[other];
                beaten[other] |= other_class == class && rect.iou(other_rect) > max_iou;
            });
        }
        survives
    });
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn rects() -> impl Strategy<Value = Rect> {
        (-3.0..3.0, -3.0..3.0, 0.5..6.0, 0.5..6.0, prop_oneof![Just(0.0), -4.0..4.0]).prop_map(
            |(x, y, w, h, angle)| Rect { centre: Vec2::new(x, y), size: Vec2::new(w, h), angle },
        )
    }

    #[test]
    fn a_square_and_its_eighth_turn_share_an_octagon() {
        let square = Rect::upright(Vec2::new(1e6, 1e6), Vec2::new(2.0, 2.0));
        let turned = Rect { angle: std::f64::consts::FRAC_PI_4, ..square };
        assert_eq!(polygon::clip(&square.corners(), &turned.corners()).len(), 8);
        assert!((square.intersection(&turned) - 8.0 * (2f64.sqrt() - 1.0)).abs() < 1e-6);
        assert!((turned.iou(&turned) - 1.0).abs() < 1e-9);
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(60))]
        #[test]
        fn intersection_matches_a_count_of_points(a in rects(), b in rects()) {
            let cell = |i: i32| Vec2::new(f64::from(i % 100), f64::from(i / 100)).add_scalar(-49.5);
            let points = (0..10_000).map(|i| a.centre + a.axes() * cell(i) / 100.0);
            let outline = b.corners();
            let inside = points.clone().filter(|&point| b.contains(point)).count();
            prop_assert_eq!(inside, points.filter(|&p| polygon::contains(&outline, p)).count());
            prop_assert!((a.intersection(&b) / a.area() - inside as f64 / 1e4).abs() < 0.015);
        }

        #[test]
        fn suppression_drops_exactly_those_under_a_better_survivor(
            found in prop::collection::vec((rects(), 0.0..1.0, 0..2i64), 0..30),
        ) {
            let kept = suppress(&found, 0.3);
            for (index, (rect, score, class)) in found.iter().enumerate() {
                let beaten = kept.iter().map(|&k| &found[k]).any(|better| {
                    better.1 > *score && better.2 == *class && better.0.iou(rect) > 0.3
                });
                prop_assert_eq!(kept.contains(&index), !beaten);
            }
        }
    }
}
