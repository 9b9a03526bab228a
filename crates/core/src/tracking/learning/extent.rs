//! The box, in a sensor's frame, around what it has lately reported. It only saves work: a message
//! need not look at tracks that are far outside it.

use crate::geometry::{Pose2, Vec2};
use crate::lanes::max;

/// A report counts for between one and two spans of this many fadings.
const SPAN: u32 = 15;

#[derive(Clone, Debug, Default)]
pub(crate) struct Extent {
    /// The lowest and highest corners: since this span began, and since the last one did.
    recent: Option<(Vec2, Vec2)>,
    whole: Option<(Vec2, Vec2)>,
    fadings: u32,
}

impl Extent {
    pub(crate) fn add(&mut self, places: impl Iterator<Item = Vec2>) {
        let union = |a: (Vec2, Vec2), b: (Vec2, Vec2)| (a.0.inf(&b.0), a.1.sup(&b.1));
        let Some(new) = places.map(|at| (at, at)).reduce(union) else { return };
        for corners in [&mut self.recent, &mut self.whole] {
            *corners = Some(corners.map_or(new, |old| union(old, new)));
        }
    }

    /// How far outside it a position is, along either axis.
    #[inline]
    pub(crate) fn distance(&self, at: Vec2) -> f64 {
        self.whole.map_or(f64::INFINITY, |(low, high)| {
            let beyond = (low - at).sup(&(at - high));
            max(beyond.x, beyond.y)
        })
    }

    /// The lowest and highest corners, in the fixed frame, of all that is within `margin` of it.
    pub(crate) fn bounds(&self, sensor: &Pose2, margin: f64) -> (Vec2, Vec2) {
        let Some((low, high)) = self.whole else {
            return (Vec2::repeat(f64::INFINITY), Vec2::zeros());
        };
        let rotation = sensor.rotation();
        let centre = rotation * (low + high) / 2.0 + sensor.position;
        let reach = rotation.abs() * ((high - low) / 2.0).add_scalar(margin);
        (centre - reach, centre + reach)
    }

    pub(crate) fn fade(&mut self) {
        self.fadings += 1;
        if self.fadings == SPAN {
            *self = Self { whole: self.recent, ..Self::default() };
        }
    }
}
