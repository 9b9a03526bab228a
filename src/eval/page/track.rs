//! One track, as the page shows it.

use serde::Serialize;

use super::story::Turn;
use super::strip::Strip;
use super::{millis, seconds};
use crate::geometry::Vec2;

/// The columns of `TRACK_COLUMNS` in track_set.js.
type Row = [i32; 10];
pub(super) const TIME: usize = 0;
pub(super) const SEEN: usize = 9;

#[derive(Default, Serialize)]
pub(super) struct Track {
    pub id: u64,
    pub name: Option<String>,
    /// Never empty.
    pub rows: Strip<10>,
    pub events: Vec<Turn>,
}

/// A track at one instant, in seconds and metres.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub time: f64,
    pub position: Vec2,
}

impl From<&Row> for Moment {
    fn from(&[time, x, y, ..]: &Row) -> Self {
        Self { time: seconds(time), position: Vec2::new(x.into(), y.into()) / 100.0 }
    }
}

impl Track {
    pub(super) fn first(&self) -> Moment {
        self.latest(0.0)
    }

    pub(super) fn last(&self) -> Moment {
        self.latest(f64::INFINITY)
    }

    /// As it was last shown by `time`, or else as it was first shown.
    pub(super) fn latest(&self, time: f64) -> Moment {
        let after = self.rows.0.partition_point(|row| row[TIME] <= millis(time));
        (&self.rows.0[after.saturating_sub(1)]).into()
    }

    /// The seconds for which it was published.
    pub(super) fn shown_for(&self) -> f64 {
        let shown = self.events.windows(2).filter(|pair| pair[0].kind.is_appearance());
        shown.map(|pair| pair[1].time - pair[0].time).sum()
    }
}
