//! Sorting the parts of clusters into possible people and other things.

use std::sync::LazyLock;

use nalgebra::Vector2;

use super::bounds::Bounds;
use super::class::Evidence;
use super::cluster::{Obstacle, Part};
use super::cutout::{Cutout, INPUTS, Rays};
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
const APART: f32 = -3.0;

/// A body, or all of a cluster that is not bodies.
pub(crate) struct Piece {
    pub points: Vec<Obstacle>,
    pub bounds: Bounds,
    /// A body's lies behind the side that the sensor sees.
    pub centre: Vector2<f32>,
    pub evidence: Evidence,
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
        return Piece { points, bounds, centre: bounds.centre, evidence: Evidence::TOO_LARGE };
    };
    let [person, whole, ahead, aside] = NETWORK.activations(inputs).2;
    let offset = ((axes[0] * ahead + axes[1] * aside) / OFFSET_SCALE).cap_magnitude(0.5);
    let evidence =
        Evidence::new(person, whole, view * view * (points.len() as f32 / 12.0).min(1.0));
    Piece { points, bounds, centre: centre + offset, evidence }
}

/// Makes a piece of each part that could be a person, and one of the rest of each cluster.
pub(super) fn measure(candidates: Vec<Candidate>, rays: &Rays) -> Vec<Piece> {
    let (mut bodies, mut others) = (Vec::new(), Vec::new());
    for candidate in candidates {
        match (candidate.part.cluster, judge(candidate, rays)) {
            (_, piece) if piece.evidence.whole > APART => bodies.push(piece),
            other => others.push(other),
        }
    }
    let mut pieces = join_halves(bodies);
    for cluster in others.chunk_by_mut(|a, b| a.0 == b.0) {
        let mut points = std::mem::take(&mut cluster[0].1.points);
        cluster[1..].iter().for_each(|(_, piece)| points.extend(&piece.points));
        let (bounds, evidence) = match cluster {
            [(_, only)] => (only.bounds, only.evidence),
            _ => (Bounds::of(sample(&points)), Evidence::TOO_LARGE),
        };
        pieces.push(Piece { points, bounds, centre: bounds.centre, evidence });
    }
    pieces
}

/// Joins the pieces that a shadow has cut out of one body, and so agree on where its middle is.
fn join_halves(mut bodies: Vec<Piece>) -> Vec<Piece> {
    bodies.sort_by(|a, b| {
        b.evidence.person.total_cmp(&a.evidence.person).then(b.points.len().cmp(&a.points.len()))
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
