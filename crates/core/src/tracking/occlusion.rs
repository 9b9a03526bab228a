//! How likely a place is to be hidden from a sensor behind a tracked person.

use super::learning::PolarCell;
use super::track::Track;
use crate::geometry::Vec2;

/// Metres from the middle of a person to their side.
const RADIUS: f64 = 0.18;
/// Directions round the sensor.
const SECTORS: usize = 256;
/// Each direction keeps only this many people, the nearest, so the cost is linear in a crowd.
const DEPTH: usize = 4;
/// Metres by which a person must be behind another to be hidden.
const MIN_DEPTH: f64 = 0.13;
/// The variance, in m², of where a body's edge is.
const EDGE_VARIANCE: f64 = 0.003;

#[derive(Clone, Copy)]
struct Body {
    direction: Vec2,
    range: f64,
    /// Of its bearing.
    variance: f64,
    presence: f64,
}

/// The people who may stand in one sensor's way.
pub(crate) struct Shadows {
    bodies: Vec<Body>,
    /// Range and index into `bodies`, nearest first.
    sectors: [[(f32, u32); DEPTH]; SECTORS],
}

fn bearing_variance(track: &Track, place: &PolarCell) -> f64 {
    let across = place.across();
    across.dot(&(track.motion.state().position_covariance() * across)) / (place.range * place.range)
}

impl Shadows {
    /// `places` are where the sensor has each of `tracks`.
    pub(crate) fn new(tracks: &[&mut Track], places: &[PolarCell]) -> Self {
        let mut shadows = Self {
            bodies: Vec::with_capacity(tracks.len()),
            sectors: [[(f32::INFINITY, 0); DEPTH]; SECTORS],
        };
        for (track, place) in tracks
            .iter()
            .zip(places)
            .filter(|(track, _)| track.life.confirmed && track.life.hits > 2)
        {
            let variance = bearing_variance(track, place);
            let half_angle = (2.0 * RADIUS / place.range + variance.sqrt()).min(1.0);
            let reach = half_angle / std::f64::consts::TAU;
            let sector = |turns: f64| ((turns + 1.0) * SECTORS as f64) as usize;
            let entry = (place.range as f32, shadows.bodies.len() as u32);
            for sector in sector(place.turns - reach)..=sector(place.turns + reach) {
                let mut entry = entry;
                let slots = &mut shadows.sectors[sector % SECTORS];
                if entry.0 < slots[DEPTH - 1].0 {
                    for slot in slots {
                        if entry.0 < slot.0 {
                            std::mem::swap(slot, &mut entry);
                        }
                    }
                }
            }
            let (direction, range) = (place.direction, place.range);
            shadows.bodies.push(Body {
                direction,
                range,
                variance,
                presence: track.existence.probability,
            });
        }
        shadows
    }

    pub(crate) fn hiding(&self, track: &Track, place: &PolarCell) -> f64 {
        self.over(place, bearing_variance(track, place))
    }

    /// The probability that someone stands between the sensor and a place, whose bearing has
    /// this variance.
    fn over(&self, place: &PolarCell, variance: f64) -> f64 {
        let mut clear = 1.0;
        let behind = (place.range - MIN_DEPTH) as f32;
        let slots = &self.sectors[(place.turns * SECTORS as f64) as usize % SECTORS];
        for &(_, index) in slots.iter().take_while(|slot| slot.0 < behind) {
            let body = &self.bodies[index as usize];
            // In metres, at the body's own range.
            let aside = body.direction.perp(&place.direction).abs() * body.range;
            let blur =
                ((body.variance + variance) * body.range * body.range + EDGE_VARIANCE).sqrt();
            let sharpness = 1.0 / blur;
            let step = |edge: f64| smooth_step((edge - aside) * sharpness);
            clear *= 1.0 - body.presence * (step(RADIUS) - step(-RADIUS));
        }
        1.0 - clear
    }
}

/// Close to the normal distribution function, at a fraction of its cost.
fn smooth_step(deviations: f64) -> f64 {
    let t = (0.5 + deviations * (1.0 / 4.2)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
