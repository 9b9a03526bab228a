//! diagnostic_msgs/DiagnosticArray.

use serde::Serialize;

use super::cdr;
use super::common::Header;
use crate::engine::{Health, Status};
use crate::geometry::Stamp;

pub(crate) const TYPE: &str = "diagnostic_msgs/msg/DiagnosticArray";

#[derive(Serialize)]
struct DiagnosticStatus {
    level: u8,
    name: String,
    message: String,
    hardware_id: &'static str,
    values: Vec<(&'static str, String)>,
}

/// A status for the tracker and one for each detector, with the sentences of its problems. `now`
/// is the engine's steady time.
pub(crate) fn encode(health: &Health, now: Stamp, clock: Stamp, node: &str) -> Vec<u8> {
    let convert = |status: &Status| {
        let problems: Vec<String> = status.problems(now).map(ToString::to_string).collect();
        let counters = status.counters.iter().map(|(&key, count)| (key, count.to_string()));
        let figures = status
            .figures
            .iter()
            .map(|(&key, value)| (key, ((value * 1e3).round() / 1e3).to_string()));
        DiagnosticStatus {
            level: status.level(now) as u8,
            name: format!("{node}: {}", status.name),
            message: if problems.is_empty() {
                "OK".into()
            } else {
                problems.join(". ").replace('\0', "")
            },
            hardware_id: "none",
            values: counters.chain(figures).collect(),
        }
    };
    let statuses: Vec<_> =
        std::iter::once(&health.tracker).chain(&health.detectors).map(convert).collect();
    cdr::encode(&(Header::new(clock.max(Stamp(0)), ""), statuses))
}
