//! How likely each track is to be hidden from a sensor behind the others.

use wide::{CmpLt, f32x4};

use super::learning::PolarCell;
use super::track::Track;
use crate::lanes::{floor, min};

/// Metres from the middle of a person to their side.
const RADIUS: f32 = 0.18;
/// Directions round the sensor.
const SECTORS: usize = 256;
/// Metres by which a person must be behind another to be hidden.
const MIN_DEPTH: f32 = 0.13;
/// The variance, in m², of where a body's edge is.
const EDGE_VARIANCE: f32 = 0.003;
/// No sensor sees so many metres. Its place is then not known, and nor is who stands in its way.
const MAX_RANGE: f32 = 1000.0;
/// The lowest bits of a range make way for the index of its track, so that the two sort as one number.
const INDEX_BITS: u32 = (1 << 14) - 1;

/// The people who may stand in one sensor's way.
struct Shadows {
    /// Of each: x and y from the sensor, the variance of where its edge is, and its existence. The
    /// first is nobody.
    bodies: Vec<f32x4>,
    /// Each direction keeps only the ranges of its four nearest, in order. So the cost is linear in a crowd.
    sectors: [f32x4; SECTORS],
}

/// For each of `tracks`, the probability that another is in the way. The sensor has them at `places`.
pub(super) fn hiding(tracks: &[&mut Track], places: &[PolarCell]) -> Vec<f32> {
    let variances: Vec<f32> = tracks.iter().zip(places).map(bearing_variance).collect();
    let mut bodies = Vec::with_capacity(tracks.len() + 1);
    bodies.push(f32x4::new([0.0, 0.0, EDGE_VARIANCE, 0.0]));
    let mut shadows = Shadows { bodies, sectors: [f32x4::splat(with_index(f32::MAX, 0)); SECTORS] };
    for ((track, place), &variance) in tracks.iter().zip(places).zip(&variances) {
        if track.life.confirmed && track.life.hits > 2 && place.range < MAX_RANGE {
            shadows.add(place, variance, track.existence.probability as f32);
        }
    }
    places.iter().zip(variances).map(|(place, variance)| shadows.over(place, variance)).collect()
}

#[inline]
fn bearing_variance((track, place): (&&mut Track, &PolarCell)) -> f32 {
    let ([x, y], [xx, xy, _, yy]) = (place.direction, track.motion.mixture.belief.position);
    (y * y * xx - 2.0 * x * y * xy + x * x * yy).abs() / (place.range * place.range)
}

#[inline]
fn with_index(range: f32, index: usize) -> f32 {
    f32::from_bits(range.to_bits() & !INDEX_BITS | index as u32 & INDEX_BITS)
}

impl Shadows {
    /// Someone at a place, whose bearing has this variance.
    #[inline]
    fn add(&mut self, place: &PolarCell, variance: f32, existence: f32) {
        let PolarCell { direction: [x, y], range, turns, .. } = *place;
        let entry = f32x4::splat(with_index(range, self.bodies.len()));
        let of_edge = variance * range * range + EDGE_VARIANCE;
        self.bodies.push(f32x4::new([x * range, y * range, of_edge, existence]));
        let reach =
            min(2.0 * RADIUS / range + variance.sqrt(), 1.0) * std::f32::consts::TAU.recip();
        let sector = |turns: f32| floor((turns + 1.0) * SECTORS as f32) as usize;
        for sector in sector(turns - reach)..sector(turns + reach) + 1 {
            let nearest = &mut self.sectors[sector % SECTORS];
            let [a, b, c, _] = nearest.to_array();
            *nearest = nearest.fast_min(entry.fast_max(f32x4::new([0.0, a, b, c])));
        }
    }

    /// The probability that someone stands between the sensor and a place, whose bearing has
    /// this variance.
    #[inline]
    fn over(&self, place: &PolarCell, variance: f32) -> f32 {
        let nearest =
            self.sectors[floor(place.turns * SECTORS as f32) as usize % SECTORS].to_array();
        let body = |range: f32| self.bodies[(range.to_bits() & INDEX_BITS) as usize];
        let bodies = [body(nearest[0]), body(nearest[1]), body(nearest[2]), body(nearest[3])];
        let [x, y, of_edge, existence] = f32x4::transpose(bodies);
        let squared_range = x * x + y * y;
        let behind = place.range - min(MIN_DEPTH, place.range);
        let existence = existence & squared_range.cmp_lt(f32x4::splat(behind * behind));
        // In metres, at each body's own range.
        let aside = (x * place.direction[1] - y * place.direction[0]).abs();
        let sharpness = f32x4::splat(1.0 / 4.2) / (of_edge + squared_range * variance).sqrt();
        let step = |edge: f32| smooth_step((edge - aside) * sharpness + 0.5);
        let [a, b, c, d] = (1.0 - existence * (step(RADIUS) - step(-RADIUS))).to_array();
        1.0 - a * c * (b * d)
    }
}

/// From 0 to 1, close to the normal distribution function over 4.2 standard deviations, at a fraction
/// of its cost.
#[inline]
fn smooth_step(t: f32x4) -> f32x4 {
    let t = t.fast_max(f32x4::ZERO).fast_min(f32x4::ONE);
    t * t * (3.0 - t * 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Pose2, Vec2};
    use crate::tracking::TrackKey;
    use crate::tracking::learning::Viewpoint;

    fn hidden(places: &[[f64; 2]]) -> Vec<f32> {
        let person = |&place: &[f64; 2]| {
            let mut track = Track::listed(TrackKey::default(), 0, place.into());
            track.life.hits = 9;
            track
        };
        let mut all: Vec<Track> = places.iter().map(person).collect();
        let cells = Viewpoint::new(Pose2::default()).locate_all(&all, Track::position);
        hiding(&all.iter_mut().collect::<Vec<_>>(), &cells)
    }

    #[test]
    fn someone_is_hidden_behind_another_and_not_beside_or_before_them() {
        // Straight behind the sensor, the sectors wrap round.
        for x in [1.0, -1.0] {
            let found = hidden(&[[6.0 * x, -0.01], [3.0 * x, 0.01], [6.0 * x, 1.5]]);
            assert!(found[0] > 0.9 && found[1] == 0.0 && found[2] == 0.0, "{found:?}");
        }
    }

    #[test]
    fn the_first_of_a_long_queue_is_in_view_whatever_the_order_of_the_tracks() {
        let found = hidden(&[9.0, 3.0, 8.0, 7.0, 2.0, 6.0, 5.0].map(|x| [x, 0.0]));
        assert!((0..7).all(|n| if n == 4 { found[n] == 0.0 } else { found[n] > 0.9 }), "{found:?}");
    }

    #[test]
    fn nobody_is_hidden_from_the_origin_of_a_frame_as_large_as_utm() {
        let first = Vec2::new(4e5, 5e6);
        assert_eq!(hidden(&[first.into(), (first * 1.000_001).into()]), [0.0; 2]);
    }
}
