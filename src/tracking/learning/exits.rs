//! Where people leave the scene: doors, corners, the edge of the watched area.
//!
//! A track that goes unseen where many have ended has probably ended too. One that goes unseen
//! where people always walk on is probably only hidden.

use rustc_hash::FxHashMap;

use super::Ratio;
use crate::geometry::Vec2;
use crate::tracking::track::Track;

/// When the map has this many cells, those without an exit are forgotten, and then all.
const MAX_CELLS: usize = 16_384;
/// The width of a cell, in metres.
const CELL: f64 = 0.73;
/// Exits per second that a person is seen, before any are counted.
const PRIOR: f64 = 0.02;
/// The same for becoming hidden by something unknown.
const PRIOR_HIDING: f64 = 0.1;
/// How many seconds of people seen both are worth.
const PRIOR_SECONDS: f64 = 30.0;
/// Allows for the exits of short tracks, which are not counted.
const UNCOUNTED: f64 = 1.4;
/// How many seconds of visits a cell's prior is worth.
const CELL_STRENGTH: f64 = 0.8;
/// Only the end of a track that was seen for this many seconds is an exit.
const MIN_AGE: f64 = 0.9;
/// The exit is placed where the person would have been this many seconds after they were last seen.
const AHEAD: f64 = 0.27;
/// The share of an exit that its own cell gets; its neighbours get less.
const CELL_SHARE: f64 = 0.4;

/// Exits per second that people were seen, in each cell of the floor.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exits {
    cells: FxHashMap<(i32, i32), Ratio>,
    overall: Ratio,
    /// People who went unseen for no known reason and came back, for each second seen.
    returns: Ratio,
}

fn cell(position: Vec2) -> (i32, i32) {
    // Shifted to be positive, where a cast rounds down and is much quicker than `floor`.
    let index = |coordinate: f64| (coordinate * (1.0 / CELL) + 1e9) as i32;
    (index(position.x), index(position.y))
}

impl Exits {
    /// The rate, per second, at which people vanish at `position`.
    #[inline]
    pub(crate) fn rate(&self, position: Vec2) -> f64 {
        let typical = self.overall.or(PRIOR, PRIOR_SECONDS) * UNCOUNTED;
        self.cells.get(&cell(position)).map_or(typical, |cell| cell.or(typical, CELL_STRENGTH))
    }

    /// The rate, per second, at which people in plain view become hidden by something unknown.
    pub(crate) fn hiding_rate(&self) -> f64 {
        self.returns.or(PRIOR_HIDING, PRIOR_SECONDS).clamp(0.005, 0.5)
    }

    pub(crate) fn count_return(&mut self, probability: f64) {
        self.returns.add(probability, 0.0, 3000.0);
    }

    /// Counts `seconds` of being seen at each of `positions`.
    pub(crate) fn count_visits(&mut self, positions: impl Iterator<Item = Vec2>, seconds: f64) {
        if self.cells.len() > MAX_CELLS {
            self.cells.retain(|_, cell| cell.sum > 0.5);
            if self.cells.len() > MAX_CELLS / 2 {
                self.cells.clear();
            }
        }
        for position in positions {
            self.cells.entry(cell(position)).or_default().add(0.0, seconds, 100.0);
            self.overall.add(0.0, seconds, 3000.0);
            self.returns.add(0.0, seconds, 3000.0);
        }
    }

    /// Counts a track's end just beyond where it was last seen, so that people who come in by the
    /// same door are not affected for long.
    pub(crate) fn count_exit(&mut self, track: &Track) {
        if track.stillness.is_some() || track.life.last_seen.since(track.life.born) < MIN_AGE {
            return;
        }
        let (position, velocity) = track.last_seen_at;
        let (x, y) = cell(position + velocity * AHEAD);
        for (dx, dy) in (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| (dx, dy))) {
            let share = CELL_SHARE * 0.5f64.powi(dx * dx + dy * dy);
            let key = (x.saturating_add(dx), y.saturating_add(dy));
            self.cells.entry(key).or_default().add(share, 0.0, 100.0);
        }
        self.overall.add(1.0, 0.0, 3000.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_map_stays_bounded_on_an_endless_road() {
        let mut exits = Exits::default();
        for metre in 0..100_000 {
            exits.count_visits([Vec2::new(metre.into(), 0.0)].into_iter(), 1.0);
            assert!(exits.cells.len() <= MAX_CELLS + 1);
        }
        assert!(exits.rate(Vec2::new(99_999.0, 0.0)) < exits.rate(Vec2::new(0.0, 0.0)));
    }
}
