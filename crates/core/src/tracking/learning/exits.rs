//! Where people leave the scene: doors, corners, the edge of the watched area.
//!
//! A track that goes unseen where many have ended has probably ended too. One that goes unseen
//! where people always walk on is probably only hidden.

use super::Ratio;
use super::cells::{Cells, around, key};
use crate::estimation::State;
use crate::geometry::Vec2;
use crate::tracking::existence::Rates;
use crate::tracking::parameters::Parameters;

/// The width of a cell, in metres.
const CELL: f64 = 0.73;
/// How many seconds of people seen the priors of the overall rates are worth.
const PRIOR_SECONDS: f64 = 30.0;
/// How many seconds of visits a cell remembers for as long as nobody comes.
const KEPT_SECONDS: f64 = 3.0;
/// The highest rate, per second, at which people are taken to become hidden.
const MAX_HIDING: f64 = 0.5;
/// An exit is placed where the person would have been this many seconds after they were last seen,
/// so that people who come in by the same door are not affected for long.
const AHEAD: f64 = 0.27;
/// An exit is spread over its cell and those around, as this many in all. A path crosses only some.
const SPREAD: f64 = 1.6;

/// Events per second that people were seen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exits {
    cells: Cells<Ratio>,
    overall: Ratio,
    /// People who went unseen for no known reason, and came back.
    returns: Ratio,
}

impl Exits {
    /// The rates for a person who walks at `position`.
    #[inline]
    pub(crate) fn rates(&self, position: Vec2, model: &Parameters) -> Rates {
        let typical = self.overall.or(model.exit_rate, PRIOR_SECONDS).max(0.2 * model.exit_rate);
        let cell = self.cells.get(key(position, CELL));
        Rates {
            exit: cell.map_or(typical, |cell| cell.or(typical, model.exit_strength)),
            hiding: self
                .returns
                .or(model.hiding_rate, PRIOR_SECONDS)
                .clamp(model.hiding_rate, MAX_HIDING),
            emerging: model.emerging_rate,
        }
    }

    /// The probability that a person who was last seen so is hidden, and has not left.
    pub(crate) fn still_about(&self, last_seen: &State, model: &Parameters) -> f64 {
        let rates = self.rates(last_seen.position() + last_seen.velocity() * AHEAD, model);
        rates.hiding / (rates.hiding + rates.exit)
    }

    pub(crate) fn count_return(&mut self, probability: f64) {
        self.returns.add(probability, 0.0);
    }

    /// Counts `seconds` of being seen at each of `positions`.
    pub(crate) fn count_visits(&mut self, positions: impl Iterator<Item = Vec2>, seconds: f64) {
        for position in positions {
            self.cells.change(key(position, CELL), |cell| cell.add(0.0, seconds));
            self.overall.add(0.0, seconds);
            self.returns.add(0.0, seconds);
        }
    }

    /// Counts the end of a track, or with −1 takes that back.
    pub(crate) fn count_exit(&mut self, last_seen: &State, count: f64) {
        let add = |ratio: &mut Ratio, count: f64| ratio.add(count.max(-f64::from(ratio.sum)), 0.0);
        for (key, share) in around(key(last_seen.position() + last_seen.velocity() * AHEAD, CELL)) {
            self.cells.change(key, |cell| add(cell, SPREAD * share * count));
        }
        add(&mut self.overall, count);
    }

    pub(crate) fn fade(&mut self) {
        self.overall.fade(3.0 * PRIOR_SECONDS);
        self.returns.fade(3.0 * PRIOR_SECONDS);
        self.cells.fade(|cell| {
            cell.fade(KEPT_SECONDS);
            // A cell just beyond the view has exits and no visits.
            cell.sum = cell.sum.min(2.0 * (cell.weight + KEPT_SECONDS as f32));
            true
        });
    }
}
