//! Taking on the frames that the input turns out to have.

use nalgebra::{Quaternion, UnitQuaternion};

use super::frames::{Frames, level_frame};
use super::{Engine, EngineSettings};
use crate::geometry::{StampedTransform, Transform, frame_name, is_optical};

impl Engine {
    /// Tracks and publishes in one frame, for input that comes without tf.
    pub fn use_one_frame(&mut self, frame: &str) {
        (self.settings.target_frame, self.settings.base_frame) = (frame.into(), frame.into());
        self.settings.fixed_frame = Some(frame.into());
        (self.frames, self.adopts_frame) = (Frames::new(&self.settings), false);
    }

    /// Fits the frames of the settings to a detector's, where tf does not have them as they are.
    pub(super) fn adopt_frames(&mut self, frame: &str) {
        match level_frame(frame) {
            _ if !self.adopts_frame => self.adopt_prefix(frame),
            None => self.use_one_frame(frame_name(frame)),
            Some(level) => {
                self.use_one_frame(frame_name(level));
                self.link(level, frame);
                self.health.notices.push(format!(
                    "with no tf, the camera is taken to be level; '{level}' is '{frame}' with x ahead and z up"
                ));
            }
        }
    }

    /// Puts one frame at the origin of another, facing the same way.
    fn link(&mut self, parent: &str, child: &str) {
        let optical = UnitQuaternion::new_unchecked(Quaternion::new(0.5, -0.5, 0.5, -0.5));
        let rotation = if is_optical(child) { optical } else { UnitQuaternion::identity() };
        let transform = Transform::from_parts(<_>::default(), rotation);
        let link = StampedTransform {
            stamp: self.time.steady(),
            parent: parent.into(),
            child: child.into(),
            transform,
        };
        self.frames.tf.insert(&link, true);
    }

    /// While tf does not link a detector's frame to its `parent_frame`, the top of its own tree is
    /// put there.
    pub(super) fn attach_to_parent(&mut self, detector: usize, frame: &str) {
        let (tf, parent) = (&self.frames.tf, &self.settings.inputs[detector].parent_frame);
        if let Some(parent) = parent.as_ref().filter(|parent| tf.newest(parent, frame).is_err()) {
            let top = tf.lineage(frame).last().unwrap_or(frame).to_owned();
            self.link(&parent.clone(), &top);
        }
    }

    /// A frame that tf does not link to the detector's gives way to one with a prefix that it does.
    fn adopt_prefix(&mut self, frame: &str) {
        let tf = &self.frames.tf;
        let better = |name: &String| {
            let prefixed = tf.prefixed(name, frame).filter(|_| tf.newest(name, frame).is_err())?;
            Some((name.clone(), prefixed.to_owned()))
        };
        let names = [&self.settings.target_frame, &self.settings.base_frame, &self.frames.fixed];
        let Some((plain, prefixed)) = names.into_iter().find_map(better) else { return };
        let EngineSettings { target_frame, base_frame, fixed_frame, .. } = &mut self.settings;
        let names =
            [target_frame, base_frame, &mut self.frames.fixed].into_iter().chain(fixed_frame);
        for name in names.filter(|name| **name == plain) {
            name.clone_from(&prefixed);
        }
        self.health
            .notices
            .push(format!("tf has no '{plain}' for '{frame}', so '{prefixed}' is used"));
        self.push_transforms(&[], false);
        self.adopt_prefix(frame);
    }
}
