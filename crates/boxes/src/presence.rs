//! Whether a track that the detector missed is still worth reporting.

use std::cell::OnceCell;

use super::{BoxSettings, Track};
use people_tracker_core::geometry::{Rect, RectIndex, Stamp};

/// The seconds for which a track must have been followed to be reported while it is missed.
const STEADY_TIME: f64 = 0.3;
/// The share of it that must then be in the image.
const IN_VIEW: f64 = 0.9;
/// The share of it that another box covers when it is hidden.
const HIDDEN: f64 = 0.6;
/// A track whose recent scores are below this share of `birth_score` was fading away already.
const FADED: f64 = 0.7;

/// The boxes of the tracks that this frame has matched, with their classes.
pub(crate) struct Seen {
    boxes: Vec<(Rect, i64)>,
    index: OnceCell<RectIndex>,
}

impl Seen {
    pub(crate) fn new(boxes: Vec<(Rect, i64)>) -> Self {
        Self { boxes, index: OnceCell::new() }
    }

    /// Whether `test` holds for any box that touches `rect`.
    pub(crate) fn any(&self, rect: &Rect, test: impl Fn(&Rect, i64) -> bool) -> bool {
        let index =
            self.index.get_or_init(|| RectIndex::new(self.boxes.iter().map(|(rect, _)| *rect)));
        let mut found = false;
        index.around(rect, |at| {
            let (other, class) = &self.boxes[at];
            found = found || test(other, *class);
        });
        found
    }
}

/// Whether a track that was missed is likely enough to be where it is predicted.
pub(crate) fn is_still_there(
    track: &Track,
    now: Stamp,
    view: Option<Rect>,
    seen: &Seen,
    settings: &BoxSettings,
) -> bool {
    let life = &track.life;
    let unseen = now.since(track.followed);
    let longest = settings.coast_time.max(settings.hidden_time);
    let steady = life.last_seen.since(life.born) >= STEADY_TIME
        && track.mean_score >= FADED * settings.birth_score.min(1.0);
    if unseen > longest || longest == 0.0 || !steady {
        return false;
    }
    let Some(rect) = track.motion.rect() else { return unseen <= settings.coast_time };
    let covers = |other: &Rect, share: f64| rect.intersection(other) > share * rect.area();
    view.is_none_or(|view| covers(&view, IN_VIEW))
        && (unseen <= settings.coast_time || seen.any(&rect, |other, _| covers(other, HIDDEN)))
}
