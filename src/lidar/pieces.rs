//! Sorting the parts of clusters into possible people and other things.

use super::class::{Evidence, is_candidate};
use super::cluster::{Obstacle, Part};
use super::scan::Scan;
use super::shape::{Bounds, Shape};
use crate::geometry::{Grid, Vec2};

/// Other things within this many metres of a body, and above this height, suggest that it is a
/// corner of something larger.
const ELBOW_ROOM: f64 = 1.0;
const KNEE_HEIGHT: f32 = 0.5;
/// One point in this many is plenty to tell how cluttered a place is.
const THINNING: usize = 3;

/// A body, or all of a cluster that is not bodies.
pub struct Piece {
    pub points: Vec<Obstacle>,
    pub bounds: Bounds,
    /// Only for what could be a person.
    pub shape: Option<Shape>,
    pub evidence: Evidence,
}

/// Makes a piece of each part that could be a person, and one of the rest of each cluster.
pub fn measure(parts: Vec<Part>, scan: &Scan) -> Vec<Piece> {
    let piece = |Part { cluster, points }| {
        let bounds = Bounds::of(points.iter());
        let shape = is_candidate(&bounds).then(|| Shape::of(&points, &bounds, scan));
        let evidence = shape.as_ref().map(Evidence::of).unwrap_or_default();
        (cluster, Piece { points, bounds, shape: shape.filter(|_| evidence.fit > 0.0), evidence })
    };
    let mut parts: Vec<(u32, Piece)> = parts.into_iter().map(piece).collect();
    weigh_clutter(&mut parts);

    let (bodies, mut others): (Vec<_>, Vec<_>) =
        parts.into_iter().partition(|(_, piece)| piece.shape.is_some());
    let mut pieces: Vec<Piece> = bodies.into_iter().map(|(_, piece)| piece).collect();
    others.sort_by_key(|(cluster, _)| *cluster);
    for cluster in others.chunk_by_mut(|a, b| a.0 == b.0) {
        let mut points = std::mem::take(&mut cluster[0].1.points);
        cluster[1..].iter().for_each(|(_, piece)| points.extend(&piece.points));
        let bounds = if cluster.len() == 1 { cluster[0].1.bounds } else { Bounds::of(points.iter()) };
        pieces.push(Piece { points, bounds, shape: None, evidence: Evidence::default() });
    }
    pieces
}

/// Lowers the likeness of whatever has much around it that is not people.
fn weigh_clutter(parts: &mut [(u32, Piece)]) {
    let is_high = |obstacle: &&Obstacle| obstacle.position.z > KNEE_HEIGHT;
    let mut clutter: Vec<(Vec2, usize)> = Vec::new();
    for (index, (_, piece)) in parts.iter().enumerate() {
        if piece.evidence.fit * piece.evidence.likeness < k!(COMPANY, 0.5) {
            let points = piece.points.iter().step_by(THINNING).filter(is_high);
            clutter.extend(points.map(|obstacle| (obstacle.position.xy().cast(), index)));
        }
    }
    let grid = Grid::new(clutter.iter().map(|point| point.0), ELBOW_ROOM);
    for (index, (_, piece)) in parts.iter_mut().enumerate() {
        let Some(shape) = &mut piece.shape else { continue };
        let mut around = 0;
        grid.near(shape.centre.cast(), k!(ELBOW,1.0).into(), |point, _| around += usize::from(clutter[point].1 != index));
        let own = piece.points.iter().filter(is_high).count().max(1);
        shape.clutter = (around * THINNING) as f32 / own as f32;
        piece.evidence = Evidence::of(shape);
    }
}
