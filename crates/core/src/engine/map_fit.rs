//! Whether a map has the walls where a scan shows them. Where it has not, the robot's localisation
//! is off, and a person beside a wall may seem to be in it.

use crate::geometry::Vec2;

/// The returns within this many metres of a place tell whether the map is right there.
const NEARBY: f64 = 1.0;
/// The least share of all returns that must fit, and of those nearby. In a corner, half of them
/// still fit after a shift along one wall.
const LEAST_OVERALL: f64 = 0.5;
const LEAST_NEARBY: f64 = 0.7;

/// What a map has at a point of a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapped {
    Floor,
    /// The edge of an obstacle, which is all of it that a beam can reach.
    Surface,
    Interior,
    Unknown,
}

/// The returns from the room, as opposed to people, each with whether it lies on a mapped surface.
#[derive(Clone, Debug)]
pub struct MapFit {
    returns: Vec<(Vec2, bool)>,
    fits_overall: bool,
}

impl MapFit {
    pub fn new(returns: impl Iterator<Item = Vec2>, map: impl Fn(Vec2) -> Mapped) -> Self {
        let returns: Vec<_> = returns.map(|point| (point, map(point) == Mapped::Surface)).collect();
        let fitting = returns.iter().filter(|(_, fits)| *fits).count();
        Self { fits_overall: fitting as f64 > LEAST_OVERALL * returns.len() as f64, returns }
    }

    /// The same in another frame, into which `place` takes a point.
    pub fn moved(mut self, place: impl Fn(Vec2) -> Vec2) -> Self {
        for (point, _) in &mut self.returns {
            *point = place(*point);
        }
        self
    }

    /// Whether the scan bears the map out, as a whole and around `place`.
    pub fn holds_at(&self, place: Vec2) -> bool {
        let nearby = self.returns.iter().filter(|(point, _)| (point - place).norm() < NEARBY);
        let fitting = nearby.clone().filter(|(_, fits)| *fits);
        self.fits_overall && fitting.count() as f64 >= LEAST_NEARBY * nearby.count() as f64
    }
}
