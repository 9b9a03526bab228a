//! Sorting the parts of clusters into possible people and other things.

use super::class::{Evidence, is_candidate};
use super::cluster::{Obstacle, Part};
use super::scan::Scan;
use super::shape::{Bounds, Shape};
use crate::geometry::{Grid, Vec2};

/// Other things within this many metres of a body, and above this height, suggest that it is a
/// corner of something larger.
const ELBOW_ROOM: f64 = 1.0;
const DESK_HEIGHT: f32 = 0.95;
/// Bodies whose middles are closer than this, in metres, are one.
const SAME_BODY: f64 = 0.33;
/// How far a vehicle can reach beyond the side of it that is seen.
const VEHICLE_REACH: f32 = 2.0;
/// One point in this many is plenty to tell how cluttered a place is.
const THINNING: usize = 3;

/// A body, or all of a cluster that is not bodies.
pub(crate) struct Piece {
    pub points: Vec<Obstacle>,
    pub bounds: Bounds,
    /// Only for what could be a person.
    pub shape: Option<Shape>,
    pub evidence: Evidence,
}

/// Enough of some points to measure a wall by. The strides are prime, so as to meet every beam.
pub(crate) fn sample(points: &[Obstacle]) -> impl ExactSizeIterator<Item = &Obstacle> + Clone {
    points.iter().step_by(match points.len() {
        0..500 => 1,
        500..5000 => 7,
        _ => 37,
    })
}

/// For each piece, whether it lies on or beside something of a vehicle's size. The beams strike a
/// car's roof and its receding side so thinly that those fall apart into scraps.
pub(crate) fn beside_vehicles(pieces: &[Piece]) -> impl Iterator<Item = bool> {
    let is_vehicle = |bounds: &&Bounds| {
        (1.3..14.0).contains(&bounds.length) && bounds.width < 4.0 && bounds.top > 1.0
    };
    let others = pieces.iter().filter(|piece| piece.shape.is_none());
    let vehicles: Vec<Bounds> =
        others.map(|piece| &piece.bounds).filter(is_vehicle).copied().collect();
    pieces.iter().map(move |piece| {
        let is_near = |vehicle: &Bounds| {
            (vehicle.centre - piece.bounds.centre).norm() < vehicle.length / 2.0 + VEHICLE_REACH
        };
        piece.shape.is_some() && vehicles.iter().any(is_near)
    })
}

/// Makes a piece of each part that could be a person, and one of the rest of each cluster.
pub(crate) fn measure(parts: Vec<Part>, scan: &Scan) -> Vec<Piece> {
    let piece = |Part { cluster, points }| {
        let rough = Bounds::of(sample(&points));
        let exact = is_candidate(&rough).then(|| Bounds::of(points.iter()));
        let (shape, bounds) =
            (exact.map(|exact| Shape::of(&points, &exact, scan)), exact.unwrap_or(rough));
        let evidence = shape.as_ref().map(Evidence::of).unwrap_or_default();
        (cluster, Piece { points, bounds, shape: shape.filter(|_| evidence.fit > 0.0), evidence })
    };
    let mut parts: Vec<(u32, Piece)> = parts.into_iter().map(piece).collect();
    weigh_clutter(&mut parts);

    let (bodies, mut others): (Vec<_>, Vec<_>) =
        parts.into_iter().partition(|(_, piece)| piece.shape.is_some());
    let mut pieces = join_halves(bodies.into_iter().map(|(_, piece)| piece).collect());
    others.sort_by_key(|(cluster, _)| *cluster);
    for cluster in others.chunk_by_mut(|a, b| a.0 == b.0) {
        let mut points = std::mem::take(&mut cluster[0].1.points);
        cluster[1..].iter().for_each(|(_, piece)| points.extend(&piece.points));
        let bounds =
            if cluster.len() == 1 { cluster[0].1.bounds } else { Bounds::of(sample(&points)) };
        pieces.push(Piece { points, bounds, shape: None, evidence: Evidence::default() });
    }
    pieces
}

/// Joins the pieces that a shadow has cut out of one body, and so agree on where its middle is.
/// Larger pieces come first.
fn join_halves(mut bodies: Vec<Piece>) -> Vec<Piece> {
    let centres: Vec<Vec2> =
        bodies.iter().filter_map(|piece| Some(piece.shape?.centre.cast())).collect();
    let grid = Grid::new(centres.iter().copied(), ELBOW_ROOM);
    for (index, centre) in centres.iter().enumerate().rev() {
        let mut larger = index;
        grid.near(*centre, SAME_BODY, |other, _| larger = larger.min(other));
        if larger < index {
            let points = std::mem::take(&mut bodies[index].points);
            bodies[larger].points.extend(points);
        }
    }
    bodies.retain(|piece| !piece.points.is_empty());
    bodies
}

/// Lowers the person score of a cluster that stands among clutter, such as shelves or foliage.
/// Points of walls and of other people do not count as clutter.
fn weigh_clutter(parts: &mut [(u32, Piece)]) {
    let is_high = |obstacle: &&Obstacle| obstacle.position.z > DESK_HEIGHT;
    let mut clutter: Vec<(Vec2, usize)> = Vec::new();
    for (index, (_, piece)) in parts.iter().enumerate() {
        let is_wall = piece.bounds.top > 1.9 && piece.bounds.length > 1.2;
        if !is_wall && piece.evidence.fit * piece.evidence.likeness < 0.5 {
            let points = piece.points.iter().step_by(THINNING).filter(is_high);
            clutter.extend(points.map(|obstacle| (obstacle.position.xy().cast(), index)));
        }
    }
    let grid = Grid::new(clutter.iter().map(|point| point.0), ELBOW_ROOM);
    for (index, (_, piece)) in parts.iter_mut().enumerate() {
        let Some(shape) = &mut piece.shape else { continue };
        let mut around = 0;
        grid.near(shape.centre.cast(), ELBOW_ROOM, |point, _| {
            around += usize::from(clutter[point].1 != index)
        });
        let own = piece.points.iter().filter(is_high).count().max(1);
        shape.clutter = (around * THINNING) as f32 / own as f32;
        piece.evidence = Evidence::of(shape);
    }
}
