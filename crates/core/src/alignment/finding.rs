//! What the aligner is told of a detector, and what it finds.

use crate::geometry::Misalignment;

/// Detectors place a body differently. The best rigid fit to such a bias has an offset of up to
/// this, in metres.
const BIAS_OFFSET: f64 = 0.4;
/// The same for the yaw, in radians.
const BIAS_YAW: f64 = 0.035;

/// What is known of a detector beforehand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Prior {
    /// The standard deviation that it is said to have, in metres.
    pub noise: f64,
    /// Whether it is right by definition.
    pub is_reference: bool,
    /// Whether nobody has said where it is.
    pub is_guessed: bool,
    /// For a camera whose pitch and height are to be measured: how far above the floor it is said to be.
    pub height: Option<f64>,
}

/// What has been measured of one detector.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Finding {
    pub misalignment: Misalignment,
    /// The root mean square distance by which that moves the walkers, in metres.
    pub displacement: f64,
    /// The detectors that it agrees with, once corrected. Empty while it shares too few people.
    pub partners: Vec<usize>,
    /// Whether it could as well be its partners that are off.
    pub is_presumed: bool,
    /// Whether they have therefore been given a part of the difference.
    pub is_shared: bool,
}

impl Finding {
    /// Whether the sensors differ by more than the ways in which they place a body can explain.
    pub(crate) fn is_out_of_place(&self) -> bool {
        let Misalignment { pose, pitch, height, .. } = self.misalignment;
        let share = match (self.is_presumed, self.is_shared) {
            (_, true) => 0.5,
            // Only a bias is laid on a detector without evidence.
            (true, false) => return false,
            (false, false) => 1.0,
        };
        pose.position.norm().max(height.abs()) >= share * BIAS_OFFSET
            || pose.yaw.abs() >= share * BIAS_YAW
            || pitch.abs() >= BIAS_YAW / 2.0
    }

    /// Whether that is known to be this sensor's fault, so that its transform should be changed.
    pub fn is_badly_mounted(&self) -> bool {
        self.is_out_of_place() && !self.is_presumed && !self.partners.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignment::testing::misalignment;

    #[test]
    fn a_transform_is_advised_from_two_degrees_or_forty_centimetres_and_only_on_evidence() {
        let finding = |x, degrees: f64| Finding {
            misalignment: misalignment(x, 0.0, degrees.to_radians(), 1.0),
            partners: vec![0],
            ..Finding::default()
        };
        assert!(!finding(0.39, 1.9).is_badly_mounted());
        assert!(finding(0.41, 0.0).is_badly_mounted());
        assert!(finding(0.0, -2.1).is_badly_mounted());
        assert!(!Finding { partners: Vec::new(), ..finding(1.0, 9.0) }.is_badly_mounted());
        assert!(!Finding { is_presumed: true, ..finding(1.0, 9.0) }.is_out_of_place());
        assert!(
            Finding { is_presumed: true, is_shared: true, ..finding(0.21, 0.0) }.is_out_of_place()
        );
    }
}
