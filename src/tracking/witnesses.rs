//! The detectors whose latest message saw a track.

use crate::geometry::Vec2;

/// How many are remembered.
const LIMIT: usize = 8;

/// Most recent first, each with how far its detection lay from the corrected track.
#[derive(Clone, Debug, Default)]
pub(crate) struct Witnesses {
    count: usize,
    entries: [(u16, [f32; 2]); LIMIT],
}

impl Witnesses {
    fn place(&self, detector: usize) -> Option<usize> {
        self.iter().position(|witness| witness == detector)
    }

    /// Returns the detector's previous residual, if its previous message saw the track too.
    #[inline]
    pub(crate) fn saw(&mut self, detector: usize, residual: Vec2) -> Option<Vec2> {
        let place = self.place(detector);
        let previous = place.map(|place| self.entries[place].1.map(f64::from).into());
        self.count = (self.count + usize::from(place.is_none())).min(LIMIT);
        for index in (0..place.unwrap_or(self.count - 1)).rev() {
            self.entries[index + 1] = self.entries[index];
        }
        self.entries[0] = (detector as u16, [residual.x as f32, residual.y as f32]);
        previous
    }

    pub(crate) fn missed(&mut self, detector: usize) {
        if let Some(place) = self.place(detector) {
            self.entries.copy_within(place + 1.., place);
            self.count -= 1;
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> {
        self.entries[..self.count].iter().map(|entry| entry.0.into())
    }
}
