//! Where people leave the scene: doors, corners, the edge of the watched area.
//!
//! A track that goes unseen where many have ended has probably ended too. One that goes unseen
//! where people always walk on is probably only hidden.

use rustc_hash::FxHashMap;

use super::Ratio;
use crate::geometry::{Stamp, Vec2};
use crate::tracking::track::Track;

/// When the map has this many cells, those without an exit are forgotten, and then all.
const MAX_CELLS: usize = 16_384;
/// Seconds between two counts of who is where.
const CENSUS: f64 = 0.25;

/// Exits per second that people were seen, in each cell of the floor.
#[derive(Clone, Debug, Default)]
pub struct Exits {
    cells: FxHashMap<(i32, i32), Ratio>,
    overall: Ratio,
    last_census: Option<Stamp>,
}

fn cell(position: Vec2) -> (i32, i32) {
    ((position.x / k!(ECELL, 0.7)).floor() as i32, (position.y / k!(ECELL, 0.7)).floor() as i32)
}

impl Exits {
    /// The rate, per second, at which people vanish at `position`.
    #[inline]
    pub fn rate(&self, position: Vec2) -> f64 {
        let typical = self.overall.or(k!(MU, 0.02), 30.0) * k!(MUS, 1.0);
        self.cells.get(&cell(position)).map_or(typical, |cell| cell.or(typical, k!(KEXIT, 1.0)))
    }

    pub fn is_due(&self, now: Stamp) -> bool {
        self.last_census.is_none_or(|last| now.since(last) >= CENSUS)
    }

    pub fn count_visits(&mut self, now: Stamp, tracks: &[Track]) {
        let seconds = self.last_census.replace(now).map_or(0.0, |last| now.since(last).min(1.0));
        if self.cells.len() > MAX_CELLS {
            self.cells.retain(|_, cell| cell.sum > 0.5);
            if self.cells.len() > MAX_CELLS / 2 {
                self.cells.clear();
            }
        }
        for track in
            tracks.iter().filter(|t| t.life.confirmed && now.since(t.life.last_seen) < CENSUS)
        {
            self.cells.entry(cell(track.position())).or_default().add(0.0, seconds, 100.0);
            self.overall.add(0.0, seconds, 3000.0);
        }
    }

    /// Counts a track's end just beyond where it was last seen, so that people who come in by the
    /// same door are not affected for long.
    pub fn count_exit(&mut self, track: &Track) {
        if track.stillness.is_some() || track.life.last_seen.since(track.life.born) < k!(EAGE, 1.0)
        {
            return;
        }
        let (position, velocity) = track.last_seen_at;
        let (x, y) = cell(position + velocity * k!(EAHEAD, 0.5));
        for (dx, dy) in (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| (dx, dy))) {
            let share = k!(ESHARE, 0.5) * 0.5f64.powi(dx * dx + dy * dy);
            let key = (x.saturating_add(dx), y.saturating_add(dy));
            self.cells.entry(key).or_default().add(share, 0.0, 100.0);
        }
        self.overall.add(1.0, 0.0, 3000.0);
    }
}
