//! Tracking boxes in an image.
//!
//! Times are in seconds. A box is its left, top, right and bottom edges, in pixels.

use super::{Error, stamp};
use crate::box_tracking::{self as boxes, Frame, Kind, Shape};
use crate::geometry::{Rect, Vec2};
use crate::settings::{Addressee, yaml};

/// One thing that a detector found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// Left, top, right and bottom.
    pub bounds: [f64; 4],
    /// From 0 to 1.
    pub score: f64,
    /// A track takes only detections of its own class.
    pub class: i64,
    /// How it looks, as a vector of one length throughout; empty if that is not known.
    pub embedding: Vec<f32>,
}

impl Detection {
    /// A detection of class 0, without an embedding.
    pub fn new(bounds: [f64; 4], score: f64) -> Self {
        Self { bounds, score, class: 0, embedding: Vec::new() }
    }

    fn to_tracker(&self) -> boxes::Detection {
        let [left, top, right, bottom] = self.bounds;
        let rect = Rect::from_corner(Vec2::new(left, top), Vec2::new(right - left, bottom - top));
        let plain = boxes::Detection::new(Shape::Box(rect), self.score);
        boxes::Detection { class: self.class, embedding: self.embedding.clone(), ..plain }
    }
}

/// One tracked object.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// Counts up from 1.
    pub id: u64,
    /// The filtered box: left, top, right and bottom.
    pub bounds: [f64; 4],
    /// Of its centre, in pixels a second.
    pub velocity: [f64; 2],
    /// The index of its detection in this frame; `None` if it is only predicted.
    pub detection: Option<usize>,
    /// The score of its latest detection.
    pub score: f64,
    /// The class of that.
    pub class: i64,
}

impl Track {
    fn of(track: &boxes::Track) -> Self {
        let rect = track.shape().rect().copied().unwrap_or_default();
        Self {
            id: track.id,
            bounds: [rect.low().x, rect.low().y, rect.high().x, rect.high().y],
            velocity: track.velocity().into(),
            detection: track.index,
            score: track.detection.score,
            class: track.detection.class,
        }
    }
}

/// Follows the objects of one scene, from frame to frame.
#[derive(Clone, Debug)]
pub struct BoxTracker(boxes::BoxTracker);

impl BoxTracker {
    /// `settings` is YAML, such as `"preset: sort"`; an empty text gives the defaults.
    ///
    /// ```
    /// use people_tracker::boxes::{BoxTracker, Detection};
    ///
    /// let mut tracker = BoxTracker::new("max_age: 2")?;
    /// let tracks = tracker.update(0.0, &[Detection::new([10.0, 20.0, 60.0, 170.0], 0.95)])?;
    /// assert_eq!((tracks[0].id, tracks[0].detection), (1, Some(0)));
    /// assert!(tracker.update(-1.0, &[]).is_err());
    /// # Ok::<(), people_tracker::Error>(())
    /// ```
    ///
    /// # Errors
    /// A setting is unknown or out of range.
    pub fn new(settings: &str) -> Result<Self, Error> {
        let values =
            yaml::parse(settings, Addressee { namespace: "", names: &[] }).map_err(Error::new)?;
        let settings = crate::config::box_settings(&values, Kind::Upright, false);
        settings.map(boxes::BoxTracker::with_settings).map(Self).map_err(Error::new)
    }

    /// Takes in the detections of the frame at `time`, and returns the tracks to show, oldest first.
    ///
    /// # Errors
    /// `time` is before the last frame's, a box is empty or not finite, embeddings differ in
    /// length, or there are over 20,000 detections.
    pub fn update(&mut self, time: f64, detections: &[Detection]) -> Result<Vec<Track>, Error> {
        self.tracks_after(time, Some(detections.iter().map(Detection::to_tracker).collect()))
    }

    /// The same for a frame that the detector did not look at, which is no evidence against a track.
    ///
    /// # Errors
    /// `time` is before the last frame's.
    pub fn predict(&mut self, time: f64) -> Result<Vec<Track>, Error> {
        self.tracks_after(time, None)
    }

    fn tracks_after(
        &mut self,
        time: f64,
        detections: Option<Vec<boxes::Detection>>,
    ) -> Result<Vec<Track>, Error> {
        self.0
            .update_frame(Frame { stamp: stamp(time)?, detections, ..Frame::default() })
            .map_err(Error::new)?;
        self.0.take_finished(false);
        Ok(self.0.reported().map(Track::of).collect())
    }
}
