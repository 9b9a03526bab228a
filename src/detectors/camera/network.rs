//! Boxes that are in a network's pixels and not the camera's: mapping them, and noticing them.

use super::ground::{SHORTEST, Stature, View};
use crate::geometry::{Rect, Vec2};

/// Boxes on which one judgement rests.
const WINDOW: usize = 30;
/// Boxes that never reach past this share of the image's longer side may be from a smaller one.
const CORNER: f64 = 0.55;
/// People's boxes are wider than this, for their height.
const MIN_ASPECT: f64 = 0.2;

/// Common inputs of networks. Under a camera that looks down, their boxes pass for short people.
const COMMON_NETWORKS: [Network; 4] = [
    Network { size: Vec2::new(640.0, 640.0), fit: Fit::Padded },
    Network { size: Vec2::new(416.0, 416.0), fit: Fit::Padded },
    Network { size: Vec2::new(512.0, 288.0), fit: Fit::Cropped },
    Network { size: Vec2::new(300.0, 300.0), fit: Fit::Cropped },
];

/// How the image was fitted to the network's input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    Stretched,
    /// Scaled to fit within it, with equal borders on two sides.
    Padded,
    /// The same, with the border at the right or at the bottom.
    PaddedCorner,
    /// Scaled to cover it, and cut equally on two sides.
    Cropped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Network {
    pub size: Vec2,
    pub fit: Fit,
}

impl Network {
    /// The image's pixels for each of the network's, and where the network's corner is in the image.
    fn placement(&self, image: Vec2) -> (Vec2, Vec2) {
        let ratio = image.component_div(&self.size);
        let scale = match self.fit {
            Fit::Stretched => ratio,
            Fit::Padded | Fit::PaddedCorner => Vec2::repeat(ratio.max()),
            Fit::Cropped => Vec2::repeat(ratio.min()),
        };
        let corner = (image - self.size.component_mul(&scale)) / 2.0;
        (scale, if self.fit == Fit::PaddedCorner { Vec2::zeros() } else { corner })
    }

    pub(super) fn in_image(&self, rect: &Rect, image: Vec2) -> Rect {
        let (scale, corner) = self.placement(image);
        Rect::upright(corner + rect.centre.component_mul(&scale), rect.size.component_mul(&scale))
    }

    /// How much of each side of the image the network does not see.
    pub(super) fn margin(&self, image: Vec2) -> Vec2 {
        self.placement(image).1.sup(&Vec2::zeros())
    }
}

/// Whether boxes, taken in the camera's pixels, show people who stand on the floor.
#[derive(Default)]
pub(super) struct PixelCheck {
    /// The farthest that any box has reached.
    reach: Vec2,
    /// Of the boxes in this window: all; those outside the image; those far from the floor; and
    /// those somewhat off it or too narrow.
    counts: [usize; 4],
}

impl PixelCheck {
    /// Returns a warning at the end of a window in which most boxes were amiss.
    pub(super) fn add(
        &mut self,
        rect: &Rect,
        has_depth: bool,
        view: &View,
        stature: &Stature,
    ) -> Option<String> {
        self.reach = self.reach.sup(&rect.high());
        let is_outside = rect.centre.x > view.size.x || rect.centre.y > view.size.y;
        let misfit = view.misfit(rect, 1.0, stature);
        let is_too_short = view.misfit(rect, SHORTEST, stature).is_some_and(|misfit| misfit < -1.0);
        // People sit, crouch and are children, so a short box is odd only if a network explains it.
        let explains = |network: &Network| {
            let misfit = view.misfit(&network.in_image(rect, view.size), 1.0, stature);
            self.reach <= 1.1 * network.size && misfit.is_some_and(|misfit| misfit.abs() < 0.5)
        };
        let is_odd = misfit.is_some_and(|misfit| {
            misfit > 1.0
                || is_too_short
                || misfit < -1.0 && COMMON_NETWORKS.iter().any(explains)
                || rect.size.x < MIN_ASPECT * rect.size.y
        });
        // With a depth, the feet need not be seen.
        let is_far = !has_depth && (is_too_short || misfit.is_some_and(|misfit| misfit > 3.5));
        for (count, applies) in self.counts.iter_mut().zip([true, is_outside, is_far, is_odd]) {
            *count += usize::from(applies);
        }
        if self.counts[0] < WINDOW {
            return None;
        }
        let [all, outside, far, odd] = std::mem::take(&mut self.counts);
        let size = view.size;
        let remedy = "if they are in a network's pixels, set network_size and network_fit";
        if 3 * outside > all {
            Some(format!(
                "many boxes lie outside the CameraInfo's {}x{} pixels; {remedy}",
                size.x, size.y
            ))
        } else if 5 * odd > 4 * all && self.reach[size.imax()] < CORNER * size.max() {
            Some(format!(
                "its boxes keep within {:.0}x{:.0} of the CameraInfo's {}x{} pixels, and do not fit people on the floor; {remedy}",
                self.reach.x, self.reach.y, size.x, size.y
            ))
        } else {
            (5 * far > 4 * all).then(|| format!(
                "its boxes do not fit people who stand on the floor, so their ranges are wrong; {remedy}; \
                 or set depth_image; or check the camera's transform and ground_height"
            ))
        }
    }
}
