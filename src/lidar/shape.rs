//! What can be measured of a cluster: its size, and how much of it the sensor can see.

use nalgebra::Vector2;

use super::cluster::Obstacle;
use super::scan::{COLUMNS, Scan, beside};

type Flat = Vector2<f32>;

/// Half the width of a typical body.
const BODY_RADIUS: f32 = 0.21;
/// Radians in a column of the scan's image.
const COLUMN_ANGLE: f32 = std::f32::consts::TAU / COLUMNS as f32;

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
pub(crate) struct Bounds {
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
    pub(crate) fn of<'a>(points: impl Iterator<Item = &'a Obstacle> + Clone) -> Self {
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

/// A closer look at a cluster that is about the size of a person. Lengths are in metres.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    /// The middle of the body, which lies behind the side that the sensor sees.
    pub centre: Flat,
    pub points: usize,
    /// The upper half.
    pub torso: Bounds,
    /// Across the line of sight: of the upper half, of the top 0.15 m, and of the lower half.
    pub breadth: f32,
    pub head_breadth: f32,
    pub leg_breadth: f32,
    pub bottom: f32,
    /// The greatest height at which a beam strikes it.
    pub top: f32,
    /// How much higher it could be without the next beam striking it; infinite without one.
    pub headroom: f32,
    /// Whether the beam below passes under it, with nothing in the way.
    pub is_floating: bool,
    /// For each side, the share of its edge at which something nearer may hide more of it.
    pub hidden: [f32; 2],
    /// The share of its edges at which the surface carries on into something else.
    pub attached: f32,
    /// The share of the beams within its outline that pass through it.
    pub holes: f32,
    /// The share of its breadth that a beam strikes, on average. A prop or a branch has little.
    pub solidity: f32,
    /// How many points of other things are close around it, for each of its own.
    pub clutter: f32,
    /// The mean departure of a range from the average of those on either side of it.
    pub roughness: f32,
}

/// One row's leftmost and rightmost returns, as columns from a reference, and their ranges.
#[derive(Clone, Copy)]
struct Edges {
    row: u16,
    ends: [(isize, f32); 2],
}

impl Shape {
    /// There must be at least one point.
    pub(crate) fn of(points: &[Obstacle], bounds: &Bounds, scan: &Scan) -> Self {
        let waist = (0.55 * bounds.top).max(bounds.bottom);
        let upper = points.iter().filter(|obstacle| obstacle.position.z >= waist);
        let torso = Bounds::of(upper.clone());
        let distance = torso.centre.norm().max(0.1);
        // Sideways is clockwise, as the image's columns run.
        let outwards = torso.centre / distance;
        let sideways = Flat::new(outwards.y, -outwards.x);
        let [mut body, mut head, mut legs] = [Span::EMPTY; 3];
        let (mut depth, mut count) = (0.0, 0.0);
        let (mut highest, mut lowest) = (points[0], points[0]);
        for obstacle in points {
            let (flat, height) = (obstacle.position.xy(), obstacle.position.z);
            if height >= waist {
                body.add(flat.dot(&sideways));
                (depth, count) = (depth + flat.dot(&outwards), count + 1.0);
            } else {
                legs.add(flat.dot(&sideways));
            }
            if height > bounds.top - 0.15 {
                head.add(flat.dot(&sideways));
            }
            highest = if height == bounds.top { *obstacle } else { highest };
            lowest = if height == bounds.bottom { *obstacle } else { lowest };
        }
        // The outermost returns fall short of the edges by half a firing each.
        let breadth = |span: Span| span.length() + distance * COLUMN_ANGLE / 2.0;
        let mut shape = Self {
            points: points.len(),
            torso,
            breadth: breadth(body),
            head_breadth: breadth(head),
            leg_breadth: breadth(legs),
            bottom: bounds.bottom,
            ..Self::default()
        };
        shape.trace_outline(upper, scan);
        shape.look_up(points, &highest, scan);
        shape.look_down(&lowest, scan);

        shape.hidden = shape.hidden.map(|share| share.min(1.0));
        let missing = (BODY_RADIUS - shape.breadth / 2.0).max(0.0);
        let across = body.middle() + missing * (shape.hidden[1] - shape.hidden[0]);
        let behind = (0.3 * shape.breadth).clamp(0.08, 0.14);
        shape.centre = sideways * across + outwards * (depth / count + behind);
        shape
    }

    fn trace_outline<'a>(&mut self, upper: impl Iterator<Item = &'a Obstacle>, scan: &Scan) {
        let mut rows: Vec<Edges> = Vec::new();
        let (mut reference, mut steps, mut smooth) = (None, 0.0, 0.0f32);
        for point in upper.map(|obstacle| &scan.points[obstacle.point as usize]) {
            let from = *reference.get_or_insert(point.column as isize);
            let half = COLUMNS as isize / 2;
            let end = ((point.column as isize - from + 3 * half) % (2 * half) - half, point.range);
            match rows.binary_search_by_key(&point.row, |edges| edges.row) {
                Ok(index) => {
                    let [left, right] = &mut rows[index].ends;
                    *left = if end.0 < left.0 { end } else { *left };
                    *right = if end.0 >= right.0 { end } else { *right };
                }
                Err(index) => rows.insert(index, Edges { row: point.row, ends: [end; 2] }),
            }
        }
        let columns: isize = rows.iter().map(|Edges { ends, .. }| ends[1].0 - ends[0].0).sum();
        let mean = (columns as f32 / rows.len() as f32 + 0.5) * COLUMN_ANGLE;
        self.solidity = mean * self.torso.centre.norm() / self.breadth;
        let (mut within, mut through) = (0.0f32, 0.0);
        for &Edges { row, ends } in &rows {
            let middle = usize::from(row) * COLUMNS + reference.unwrap_or(0) as usize;
            let at = |column: isize| scan.image[beside(middle, column)];
            for (side, outwards) in [-1, 1].into_iter().enumerate() {
                let (column, range) = ends[side];
                // A cell can be left out at 1200 rpm, so the next one stands in for it.
                let next = [1, 2].map(|step| at(column + step * outwards));
                let next = if next[0] == 0.0 { next[1] } else { next[0] };
                self.hidden[side] += f32::from(next < range - 0.15) / rows.len() as f32;
                self.attached += f32::from((next - range).abs() <= 0.15) / (2 * rows.len()) as f32;
            }
            let back = ends[0].1.max(ends[1].1) + 0.5;
            for column in ends[0].0 + 1..ends[1].0 {
                let [before, here, after] = [column - 1, column, column + 1].map(at);
                (within, through) = (within + 1.0, through + f32::from(here > back));
                let step = (here - (before + after) / 2.0).abs();
                if step < 0.4 {
                    (steps, smooth) = (steps + step, smooth + 1.0);
                }
            }
        }
        (self.holes, self.roughness) = (through / within.max(4.0), steps / smooth.max(2.0));
    }

    /// Follows the beams above the highest point, which finds the rest of a pole or a tree.
    fn look_up(&mut self, points: &[Obstacle], highest: &Obstacle, scan: &Scan) {
        let point = &scan.points[highest.point as usize];
        let distance = highest.position.xy().norm();
        let own = scan.beams.iter().find(|beam| beam.row == point.row).map_or(0.0, |b| b.elevation);
        self.top = highest.position.z;
        // A cloud's rows can be finer than its beams, whose spacing then shows in the points.
        let lower = points.iter().map(|p| self.top - p.position.z).filter(|&drop| drop > 0.04);
        let spacing = lower.fold(f32::MAX, f32::min).min(0.03 * distance);
        let (mut row, mut gap) = (point.row, None);
        while let (Some(beam), _) = scan.beams_around(row) {
            let rise = distance * (beam.elevation.tan() - own.tan());
            if gap.is_some() && rise > 0.8 {
                break;
            }
            (row, gap) = (beam.row, gap.or(Some(rise)));
            let cell = usize::from(row) * COLUMNS + usize::from(point.column);
            let expected = point.range * own.cos() / beam.elevation.cos();
            let strikes = |step| (scan.image[beside(cell, step)] - expected).abs() < 0.25;
            // A ceiling or a canopy is struck on both sides as well.
            let aside = (0.7 / (distance.max(1.0) * COLUMN_ANGLE)) as isize;
            if (-1..=1).any(strikes) && !(strikes(-aside) && strikes(aside)) {
                self.top = self.top.max(highest.position.z + rise);
            }
        }
        let unknown = if scan.has_top_beam { f32::INFINITY } else { 0.0 };
        self.headroom = gap.unwrap_or(unknown).max(spacing);
    }

    fn look_down(&mut self, lowest: &Obstacle, scan: &Scan) {
        let point = &scan.points[lowest.point as usize];
        let (_, Some(below)) = scan.beams_around(point.row) else { return };
        let cell = usize::from(below.row) * COLUMNS + usize::from(point.column);
        let under = (-2..=2).map(|step| scan.image[beside(cell, step)]);
        self.is_floating = under.clone().all(|range| range > point.range + 0.3)
            && under.clone().any(f32::is_finite);
    }
}
