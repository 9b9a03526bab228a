//! What the counts need to go on after a restart. It names nobody, and holds no position.

use serde::{Deserialize, Serialize};

use super::{Area, Counts};
use crate::engine::Report;

/// Its times are nanoseconds on the reports' clock.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tally {
    pub(super) since_ns: i64,
    pub(super) until_ns: i64,
    pub(super) areas: Vec<AreaTally>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AreaTally {
    pub name: String,
    pub is_line: bool,
    pub inward: u64,
    pub outward: u64,
    pub unknown_for: f64,
    /// When each of those who are in the zone came, earliest first.
    pub entered_ns: Vec<i64>,
}

impl Tally {
    /// `counts` follow from `report`, and are those of `areas`.
    pub fn new(report: &Report, areas: &[Area], counts: &Counts) -> Self {
        let areas = areas.iter().zip(&counts.areas).map(|(area, count)| {
            let awaited = count.awaited.iter().map(|entered| entered.shifted(report.clock_offset));
            let present = count.occupants.iter().map(|(_, dwell)| report.stamp.plus(-dwell));
            let mut entered_ns: Vec<i64> = awaited.chain(present).map(|stamp| stamp.0).collect();
            entered_ns.sort_unstable();
            AreaTally {
                name: area.name.to_string(),
                is_line: area.shape.is_line(),
                inward: count.totals.inward,
                outward: count.totals.outward,
                unknown_for: count.unknown_for,
                entered_ns,
            }
        });
        Self { since_ns: counts.since.0, until_ns: report.stamp.0, areas: areas.collect() }
    }
}
