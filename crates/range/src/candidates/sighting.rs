//! What one scan says of one candidate.

use people_tracker_core::estimation::ramp;
use people_tracker_core::geometry::{Mat2, Vec2};
use smallvec::SmallVec;

/// Between these log odds of being a whole thing, something goes from no body to possibly one.
const NO_BODY: f64 = -4.0;
const MAYBE_BODY: f64 = -1.0;

/// Some of the beams that struck a candidate, in rising order, each with its range in metres. A beam
/// has the same number in every scan.
pub(crate) type Ranges = SmallVec<[(u32, f32); 32]>;

/// What a network makes of a candidate, in log odds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// That it is a person.
    pub person: f64,
    /// That it is a whole thing of about that size, and not a corner of a van or a hedge. Such a
    /// thing is a person if it walks.
    pub whole: f64,
    /// How much of a full view that rests on, from 0 to 1.
    pub view: f64,
}

impl Shape {
    /// Goes from 0 to 1 as it comes to be possibly a body.
    pub(crate) fn fit(&self) -> f64 {
        ramp(self.whole, NO_BODY, MAYBE_BODY)
    }
}

/// What earlier scans say of a place. Each is from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Past {
    /// How surely it was free, so that whatever is there now has moved in.
    pub novelty: f64,
    /// How surely something that had not walked was there already.
    pub stillness: f64,
    /// The same, as far as that thing did not look like a person.
    pub furniture: f64,
    /// Whether it was last seen with someone in it who had walked.
    pub had_walker: bool,
    /// Whether the sensor keeps no record of places, so that all of this is zero.
    pub is_unknown: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Sighting {
    /// Its centre in the frame that stands still, and the standard deviation of that, in metres.
    pub position: Vec2,
    pub deviation: f64,
    /// Seconds from the scan's stamp to when the beams swept it.
    pub time: f64,
    /// Of its longest unbroken part, in metres.
    pub length: f64,
    pub shape: Shape,
    pub past: Past,
    /// The log likelihood ratio that the map gives.
    pub map: f64,
    pub ranges: Ranges,
    /// How many of its beams have just come to rest on it, after passing it by.
    pub stepped: usize,
    /// The metres by which the sensor has lately moved.
    pub unrest: f64,
    /// Whether it would be a trunk, which sways, and not legs, which can keep quite still.
    pub is_trunk: bool,
    /// Whether it looks enough like a body to be no door.
    pub is_bodily: bool,
    /// Whether it is so unlike a person that it can only continue the track of one.
    pub is_weak: bool,
    /// Whether it could be just one leg of someone nearby.
    pub may_be_leg: bool,
}

impl Sighting {
    pub(super) fn noise(&self) -> Mat2 {
        Mat2::identity() * self.deviation.powi(2)
    }
}

/// How a track has moved, as of a sighting.
pub(super) struct Step {
    pub position: Vec2,
    /// In m/s.
    pub speed: f64,
    /// From 1, if it is just where the track was predicted, to 0 for a jump.
    pub smoothness: f64,
    /// Whether a door has moved there.
    pub is_in_doorway: bool,
    /// The seconds that the sighting stands for.
    pub seconds: f64,
}
