//! The transforms from the fixed frame to those that a report is given in.

use crate::engine::fusion::Fusion;
use crate::engine::health::{Problem, Status};
use crate::engine::intake::{Intake, is_place, level_frame};
use crate::geometry::{Pose2, Stamp, Transform, Vec2};

/// Output that tf holds back by more seconds than this is an error.
const MAX_HOLD: f64 = 2.0;
/// A named frame whose newest transform is older than this many seconds is warned of.
const MAX_AGE: f64 = 10.0;
/// A frame has moved once a point a metre ahead of it has gone this many metres.
const RIDING: f64 = 0.5;

/// How to turn tracks into a report.
#[derive(Clone, Copy)]
pub(crate) struct OutputTransforms {
    /// No later than the newest transform that the report needs.
    pub stamp: Stamp,
    pub target_from_fixed: Transform,
    pub base_from_fixed: Transform,
}

/// The latest transforms with a stamp from `earliest` to `wanted`; `None` if there is none.
pub(super) fn latest_transforms(
    earliest: Stamp,
    wanted: Stamp,
    intake: &Intake,
    status: &mut Status,
) -> Option<OutputTransforms> {
    let tf = intake.tf();
    let settings = intake.settings();
    let fixed = intake.fixed_frame();
    let target = settings.target_frame.as_str();
    let base = settings.base_frame.as_str();
    if level_frame(fixed).is_some() {
        status.raise(wanted, Problem::OpticalFrame { fixed: fixed.into() });
    }
    let Ok(target_newest) = tf.newest(target, fixed) else {
        status
            .raise(wanted, Problem::UnlinkedTarget { fixed: fixed.into(), target: target.into() });
        return None;
    };
    status.clear(|problem| {
        matches!(problem, Problem::UnlinkedTarget { .. } | Problem::StaleTarget { .. })
    });
    if let Some(age) = target_newest.map(|newest| wanted.since(newest))
        && age > MAX_HOLD
    {
        let problem = Problem::StaleTarget { fixed: fixed.into(), target: target.into(), age };
        status.raise(wanted, problem);
    }
    // Only distances and angles need the base frame, so the output does not wait long for it.
    let base_newest = tf.newest(base, fixed);
    let is_fresh = |newest: &Stamp| wanted.since(*newest) <= settings.transform_timeout;
    let limits = [target_newest, base_newest.unwrap_or_default().filter(is_fresh)];
    let stamp = limits.into_iter().flatten().fold(wanted, Stamp::min).max(earliest);
    let target_from_fixed = tf.lookup(target, fixed, stamp).ok()?;
    let base_from_fixed = match base_newest {
        Ok(newest) => {
            let newest = newest.unwrap_or(stamp);
            if stamp.since(newest) > MAX_HOLD {
                let age = wanted.since(newest);
                let problem = Problem::StaleBase { fixed: fixed.into(), base: base.into(), age };
                status.raise(wanted, problem);
            }
            let at = |stamp| tf.lookup(base, fixed, stamp);
            at(stamp).or_else(|_| at(newest)).unwrap_or(target_from_fixed)
        }
        Err(_) => {
            if status.counter("messages") > 0 {
                let problem = Problem::UnlinkedBase { base: base.into(), target: target.into() };
                status.raise(wanted, problem);
            }
            target_from_fixed
        }
    };
    Some(OutputTransforms { stamp, target_from_fixed, base_from_fixed })
}

/// Warns of a zone or a line that a robot carries along only because it names no frame.
pub(super) fn check_riding(
    [first, latest]: [Pose2; 2],
    now: Stamp,
    intake: &Intake,
    status: &mut Status,
) {
    let settings = intake.settings();
    let arm = Vec2::x();
    let has_moved = (latest.place(arm) - first.place(arm)).norm() > RIDING;
    match &settings.frameless_area {
        Some(key) if has_moved && !is_place(&settings.target_frame) => {
            let target = settings.target_frame.clone();
            status.raise(now, Problem::RidingArea { key: key.clone(), target });
        }
        _ => status.clear(|problem| matches!(problem, Problem::RidingArea { .. })),
    }
}

/// Of the frames that zones, lines, fixed objects and the store name, those that tf has. The rest
/// are warned of, once there is anything to place in them.
pub(super) fn named_frames(
    stamp: Stamp,
    intake: &Intake,
    fusion: &Fusion,
    status: &mut Status,
) -> Vec<(String, Pose2)> {
    let fixed = || intake.fixed_frame().to_owned();
    let mut found = Vec::new();
    let mut problem = None;
    for (key, name) in &intake.settings().named_frames {
        let name = name.clone();
        let Some((transform, then)) = fusion.locate(&name, stamp, intake) else {
            problem = Some(Problem::UnlinkedNamedFrame { fixed: fixed(), name, key: key.clone() });
            continue;
        };
        let age = stamp.since(then);
        if age > MAX_AGE {
            let name = name.clone();
            problem =
                Some(Problem::StaleNamedFrame { fixed: fixed(), name, key: key.clone(), age });
        }
        found.push((name, Pose2::of_frame(&transform)));
    }
    match problem {
        Some(problem) if status.counter("messages") > 0 => {
            status.raise(stamp, problem);
        }
        _ => status.clear(|problem| {
            matches!(problem, Problem::UnlinkedNamedFrame { .. } | Problem::StaleNamedFrame { .. })
        }),
    }
    found
}
