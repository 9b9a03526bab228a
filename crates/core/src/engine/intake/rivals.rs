//! Two nodes that publish the same frame on tf.
//!
//! A message does not say who sent it. But each publisher's poses continue its own earlier ones, so
//! the samples of a frame fall into two streams, between which they keep changing. A frame that merely
//! jumps, as when a robot is localised, changes stream once. Of two that alternate, one is kept.

use rustc_hash::FxHashMap;

use crate::geometry::{MAX_FRAMES, Stamp, StampedTransform, Transform, frame_name};

/// Poses are compared by how far they move a point at this many metres.
const LEVER: f64 = 2.0;
/// A sample does not continue a stream that it misses by this many metres, and by this many times
/// what the frame's samples usually do.
const APART: f64 = 0.05;
const SURPRISE: f64 = 5.0;
/// The streams are rivals after this many changes between them, at most this many seconds apart.
const CHANGES: u32 = 4;
const MEMORY: f64 = 2.5;
/// A stream has ended after this many seconds without a sample, and this many of its intervals.
const SILENCE: f64 = 0.3;
const SILENT_INTERVALS: f64 = 3.0;
/// A stream that is taken up again after more than this many of its intervals had been given up. Two
/// publishers each keep their own rhythm, where one whose corrections wobble does not.
const GIVEN_UP: f64 = 2.5;
/// Static transforms that arrive within this many seconds were both there, and neither is an update.
const TOGETHER: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rivalry {
    None,
    /// The frame has two publishers, and this sample is to be used.
    Kept,
    Dropped,
}

struct Stream {
    parent: String,
    is_static: bool,
    /// The last two samples, the older first.
    samples: [(Stamp, Transform); 2],
    heard: Stamp,
}

impl Stream {
    fn new(sample: &StampedTransform, is_static: bool, now: Stamp) -> Self {
        let parent = frame_name(&sample.parent).into();
        Self { parent, is_static, samples: [(sample.stamp, sample.transform); 2], heard: now }
    }

    fn interval(&self) -> f64 {
        self.samples[1].0.since(self.samples[0].0)
    }

    /// The metres by which a sample misses where the stream is heading.
    fn miss(&self, sample: &StampedTransform, is_static: bool) -> f64 {
        if self.parent != frame_name(&sample.parent) || self.is_static != is_static {
            return f64::INFINITY;
        }
        let [(_, before), (stamp, last)] = self.samples;
        let ahead = (sample.stamp.since(stamp) / self.interval().max(1e-9)).clamp(0.0, 3.0);
        let expected = before.try_lerp_slerp(&last, 1.0 + ahead, 1e-12).unwrap_or(last);
        let miss = |pose: Transform| {
            let error = pose.inv_mul(&sample.transform);
            error.translation.vector.norm() + LEVER * error.rotation.angle()
        };
        miss(expected).min(miss(last))
    }

    /// Whether a sample with this stamp comes about when the stream's next one is due.
    fn expects(&self, stamp: Stamp) -> bool {
        self.interval() <= 0.0 || stamp.since(self.samples[1].0) <= GIVEN_UP * self.interval()
    }

    fn has_ended(&self, now: Stamp) -> bool {
        now.since(self.heard) > SILENCE.max(SILENT_INTERVALS * self.interval())
    }
}

struct Frame {
    /// One or two, the older first.
    streams: Vec<Stream>,
    /// The one that the last sample went to.
    current: usize,
    usual_miss: f64,
    changes: u32,
    changed: Stamp,
}

#[derive(Default)]
pub(super) struct Rivals {
    frames: FxHashMap<String, Frame>,
}

impl Rivals {
    /// Of rivals with different parents, the one whose parent is `fixed_frame` is kept.
    pub(super) fn judge(
        &mut self,
        sample: &StampedTransform,
        is_static: bool,
        now: Stamp,
        fixed_frame: &str,
    ) -> Rivalry {
        let child = frame_name(&sample.child);
        if let Some(frame) = self.frames.get_mut(child) {
            return frame.judge(sample, is_static, now, fixed_frame);
        }
        if self.frames.len() >= MAX_FRAMES {
            self.frames.clear();
        }
        let streams = vec![Stream::new(sample, is_static, now)];
        let frame = Frame { streams, current: 0, usual_miss: 0.0, changes: 0, changed: now };
        self.frames.insert(child.into(), frame);
        Rivalry::None
    }
}

impl Frame {
    fn judge(
        &mut self,
        sample: &StampedTransform,
        is_static: bool,
        now: Stamp,
        fixed_frame: &str,
    ) -> Rivalry {
        if now.since(self.changed) > MEMORY {
            self.changes = 0;
            self.streams.swap(0, self.current);
            self.streams.truncate(1);
            self.current = 0;
        }
        let limit = APART.max(SURPRISE * self.usual_miss);
        let miss = |index: usize| {
            self.streams.get(index).map_or(f64::INFINITY, |stream| stream.miss(sample, is_static))
        };
        let other = 1 - self.current;
        let own_miss = miss(self.current);
        let other_miss = miss(other);
        self.usual_miss += 0.1 * (own_miss.min(other_miss).min(limit) - self.usual_miss);

        let last = &self.streams[self.current];
        let is_static_twice = is_static && last.is_static && now.since(last.heard) < TOGETHER;
        let replaces_static = last.is_static && !is_static;
        if own_miss.min(other_miss) > limit {
            self.streams.truncate(1);
            self.streams.push(Stream::new(sample, is_static, now));
            self.current = 1;
            self.changed = now;
            if is_static_twice || replaces_static {
                return Rivalry::Kept;
            }
        } else {
            if other_miss < own_miss {
                self.current = other;
                if own_miss > limit {
                    self.changes += u32::from(self.streams[other].expects(sample.stamp));
                    self.changed = now;
                }
            }
            let stream = &mut self.streams[self.current];
            stream.samples = [stream.samples[1], (sample.stamp, sample.transform)];
            stream.heard = now;
        }
        let [older, newer] = &self.streams[..] else { return Rivalry::None };
        if self.changes < CHANGES {
            return Rivalry::None;
        }
        let prefers_newer = newer.parent == fixed_frame && older.parent != fixed_frame;
        let kept = usize::from(prefers_newer);
        match self.current == kept || self.streams[kept].has_ended(now) {
            true => Rivalry::Kept,
            false => Rivalry::Dropped,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::geometry::Pose2;
    use crate::testing::link;

    /// AMCL repeats its last correction with each scan, stamped ahead, and now and then makes a new one.
    #[test]
    fn a_localiser_whose_corrections_wobble_is_one_publisher() {
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for (hertz, repeats) in [(10.0, 3), (10.0, 10), (40.0, 10)] {
            let mut rivals = Rivals::default();
            let mut pose = Pose2::default();
            for scan in 0..3000 {
                if scan % repeats == 0 {
                    let mut error = || random.random_range(-0.05..0.05);
                    pose = Pose2::new(error(), error(), error() / 5.0);
                }
                let now = 1000.0 + f64::from(scan) / hertz;
                let sample = link(now + 1.0, "map", "odom", pose);
                let rivalry = rivals.judge(&sample, false, Stamp::from_seconds(now), "odom");
                assert_eq!(rivalry, Rivalry::None, "scan {scan} at {hertz} Hz");
            }
        }
    }
}
