//! The fixed, target and base frames, and the transforms between them.

use super::health::Status;
use super::settings::PipelineSettings;
use crate::geometry::{Pose2, Stamp, TfBuffer, TfError, Transform};

/// The frame that stands still by ROS's convention (REP 105).
const ODOM: &str = "odom";

/// How to turn tracks into a report.
pub(crate) struct OutputTransforms {
    /// No later than the newest transform that the report needs.
    pub stamp: Stamp,
    pub target_from_fixed: Transform,
    pub base_from_fixed: Transform,
}

pub(crate) struct Frames {
    pub tf: TfBuffer,
    pub fixed: String,
    /// Whether `fixed` only stands in until `odom` appears.
    provisional: bool,
}

impl Frames {
    pub(crate) fn new(settings: &PipelineSettings) -> Self {
        Self {
            tf: TfBuffer::default(),
            fixed: settings.fixed_frame.clone().unwrap_or_else(|| settings.target_frame.clone()),
            provisional: settings.fixed_frame.is_none() && settings.target_frame != ODOM,
        }
    }

    /// Switches to `odom` if that is due. Returns where the old fixed frame lies in it.
    pub(crate) fn switch(&mut self) -> Option<Pose2> {
        if !self.provisional {
            return None;
        }
        let newest = self.tf.newest(ODOM, &self.fixed).ok()?;
        let transform = self.tf.lookup(ODOM, &self.fixed, newest.unwrap_or_default()).ok()?;
        (self.fixed, self.provisional) = (ODOM.into(), false);
        Some(Pose2::of_frame(&transform))
    }

    /// The latest transforms with a stamp from `earliest` to `wanted`; `None` if there is none.
    pub(crate) fn transforms(
        &self,
        earliest: Stamp,
        wanted: Stamp,
        settings: &PipelineSettings,
        status: &mut Status,
    ) -> Option<OutputTransforms> {
        let (fixed, target, base) = (&self.fixed, &settings.target_frame, &settings.base_frame);
        let Ok(target_newest) = self.tf.newest(target, fixed) else {
            let sentence = format!(
                "tf does not link target_frame '{target}' to fixed_frame '{fixed}', so nothing is \
                 published; publish that transform or change either setting"
            );
            status.raise(wanted, "no_target", sentence);
            return None;
        };
        let base_newest = self.tf.newest(base, fixed);
        let limits = [target_newest, base_newest.unwrap_or_default()];
        let stamp = limits.into_iter().flatten().fold(wanted, Stamp::min).max(earliest);
        if wanted.since(stamp) > settings.max_clock_offset {
            let late = if target_newest.is_some_and(|at| at <= stamp) { target } else { base };
            let sentence = format!(
                "the newest transform from '{fixed}' to '{late}' is {:.1} s old, and \
                 holds the output back; check that it is still published, and use_sim_time",
                wanted.since(stamp)
            );
            status.raise(wanted, "stale_tf", sentence);
        }
        let target_from_fixed = self.tf.lookup(target, fixed, stamp).ok()?;
        let base_from_fixed = match self.tf.lookup(base, fixed, stamp) {
            Err(TfError::NotLinked) => {
                let sentence = format!(
                    "tf does not link base_frame '{base}' to '{target}', so distances and angles \
                     are from '{target}'; publish that transform or set base_frame"
                );
                if status.counter("messages") > 0 {
                    status.raise(wanted, "no_base", sentence);
                }
                target_from_fixed
            }
            found => found.ok()?,
        };
        Some(OutputTransforms { stamp, target_from_fixed, base_from_fixed })
    }
}
