//! Taking on the frames that the input turns out to have.

use nalgebra::{Quaternion, Translation3, UnitQuaternion};

use super::Intake;
use super::frames::{Frames, level_frame};
use crate::engine::health::Health;
use crate::engine::settings::EngineSettings;
use crate::geometry::{Pose2, StampedTransform, Transform, frame_name, is_optical};

impl Intake {
    pub(crate) fn use_one_frame(&mut self, frame: &str) {
        self.settings.target_frame = frame.into();
        self.settings.base_frame = frame.into();
        self.settings.fixed_frame = Some(frame.into());
        self.frames = Frames::new(&self.settings);
        self.adopts_frame = false;
    }

    pub(crate) fn use_first_frame(&mut self) {
        self.adopts_frame = true;
    }

    /// Fits the frames of the settings to a detector's, where tf does not have them as they are.
    /// For each change of the fixed frame that follows, returns where the old one lies in the new one.
    pub(crate) fn adopt_frames(
        &mut self,
        detector: usize,
        frame: &str,
        health: &mut Health,
    ) -> Vec<Pose2> {
        let mut changes = Vec::new();
        if frame.is_empty() {
            return changes;
        }
        if !self.adopts_frame {
            while self.adopt_prefix(frame, health) {
                changes.extend(self.switch_fixed_frame(health));
            }
        } else if let Some(parent) = self.settings.inputs[detector].parent_frame.clone() {
            self.use_one_frame(&parent);
        } else if let Some(level) = level_frame(frame) {
            self.use_one_frame(frame_name(level));
            self.link(level, frame);
            health.notices.push(format!(
                "with no tf, the camera is taken to be level; '{level}' is '{frame}' with x ahead \
                 and z up"
            ));
        } else {
            self.use_one_frame(frame_name(frame));
        }
        self.attach_to_parent(detector, frame);
        changes
    }

    /// Puts one frame at the origin of another, facing the same way.
    fn link(&mut self, parent: &str, child: &str) {
        let optical = UnitQuaternion::new_unchecked(Quaternion::new(0.5, -0.5, 0.5, -0.5));
        let rotation = if is_optical(child) { optical } else { UnitQuaternion::identity() };
        let link = StampedTransform {
            stamp: self.now(),
            parent: parent.into(),
            child: child.into(),
            transform: Transform::from_parts(Translation3::identity(), rotation),
        };
        self.frames.tf.insert(&link, true);
    }

    /// While tf does not link a detector's frame to its `parent_frame`, the top of its own tree is
    /// put there.
    fn attach_to_parent(&mut self, detector: usize, frame: &str) {
        if let Some(parent) = &self.settings.inputs[detector].parent_frame
            && self.tf().newest(parent, frame).is_err()
        {
            let top = self.tf().lineage(frame).last().unwrap_or(frame).to_owned();
            self.link(&parent.clone(), &top);
        }
    }

    /// A frame that tf does not link to the detector's gives way to one with a prefix that it does.
    /// Returns whether one did.
    fn adopt_prefix(&mut self, frame: &str, health: &mut Health) -> bool {
        let tf = &self.frames.tf;
        let better = |name: &String| {
            let prefixed = tf.prefixed(name, frame).filter(|_| tf.newest(name, frame).is_err())?;
            Some((name.clone(), prefixed.to_owned()))
        };
        let names = [&self.settings.target_frame, &self.settings.base_frame, &self.frames.fixed];
        let Some((plain, prefixed)) = names.into_iter().find_map(better) else { return false };
        let EngineSettings { target_frame, base_frame, fixed_frame, .. } = &mut self.settings;
        let names =
            [target_frame, base_frame, &mut self.frames.fixed].into_iter().chain(fixed_frame);
        for name in names.filter(|name| **name == plain) {
            name.clone_from(&prefixed);
        }
        health.notices.push(format!("tf has no '{plain}' for '{frame}', so '{prefixed}' is used"));
        true
    }
}
