//! Which of two sensors has been bumped, when they have agreed and no longer do.
//!
//! The sensor that has not moved goes on seeing the room as both did before: people carry on along
//! the paths that they were on, and later ones keep to the ways and the doors that earlier ones took.

use super::comparison::{Comparison, View};
use super::segment::Segment;
use crate::geometry::{Misalignment, Vec2};

/// The standard deviations within which two walkers take the same route, in metres and radians.
const ROUTE_METRES: f64 = 0.5;
const ROUTE_RADIANS: f64 = 0.09;
/// The squared distance, in standard deviations, at which a route's kernel is cut off.
const ROUTE_GATE: f64 = 9.0;
/// The density of earlier walkers, in segments, that counts as none.
const ROUTE_FLOOR: f64 = 0.3;
/// The fewest seconds of a walk that counts, and the least variance of its evidence.
const MIN_WALK: f64 = 2.0;
const WALK_VARIANCE: f64 = 0.2;
/// The most seconds over which a path is carried on.
const MAX_BRIDGE: i64 = 4;
/// The standard deviation of that, in metres.
const BRIDGE_METRES: f64 = 0.3;
/// The squared distance, in standard deviations, beyond which a path is not continued at all.
const BRIDGE_GATE: f64 = 6.0;
/// The seconds after the bump in which paths are carried on. Their evidence is averaged.
const BRIDGED: i64 = 2;
/// The standard deviation within which two tracks end at the same door, in metres.
const DOOR_METRES: f64 = 0.3;
/// The density of earlier ends that counts as none.
const DOOR_FLOOR: f64 = 0.2;
/// The most earlier segments of each detector that are looked at, and the most later seconds.
const MAX_EARLIER: usize = 1000;
const MAX_LATER: usize = 200;

/// A walker at a whole second, in the fixed frame.
#[derive(Clone, Copy)]
struct Walker {
    second: i64,
    position: Vec2,
    velocity: Vec2,
}

impl Walker {
    fn of(view: &View<'_>, second: i64, segment: &Segment) -> Self {
        let position = view.correction.position(segment);
        Self { second, position, velocity: view.correction.velocity(segment) }
    }

    fn position_after(&self, seconds: f64) -> Vec2 {
        self.position + self.velocity * seconds
    }
}

/// What one detector saw before the bump.
struct History {
    walkers: Vec<Walker>,
    /// Where its tracks began and ended.
    doors: Vec<Vec2>,
}

impl History {
    fn new(view: &View<'_>, before: i64) -> Self {
        let mut history = Self { walkers: Vec::new(), doors: Vec::new() };
        let seconds = view.window.seconds.iter().rev();
        for (second, segments) in seconds.filter(|(at, _)| (view.since..before).contains(at)) {
            for segment in segments {
                let walker = Walker::of(view, *second, segment);
                history.walkers.push(walker);
                history.doors.extend(segment.end.map(|end| walker.position_after(end)));
            }
        }
        history.walkers.truncate(MAX_EARLIER);
        history.doors.truncate(MAX_EARLIER);
        history
    }

    /// The kernel density of those who walked here before, in either direction along this line.
    fn route_density(&self, walker: &Walker) -> f64 {
        let direction = walker.velocity.normalize();
        let mut density = 0.0;
        for earlier in &self.walkers {
            let distance =
                (earlier.position - walker.position).norm_squared() / ROUTE_METRES.powi(2);
            if distance < ROUTE_GATE {
                let angle = (direction.perp(&earlier.velocity.normalize()) / ROUTE_RADIANS).powi(2);
                density += (-(distance + angle) / 2.0).exp();
            }
        }
        density
    }

    /// The log likelihood that this continues the path of someone who was there just before.
    fn continuation(&self, walker: &Walker) -> f64 {
        let mut least = BRIDGE_GATE;
        for earlier in &self.walkers {
            let seconds = walker.second - earlier.second;
            if seconds <= MAX_BRIDGE {
                let step = (earlier.velocity + walker.velocity) * seconds as f64 / 2.0;
                let residual = walker.position - earlier.position - step;
                least = least.min(residual.norm_squared() / BRIDGE_METRES.powi(2));
            }
        }
        -least / 2.0
    }

    /// The log likelihood ratio that the sensor has moved, from one track's `end` as it has it and as
    /// the other would. Half of all ends are taken to be at the edge of its view, which moves with it.
    fn door_ratio(&self, end: Option<f64>, own: &Walker, other: &Walker) -> f64 {
        let Some(end) = end else { return 0.0 };
        let density = |walker: &Walker| {
            let place = walker.position_after(end);
            let distances = self.doors.iter().map(|door| (place - door).norm() / DOOR_METRES);
            DOOR_FLOOR + distances.map(|distance| (-distance * distance / 2.0).exp()).sum::<f64>()
        };
        (0.5 + 0.5 * density(other) / density(own)).ln()
    }
}

/// The log likelihood ratios of one walk's seconds.
#[derive(Clone, Default)]
struct Walk {
    sum: f64,
    seconds: f64,
}

/// A t statistic of the walks' means m: Σ m / √(Σ (m − m̄)² + n `WALK_VARIANCE`).
fn t_statistic(walks: &[Walk]) -> f64 {
    let long = walks.iter().filter(|walk| walk.seconds >= MIN_WALK);
    let means: Vec<f64> = long.map(|walk| walk.sum / walk.seconds).collect();
    let count = means.len().max(1) as f64;
    let sum: f64 = means.iter().sum();
    let scatter: f64 = means.iter().map(|mean| (mean - sum / count).powi(2)).sum();
    sum / (scatter + count * WALK_VARIANCE).sqrt()
}

/// Roughly the log odds that `own` has been bumped, and not `other`. From the second of index
/// `start` on, `own` needs the misalignment `found` to agree with it.
pub(super) fn evidence(
    comparison: &Comparison<'_>,
    start: usize,
    found: Misalignment,
    own: &View<'_>,
    other: &View<'_>,
) -> f64 {
    let bump = comparison.seconds[start].second;
    // The segments on either side of the bump have detections from both sides of it.
    let own_past = History::new(own, bump - 1);
    let other_past = History::new(other, bump - 1);
    // Either may have had the better view of a place.
    let on_route = |walker: &Walker| {
        (own_past.route_density(walker).max(other_past.route_density(walker)) + ROUTE_FLOOR).ln()
    };
    let continues =
        |walker: &Walker| own_past.continuation(walker).max(other_past.continuation(walker));

    let found = comparison.correction(found);
    let mut walks = vec![Walk::default(); comparison.walks];
    let mut by_paths = 0.0;
    let mut own_doors = 0f64;
    let mut other_doors = 0f64;
    for all in comparison.seconds[start..].iter().skip(1).take(MAX_LATER) {
        for row in &all.rows {
            let Some((candidate, _)) = row.matches(&found, 1.0).next() else { continue };
            let seen = &candidate.other;
            let theirs =
                Walker { second: all.second, position: seen.position, velocity: seen.velocity };
            let ours = Walker::of(own, all.second, row.segment);
            let walk = &mut walks[row.walk];
            walk.sum = walk.sum + on_route(&theirs) - on_route(&ours);
            walk.seconds += 1.0;
            own_doors += own_past.door_ratio(row.segment.end, &ours, &theirs);
            other_doors += other_past.door_ratio(seen.end, &theirs, &ours);
            if all.second <= bump + BRIDGED {
                by_paths += (continues(&theirs) - continues(&ours)) / BRIDGED as f64;
            }
        }
    }
    // A sensor whose tracks all end at the edge of its view has not shown that it stood still.
    let by_doors = own_doors.max(0.0) - other_doors.max(0.0);
    by_paths + by_doors + t_statistic(&walks)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walker(second: i64, x: f64, y: f64, velocity: Vec2) -> Walker {
        Walker { second, position: Vec2::new(x, y), velocity }
    }

    fn history() -> History {
        History { walkers: vec![walker(0, 0.0, 0.0, Vec2::x())], doors: vec![Vec2::zeros()] }
    }

    #[test]
    fn a_route_is_the_same_in_both_directions_but_not_across() {
        let density = |y, velocity| history().route_density(&walker(9, 0.0, y, velocity));
        assert_eq!(density(0.0, -Vec2::x()), 1.0);
        assert!((density(0.5, Vec2::x()) - (-0.5f64).exp()).abs() < 1e-12);
        assert!(density(0.0, Vec2::y()) < 1e-20);
    }

    #[test]
    fn a_path_is_continued_where_its_velocity_leads_and_for_a_few_seconds() {
        let continuation = |second, x, y| history().continuation(&walker(second, x, y, Vec2::x()));
        assert_eq!(continuation(3, 3.0, 0.0), 0.0);
        assert!((continuation(3, 3.0, 0.3) + 0.5).abs() < 1e-12);
        assert_eq!(continuation(3, 3.0, 5.0), -3.0);
        assert_eq!(continuation(5, 5.0, 0.0), -3.0);
    }

    #[test]
    fn an_end_that_only_the_other_has_at_a_door_speaks_against_a_sensor() {
        let at_door = walker(9, -0.5, 0.0, Vec2::x());
        let astray = walker(9, -0.5, 9.0, Vec2::x());
        // The densities are 1.2 and 0.2.
        assert!((history().door_ratio(Some(0.5), &astray, &at_door) - 3.5f64.ln()).abs() < 1e-12);
        assert!(history().door_ratio(Some(0.5), &at_door, &astray) < 0.0);
        assert_eq!(history().door_ratio(None, &astray, &at_door), 0.0);
    }
}
