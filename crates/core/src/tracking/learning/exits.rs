//! Where people leave the scene: doors, corners, the edge of the watched area.
//!
//! A track that goes unseen where many have ended has probably ended too. One that goes unseen
//! where people always walk on is probably only hidden.

use std::collections::VecDeque;

use super::Ratio;
use super::cells::{Cells, around, key};
use crate::estimation::continuation::{Fix, USUAL_NEWCOMERS, rate_of_return};
use crate::geometry::{Stamp, Vec2};

/// The width of a cell, in metres.
const CELL: f64 = 0.75;
/// The rate at which people leave, per second, before any have been counted, and the least after.
const USUAL_RATE: f64 = 0.03;
const LEAST_RATE: f64 = 0.005;
/// How many seconds of people seen that is worth, and the overall rate is worth in one cell.
const PRIOR_SECONDS: f64 = 30.0;
const CELL_PRIOR_SECONDS: f64 = 0.4;
/// How many seconds of visits a cell remembers for as long as nobody comes.
const KEPT_SECONDS: f64 = 3.0;
/// An exit is placed where the person would have been this many seconds after they were last seen,
/// so that people who come in by the same door are not affected for long.
const AHEAD: f64 = 0.25;
/// An exit is spread over its cell and those around, as this many in all. A path crosses only some.
const SPREAD: f64 = 1.5;
const MAX_LATEST: usize = 16;

/// Exits per second that people were seen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exits {
    cells: Cells<Ratio>,
    overall: Ratio,
    /// The exits that may yet be taken back, the latest last.
    latest: VecDeque<Fix>,
}

impl Exits {
    /// The rate at which people at `position` leave, per second.
    #[inline]
    pub(crate) fn rate(&self, position: Vec2) -> f64 {
        let typical = self.overall.or(USUAL_RATE, PRIOR_SECONDS).max(LEAST_RATE);
        let cell = self.cells.get(key(position, CELL));
        cell.map_or(typical, |cell| cell.or(typical, CELL_PRIOR_SECONDS))
    }

    /// Counts `seconds` of being seen at a position.
    #[inline]
    pub(crate) fn count_visit(&mut self, position: Vec2, seconds: f64) {
        self.cells.change(key(position, CELL), |cell| cell.add(0.0, seconds));
        self.overall.add(0.0, seconds);
    }

    /// Counts the end of a walker's track.
    pub(crate) fn count_exit(&mut self, last_seen: Fix) {
        self.add(&last_seen, 1.0);
        if self.latest.len() == MAX_LATEST {
            self.latest.pop_front();
        }
        self.latest.push_back(last_seen);
    }

    /// A track that was `born` then has begun to walk. If it continues an exit, that was none.
    pub(crate) fn count_entry(&mut self, born: Stamp, now: &Fix) {
        let earlier = self.latest.iter().enumerate().filter(|(_, exit)| exit.stamp < born);
        let rates = earlier.map(|(index, exit)| (index, rate_of_return(exit, born, now)));
        let likeliest =
            rates.filter(|(_, rate)| *rate > USUAL_NEWCOMERS).max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some(exit) = likeliest.and_then(|(index, _)| self.latest.remove(index)) {
            self.add(&exit, -1.0);
        }
    }

    fn add(&mut self, exit: &Fix, count: f64) {
        let add = |ratio: &mut Ratio, count: f64| ratio.add(count.max(-f64::from(ratio.sum)), 0.0);
        for (key, share) in around(key(exit.state.position_after(AHEAD), CELL)) {
            self.cells.change(key, |cell| add(cell, SPREAD * share * count));
        }
        add(&mut self.overall, count);
    }

    pub(crate) fn fade(&mut self) {
        self.overall.fade(3.0 * PRIOR_SECONDS);
        self.cells.fade(|cell| {
            cell.fade(KEPT_SECONDS);
            // A cell just beyond the view has exits and no visits.
            cell.sum = cell.sum.min(2.0 * (cell.weight + KEPT_SECONDS as f32));
            true
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimation::State;
    use crate::geometry::Mat2;

    /// Someone who is at x = `seconds`.
    fn walker(seconds: f64) -> Fix {
        let spread = Mat2::identity() * 0.01;
        let mut state = State::at(Vec2::x() * seconds, &spread, &spread);
        state.mean.z = 1.0;
        Fix { stamp: Stamp::from_seconds(seconds), state }
    }

    #[test]
    fn an_exit_raises_the_rate_there_until_the_walker_comes_out_further_on() {
        let mut exits = Exits::default();
        exits.count_exit(walker(5.0));
        assert!(exits.rate(Vec2::x() * 5.2) > 5.0 * exits.rate(Vec2::zeros()));
        exits.count_entry(Stamp::from_seconds(9.0), &walker(10.0));
        assert!((exits.rate(Vec2::x() * 5.2) - USUAL_RATE).abs() < 1e-6);
    }
}
