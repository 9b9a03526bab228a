//! The tf buffer, and choosing the frame that stands still.

use crate::engine::settings::EngineSettings;
use crate::geometry::{Pose2, Stamp, TfBuffer, Transform, frame_name};

/// The frame that stands still by ROS's convention (REP 105).
const ODOM: &str = "odom";

/// A sensor's motion during a sweep is followed in this many steps.
const SWEEP_STEPS: u32 = 64;

/// Words in the names of frames that are places, whose origin can be anywhere.
const PLACES: [&str; 8] = ["map", "odom", "odometry", "world", "earth", "utm", "site", "origin"];
/// Words that make it a sensor's frame all the same, as in `site_camera`.
const SENSORS: [&str; 7] = ["camera", "cam", "laser", "lidar", "radar", "scan", "sensor"];

/// Whether a frame's name is that of a place. Words end at anything but a letter, and before a capital.
pub fn is_place(frame: &str) -> bool {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in frame.rsplit('/').next().unwrap_or(frame).chars() {
        if previous.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter.to_ascii_lowercase());
        previous = letter;
    }
    let words = || spaced.split(|letter: char| !letter.is_alphabetic());
    words().any(|word| PLACES.contains(&word)) && !words().any(|word| SENSORS.contains(&word))
}

/// For an optical frame, the name of one at the same place with x ahead and z up.
pub fn level_frame(frame: &str) -> Option<&str> {
    let stem = frame.strip_suffix("_optical").or(frame.strip_suffix("_optical_frame"));
    stem.filter(|stem| !frame_name(stem).is_empty())
}

pub(super) struct Frames {
    pub tf: TfBuffer,
    pub fixed: String,
    /// Whether `fixed` only stands in until `odom` appears.
    provisional: bool,
}

impl Frames {
    pub(super) fn new(settings: &EngineSettings) -> Self {
        Self {
            tf: TfBuffer::default(),
            fixed: settings.fixed_frame.clone().unwrap_or_else(|| settings.target_frame.clone()),
            provisional: settings.fixed_frame.is_none() && settings.target_frame != ODOM,
        }
    }

    /// The frame that stands still under one that tf moves, where it has no `odom`: the nearest
    /// place above it, or else the top of its tree.
    fn ground(&self) -> Option<&str> {
        let above = || self.tf.lineage(&self.fixed).skip(1);
        let ground = above().find(|frame| is_place(frame)).or(above().last())?;
        let is_moved = self.tf.newest(ground, &self.fixed).is_ok_and(|newest| newest.is_some());
        (is_moved && !is_place(&self.fixed)).then_some(ground)
    }

    /// Switches to `odom`, with any prefix, or to what stands in for it, if that is due. Returns
    /// where the old fixed frame lies in the new one.
    pub(super) fn switch(&mut self) -> Option<Pose2> {
        if !self.provisional {
            return None;
        }
        let odom = self.tf.prefixed(ODOM, &self.fixed).unwrap_or(ODOM);
        let has_odom = self.tf.newest(odom, &self.fixed).is_ok();
        let still = if has_odom { odom } else { self.ground()? };
        let newest = self.tf.newest(still, &self.fixed).ok()?;
        let transform = self.tf.lookup(still, &self.fixed, newest.unwrap_or_default()).ok()?;
        self.fixed = still.into();
        self.provisional = !has_odom;
        Some(Pose2::of_frame(&transform))
    }

    /// A frame's poses at even steps through the `seconds` up to `end`; none if tf lacks any.
    pub(super) fn sweep(&self, frame: &str, end: Stamp, seconds: f64) -> Vec<Transform> {
        let stamp = |back: u32| end.plus(-seconds * f64::from(back) / f64::from(SWEEP_STEPS));
        let steps = (0..=SWEEP_STEPS).rev().filter(|_| seconds > 0.0);
        let poses = steps.map(|back| self.tf.lookup(&self.fixed, frame, stamp(back)));
        poses.collect::<Result<_, _>>().unwrap_or_default()
    }
}
