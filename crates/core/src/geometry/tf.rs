//! The tree of coordinate frames and its recent history.
//!
//! The rules are tf2's, with two additions for a process that is never restarted: a link recovers
//! from a stamp in the future, and frames that nobody sends any more are forgotten.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Stamp, Transform};

const HISTORY_SECONDS: f64 = 10.0;
const MAX_SAMPLES: usize = 20_000;
pub const MAX_FRAMES: usize = 10_000;
const MAX_DEPTH: usize = 1000;
const MAX_NAME_BYTES: usize = 1024;
const MAX_METRES: f64 = 1e9;
/// How far the squared length of a quaternion may be from 1.
const QUATERNION_TOLERANCE: f64 = 0.01;
/// When all that a link is sent is too old for this many seconds, its history is what is wrong.
const RECOVERY_SECONDS: f64 = 1.0;
/// Abandoned frames are forgotten each time that this many new ones have come. Some systems send
/// a frame for every person or face that they see.
const FRAMES_PER_SWEEP: u64 = 1000;

/// A frame's name as ROS 2 spells it: ROS 1's leading `/` is dropped.
pub fn frame_name(name: &str) -> &str {
    name.strip_prefix('/').unwrap_or(name)
}

/// Whether a frame's name says that its z points ahead and its y down (REP 103).
pub fn is_optical(name: &str) -> bool {
    name.ends_with("_optical") || name.ends_with("optical_frame") || frame_name(name) == "optical"
}

/// The pose of `child` in `parent` at one instant.
#[derive(Clone, Debug)]
pub struct StampedTransform {
    pub stamp: Stamp,
    pub parent: String,
    pub child: String,
    pub transform: Transform,
}

impl StampedTransform {
    pub(crate) fn is_valid(&self) -> bool {
        let (parent, child) = (frame_name(&self.parent), frame_name(&self.child));
        parent != child
            && [parent, child].iter().all(|name| (1..=MAX_NAME_BYTES).contains(&name.len()))
            && self.transform.translation.vector.iter().all(|v| v.abs() < MAX_METRES)
            && (self.transform.rotation.coords.norm_squared() - 1.0).abs() < QUATERNION_TOLERANCE
    }
}

/// Why a lookup has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TfError {
    #[error("tf does not link them")]
    NotLinked,
    #[error("tf has not reached that time")]
    TooNew,
    #[error("tf does not go back to that time")]
    TooOld,
}

#[derive(Clone, Debug)]
struct Link {
    parent: String,
    is_static: bool,
    /// In order of time, and never empty.
    samples: VecDeque<(Stamp, Transform)>,
    /// The stamp of the first sample that was refused as too old, since the last that was taken.
    refused_since: Option<Stamp>,
}

impl Link {
    fn newest(&self) -> Option<Stamp> {
        self.samples.back().filter(|_| !self.is_static).map(|(stamp, _)| *stamp)
    }

    /// Returns false if the sample is too old to keep.
    fn add(&mut self, stamp: Stamp, transform: Transform) -> bool {
        let oldest = self.newest().unwrap_or(stamp).max(stamp).plus(-HISTORY_SECONDS);
        if stamp < oldest {
            if stamp.since(*self.refused_since.get_or_insert(stamp)).abs() < RECOVERY_SECONDS {
                return false;
            }
            self.samples.clear();
        }
        self.refused_since = None;
        self.samples.drain(..self.samples.partition_point(|(time, _)| *time < oldest));
        match self.samples.binary_search_by_key(&stamp, |(time, _)| *time) {
            Ok(place) => self.samples[place].1 = transform,
            Err(place) => self.samples.insert(place, (stamp, transform)),
        }
        if self.samples.len() > MAX_SAMPLES {
            self.samples.pop_front();
        }
        true
    }

    fn at(&self, stamp: Stamp) -> Result<Transform, TfError> {
        if self.is_static {
            return Ok(self.samples[0].1);
        }
        let next = self.samples.partition_point(|(time, _)| *time < stamp);
        let (end, after) = self.samples.get(next).ok_or(TfError::TooNew)?;
        if *end == stamp {
            return Ok(*after);
        }
        let (start, before) = &self.samples[next.checked_sub(1).ok_or(TfError::TooOld)?];
        let fraction = stamp.since(*start) / end.since(*start);
        Ok(before.try_lerp_slerp(after, fraction, 1e-12).unwrap_or(*before))
    }
}

/// Transforms between frames. It interpolates and never extrapolates.
#[derive(Clone, Debug, Default)]
pub struct TfBuffer {
    links: FxHashMap<String, Link>,
    /// How many transforms have named a frame that was not known.
    newcomers: u64,
}

impl TfBuffer {
    /// Stores a transform. Returns false for one that is malformed, too old, or past the limit.
    pub fn insert(&mut self, sample: &StampedTransform, is_static: bool) -> bool {
        let (parent, child) = (frame_name(&sample.parent), frame_name(&sample.child));
        let mut transform = sample.transform;
        if !sample.is_valid() {
            return false;
        }
        transform.rotation.renormalize();
        if let Some(link) = self.links.get_mut(child) {
            if !is_static && !link.is_static && link.parent == parent {
                return link.add(sample.stamp, transform);
            }
        } else if !self.make_room(sample.stamp) {
            return false;
        }
        let samples = [(sample.stamp, transform)].into();
        let link = Link { parent: parent.into(), is_static, samples, refused_since: None };
        self.links.insert(child.into(), link);
        true
    }

    /// Returns whether there is room for a frame that is first sent at `now`.
    fn make_room(&mut self, now: Stamp) -> bool {
        self.newcomers += 1;
        if self.newcomers.is_multiple_of(FRAMES_PER_SWEEP) {
            let is_recent = |newest: Stamp| now.since(newest) < HISTORY_SECONDS;
            self.links.retain(|_, link| link.newest().is_none_or(is_recent));
        }
        self.links.len() < MAX_FRAMES
    }

    /// Forgets everything but the static transforms, as after a jump of the clock.
    pub(crate) fn clear_history(&mut self) {
        self.links.retain(|_, link| link.is_static);
    }

    /// Forgets the samples after `now`, which a clock that was ahead has left. Each link keeps one.
    pub(crate) fn forget_after(&mut self, now: Stamp) {
        for Link { samples, .. } in self.links.values_mut() {
            samples.truncate(samples.partition_point(|(time, _)| *time <= now).max(1));
        }
    }

    /// The transform that takes points from `source` to `target` at `stamp`.
    pub(crate) fn lookup(
        &self,
        target: &str,
        source: &str,
        stamp: Stamp,
    ) -> Result<Transform, TfError> {
        let compose = |links: &[&Link]| {
            links.iter().try_fold(Transform::identity(), |sum, link| Ok(link.at(stamp)? * sum))
        };
        let (from_target, from_source) = self.path(target, source)?;
        Ok(compose(&from_target)?.inv_mul(&compose(&from_source)?))
    }

    /// The latest instant at which two frames can be related; `None` if any instant will do.
    pub fn newest(&self, target: &str, source: &str) -> Result<Option<Stamp>, TfError> {
        let (from_target, from_source) = self.path(target, source)?;
        Ok(from_target.iter().chain(&from_source).filter_map(|link| link.newest()).min())
    }

    /// The nearest of `frame` and its ancestors that is `name` with a prefix, as `robot1/odom` is.
    pub(crate) fn prefixed<'a>(&'a self, name: &str, frame: &'a str) -> Option<&'a str> {
        let has_prefix =
            |frame: &&str| frame.strip_suffix(name).is_some_and(|it| it.ends_with('/'));
        self.lineage(frame).find(has_prefix)
    }

    /// A frame's parent, and whether the link to that is static.
    pub fn parent(&self, frame: &str) -> Option<(&str, bool)> {
        self.links.get(frame).map(|link| (link.parent.as_str(), link.is_static))
    }

    /// A frame, and then its ancestors.
    pub(crate) fn lineage<'a>(&'a self, frame: &'a str) -> impl Iterator<Item = &'a str> {
        let parent = |frame: &&str| Some(self.parent(frame)?.0);
        std::iter::successors(Some(frame_name(frame)), parent).take(MAX_DEPTH)
    }

    /// Whether a frame hangs, by a static link, somewhere below another.
    pub(crate) fn is_mounted_below(&self, frame: &str, top: &str) -> bool {
        self.path(top, frame)
            .is_ok_and(|(_, from_frame)| from_frame.first().is_some_and(|link| link.is_static))
    }

    /// The links from each of two frames up to their nearest common ancestor.
    fn path(&self, a: &str, b: &str) -> Result<(Vec<&Link>, Vec<&Link>), TfError> {
        let (a, b) = (frame_name(a), frame_name(b));
        if a == b {
            return Ok(Default::default());
        }
        let climb = |frame: &str| -> Vec<&Link> {
            std::iter::successors(self.links.get(frame), |link| self.links.get(&link.parent))
                .take(MAX_DEPTH)
                .collect()
        };
        let (mut from_a, mut from_b) = (climb(a), climb(b));
        let root_a = from_a.last().map_or(a, |link| &link.parent);
        let root_b = from_b.last().map_or(b, |link| &link.parent);
        if root_a != root_b || from_a.len().max(from_b.len()) == MAX_DEPTH {
            return Err(TfError::NotLinked);
        }
        while from_a.last().zip(from_b.last()).is_some_and(|(a, b)| std::ptr::eq(*a, *b)) {
            from_a.pop();
            from_b.pop();
        }
        Ok((from_a, from_b))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Pose2, Vec3, apply};
    use crate::testing::link;

    fn robot() -> TfBuffer {
        let mut tf = TfBuffer::default();
        tf.insert(&link(2.0, "odom", "base", Pose2::new(2.0, 0.0, 1.0)), false);
        tf.insert(&link(1.0, "/odom", "/base", Pose2::default()), false);
        tf.insert(&link(0.0, "base", "laser", Pose2::new(1.0, 0.0, 0.0)), true);
        tf.insert(&link(0.0, "base", "camera", Pose2::new(0.0, 1.0, 0.0)), true);
        tf
    }

    #[test]
    fn interpolates_along_a_chain_and_back() {
        let (tf, stamp) = (robot(), Stamp::from_seconds(1.5));
        let there = apply(&tf.lookup("odom", "laser", stamp).unwrap(), Vec3::zeros());
        assert!((there - Vec3::new(1.0 + 0.5f64.cos(), 0.5f64.sin(), 0.0)).norm() < 1e-9);
        assert!(apply(&tf.lookup("laser", "/odom", stamp).unwrap(), there).norm() < 1e-9);
    }

    #[test]
    fn never_extrapolates_but_needs_only_the_links_between() {
        let (tf, at) = (robot(), Stamp::from_seconds);
        assert_eq!(tf.lookup("odom", "laser", at(2.1)), Err(TfError::TooNew));
        assert_eq!(tf.lookup("odom", "laser", at(0.9)), Err(TfError::TooOld));
        assert_eq!(tf.lookup("map", "laser", at(1.5)), Err(TfError::NotLinked));
        assert!(tf.lookup("camera", "laser", at(99.0)).is_ok());
        assert_eq!(tf.newest("odom", "laser"), Ok(Some(at(2.0))));
        assert_eq!(tf.newest("camera", "laser"), Ok(None));
    }

    #[test]
    fn refuses_what_tf2_refuses_and_survives_a_loop() {
        let mut tf = robot();
        assert!(!tf.insert(&link(0.0, "a", "a", Pose2::default()), true));
        assert!(!tf.insert(&link(0.0, "a", "b", Pose2::new(f64::NAN, 0.0, 0.0)), true));
        assert!(!tf.insert(&link(-20.0, "odom", "base", Pose2::default()), false));
        assert!(tf.insert(&link(0.0, "laser", "odom", Pose2::default()), true));
        assert_eq!(tf.newest("odom", "laser"), Err(TfError::NotLinked));
    }

    #[test]
    fn a_link_recovers_from_a_stamp_in_the_future() {
        let mut tf = robot();
        tf.insert(&link(9000.0, "odom", "base", Pose2::default()), false);
        let mut send = |t: f64| tf.insert(&link(t, "odom", "base", Pose2::default()), false);
        assert_eq!([3.0, 3.5, 4.0, 4.5].map(&mut send), [false, false, true, true]);
        assert!(tf.lookup("odom", "laser", Stamp::from_seconds(4.2)).is_ok());
    }

    #[test]
    fn a_second_sender_on_an_old_clock_does_not_displace_the_first() {
        let mut tf = TfBuffer::default();
        for t in (0..50).map(|step| f64::from(step) / 10.0) {
            assert!(tf.insert(&link(9000.0 + t, "odom", "base", Pose2::default()), false));
            assert!(!tf.insert(&link(t, "odom", "base", Pose2::default()), false));
        }
    }

    #[test]
    fn frames_that_come_and_go_never_fill_the_buffer() {
        let mut tf = robot();
        for second in 0..3 * MAX_FRAMES {
            let (t, face) = (second as f64, format!("face_{second}"));
            tf.insert(&link(t, "odom", "base", Pose2::default()), false);
            assert!(tf.insert(&link(t, "camera", &face, Pose2::default()), false));
            assert!(tf.links.len() < 1100 && tf.newest("odom", &face).is_ok());
        }
    }

    #[test]
    fn live_frames_stop_at_the_limit() {
        let mut tf = TfBuffer::default();
        let frames = (0..2 * MAX_FRAMES).map(|n| link(1.0, "odom", &n.to_string(), <_>::default()));
        assert_eq!(frames.filter(|frame| tf.insert(frame, false)).count(), MAX_FRAMES);
    }
}
