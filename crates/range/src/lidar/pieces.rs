//! Sorting the parts of clusters into possible people and other things.

use std::sync::LazyLock;

use nalgebra::Vector2;

use super::bounds::Bounds;
use super::cluster::{Obstacle, Part};
use super::cutout::{Cutout, INPUTS, Rays};
use crate::candidates::Shape;
use people_tracker_core::estimation::network::Perceptron;
use people_tracker_core::geometry::{Grid, Vec2};

/// Gives the log odds of a person, those of a whole thing of about a person's size, and the way to
/// the middle of the body along the cutout's axes.
pub type Network = Perceptron<INPUTS, 80, 4>;
/// The outputs for one metre.
pub const OFFSET_SCALE: f32 = 8.0;
/// `bench/lidar train` makes it again.
static NETWORK: LazyLock<Box<Network>> = LazyLock::new(|| {
    let network = Network::from_weights(include_bytes!("people.model"));
    Box::new(network.expect("the model that is compiled in is whole"))
});

/// Nothing longer than this, in metres, is a person with their things.
const MAX_LENGTH: f32 = 2.2;
/// Fewer points than this are measured whole.
const FEW: usize = 500;
/// Bodies whose middles are closer than this, in metres, are one.
const SAME_BODY: f64 = 0.3;
/// With lower log odds of being a whole thing, a part stays with the rest of its cluster.
const APART: f64 = -3.0;
/// The surest that one scan can be, in log odds. Scans repeat each other's errors.
const MAX_ODDS: f64 = 7.0;
/// This many points make a full view, and no view counts for less than this.
const FULL_VIEW: f64 = 12.0;
const LEAST_VIEW: f64 = 0.05;
/// The shapes of something too large for a person, and of something small whose height is not known.
const TOO_LARGE: Shape = Shape { person: -MAX_ODDS, whole: -MAX_ODDS, view: 0.3 };
const UNKNOWN: Shape = Shape { person: -1.0, whole: 2.0, view: LEAST_VIEW };
/// Something is small if it is shorter than the first length and taller than the second, in metres.
const SMALL_LENGTH: f32 = 1.0;
const SMALL_HEIGHT: f32 = 0.3;

/// A body, or all of a cluster that is not bodies.
pub(crate) struct Piece {
    pub points: Vec<Obstacle>,
    pub bounds: Bounds,
    /// A body's lies behind the side that the sensor sees.
    pub centre: Vector2<f32>,
    pub shape: Shape,
}

impl Piece {
    /// Its heights are a guess, so only motion and novelty can speak for a person.
    pub(super) fn forget_heights(&mut self) {
        let Bounds { length, top, bottom, .. } = self.bounds;
        let is_small = length < SMALL_LENGTH && top - bottom > SMALL_HEIGHT;
        self.shape = if is_small { UNKNOWN } else { TOO_LARGE };
    }
}

/// Enough of some points to measure a wall by. The strides are prime, so as to meet every beam.
pub(crate) fn sample(points: &[Obstacle]) -> impl ExactSizeIterator<Item = &Obstacle> + Clone {
    points.iter().step_by(match points.len() {
        0..FEW => 1,
        FEW..5000 => 7,
        _ => 37,
    })
}

/// A part, measured.
pub struct Candidate {
    pub part: Part,
    pub bounds: Bounds,
    /// The length of its whole cluster.
    cluster: f32,
}

impl Candidate {
    /// In order of cluster.
    pub fn all(mut parts: Vec<Part>) -> Vec<Self> {
        parts.sort_by_key(|part| part.cluster);
        let mut candidates = Vec::with_capacity(parts.len());
        for cluster in parts.chunk_by_mut(|a, b| a.cluster == b.cluster) {
            let all = (cluster.len() > 1)
                .then(|| Bounds::of(cluster.iter().flat_map(|part| sample(&part.points))).length);
            for part in cluster.iter_mut().map(std::mem::take) {
                let rough = Bounds::of(sample(&part.points));
                let bounds = if part.points.len() >= FEW && rough.length < MAX_LENGTH {
                    Bounds::of(part.points.iter())
                } else {
                    rough
                };
                candidates.push(Self { part, bounds, cluster: all.unwrap_or(bounds.length) });
            }
        }
        candidates
    }

    /// Whether it is near enough to a person's size to be worth a closer look.
    pub(super) fn is_plausible(&self) -> bool {
        self.bounds.length < MAX_LENGTH && self.bounds.top > 0.7 && self.bounds.bottom < 1.9
    }

    pub fn cutout(&self, rays: &Rays) -> Option<Cutout> {
        self.is_plausible().then(|| rays.cutout(&self.part.points, &self.bounds, self.cluster))
    }
}

fn judge(candidate: Candidate, rays: &Rays) -> Piece {
    let (cutout, points, bounds) =
        (candidate.cutout(rays), candidate.part.points, candidate.bounds);
    let Some(Cutout { inputs, centre, axes, view }) = &cutout else {
        return Piece { points, bounds, centre: bounds.centre, shape: TOO_LARGE };
    };
    let [person, whole, ahead, aside] = NETWORK.activations(inputs).2;
    let offset = ((axes[0] * ahead + axes[1] * aside) / OFFSET_SCALE).cap_magnitude(0.5);
    let [person, whole] =
        [person, whole.max(person)].map(|odds| f64::from(odds).clamp(-MAX_ODDS, MAX_ODDS));
    let view = f64::from(view * view) * (points.len() as f64 / FULL_VIEW).min(1.0);
    let shape = Shape { person, whole, view: view.max(LEAST_VIEW) };
    Piece { points, bounds, centre: centre + offset, shape }
}

/// Makes a piece of each part that could be a person, and one of the rest of each cluster.
pub(super) fn measure(candidates: Vec<Candidate>, rays: &Rays) -> Vec<Piece> {
    let (mut bodies, mut others) = (Vec::new(), Vec::new());
    for candidate in candidates {
        match (candidate.part.cluster, judge(candidate, rays)) {
            (_, piece) if piece.shape.whole > APART => bodies.push(piece),
            other => others.push(other),
        }
    }
    let mut pieces = join_halves(bodies);
    for cluster in others.chunk_by_mut(|a, b| a.0 == b.0) {
        let mut points = std::mem::take(&mut cluster[0].1.points);
        cluster[1..].iter().for_each(|(_, piece)| points.extend(&piece.points));
        let (bounds, shape) = match cluster {
            [(_, only)] => (only.bounds, only.shape),
            _ => (Bounds::of(sample(&points)), TOO_LARGE),
        };
        pieces.push(Piece { points, bounds, centre: bounds.centre, shape });
    }
    pieces
}

/// Joins the pieces that a shadow has cut out of one body, and so agree on where its middle is.
fn join_halves(mut bodies: Vec<Piece>) -> Vec<Piece> {
    bodies.sort_by(|a, b| {
        b.shape.person.total_cmp(&a.shape.person).then(b.points.len().cmp(&a.points.len()))
    });
    let centres: Vec<Vec2> = bodies.iter().map(|piece| piece.centre.cast()).collect();
    let grid = Grid::new(centres.iter().copied(), 1.0);
    for (index, centre) in centres.iter().enumerate().rev() {
        let mut surer = index;
        grid.near(*centre, SAME_BODY, |other, _| surer = surer.min(other));
        if surer < index {
            let points = std::mem::take(&mut bodies[index].points);
            bodies[surer].points.extend(points);
        }
    }
    bodies.retain(|piece| !piece.points.is_empty());
    bodies
}
