//! The box tracker's step: predict, match, correct, start, confirm, report.

use super::appearance::{Appearance, normalise};
use super::association::{Candidates, Matches};
use super::detection::Lengths;
use super::identity::Identities;
use super::pace::Pace;
use super::part::Noise;
use super::presence::{Seen, is_still_there};
use super::shared_motion::{Innovation, SharedMotion};
use super::vision::{Picture, carry_box, estimate_camera_motion};
use super::{BoxError, BoxSettings, CameraMotion, Detection, Distance, Frame, Resemblance, Track};
use people_tracker_core::estimation::likeness::Likeness;
use people_tracker_core::geometry::{Rect, RectIndex, Stamp, Vec2, suppress};

/// A shift and a shake below this share of every track's own variance change no match.
const NEGLIGIBLE_SHIFT: f64 = 0.05;

/// The user's own distances from the predicted tracks to the detections, a row for each track.
pub(crate) type OwnDistance<'a> = &'a mut dyn FnMut(&[Track]) -> Result<Vec<f64>, BoxError>;

/// A frame that has passed every check, with the embeddings from its image.
pub struct Prepared {
    frame: Frame,
    lengths: Lengths,
}

impl Prepared {
    pub fn detections(&self) -> &[Detection] {
        self.frame.detections.as_deref().unwrap_or_default()
    }
}

/// Follows the objects of one scene, from frame to frame.
#[derive(Clone, Debug)]
pub struct BoxTracker {
    settings: BoxSettings,
    tracks: Vec<Track>,
    identities: Identities,
    now: Option<Stamp>,
    /// Whether the detector has looked at a frame yet.
    started: bool,
    lengths: Lengths,
    likeness: Likeness,
    shared: SharedMotion,
    /// The last frame's image, and whether the detector passed that frame over.
    previous: Option<Picture>,
    skipped: bool,
    pace: Pace,
    has_warned: bool,
}

impl BoxTracker {
    pub fn with_settings(settings: BoxSettings) -> Self {
        Self {
            settings,
            tracks: Vec::new(),
            identities: Identities::default(),
            now: None,
            started: false,
            lengths: Lengths::default(),
            likeness: Likeness::default(),
            shared: SharedMotion::default(),
            previous: None,
            skipped: false,
            pace: Pace::default(),
            has_warned: false,
        }
    }

    /// The time of the latest frame.
    pub fn now(&self) -> Option<Stamp> {
        self.now
    }

    /// The tracks to show for the latest frame, oldest first.
    pub fn reported(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.reported)
    }

    /// Takes in one frame. After an error the tracker is as it was.
    pub fn update_frame(&mut self, frame: Frame) -> Result<(), BoxError> {
        let prepared = self.prepare(frame)?;
        self.step(prepared, None)
    }

    /// Checks a frame and does the work on its image that can fail, without changing anything.
    pub fn prepare(&self, mut frame: Frame) -> Result<Prepared, BoxError> {
        let settings = &self.settings;
        if let Some(now) = self.now.filter(|&now| frame.stamp < now) {
            let problem = format!("time {} is before the last frame's, {now}", frame.stamp);
            return Err(BoxError::Frame(problem));
        }
        let detections = frame.detections.as_deref_mut().unwrap_or_default();
        let mut lengths = self.lengths.check(detections)?;
        if let Some(image) = &frame.image {
            for detection in detections.iter_mut().filter(|d| settings.admits(d)) {
                if let (Some(rect), []) = (detection.shape.rect(), &detection.embedding[..]) {
                    let found = settings.embedder.embed(image, rect, detection.mask.as_deref());
                    detection.embedding = found.map_err(BoxError::Frame)?;
                }
            }
            lengths = lengths.check(detections)?;
        } else if settings.distance == Distance::Cosine
            && let Some(index) = detections.iter().position(|d| d.embedding.is_empty())
        {
            return Err(BoxError::Detection(index, "the cosine distance needs embeddings".into()));
        }
        for detection in detections {
            normalise(&mut detection.embedding);
        }
        Ok(Prepared { frame, lengths })
    }

    /// Takes in a frame from [`Self::prepare`]. Only `own_distance` can make this fail, and then
    /// the tracker is as it was.
    pub fn step(
        &mut self,
        Prepared { mut frame, lengths }: Prepared,
        own_distance: Option<OwnDistance<'_>>,
    ) -> Result<(), BoxError> {
        let now = frame.stamp;
        let before = own_distance.is_some().then(|| self.tracks.clone());
        let picture = frame.image.take().map(Picture::new);
        self.predict_tracks(&frame, picture.as_ref());
        let pace = self.pace.after(&frame, self.settings.max_age);
        // Where detections always come too slowly, a track waits until it has been missed.
        let waits =
            |track: &Track| pace.is_slow && frame.detections.is_some() && track.life.misses == 0;
        let is_lost = |track: &mut Track| track.is_lost(now, &self.settings) && !waits(track);
        let lost: Vec<Track> = self.tracks.extract_if(.., is_lost).collect();
        let asked = frame.detections.as_ref().is_some_and(|all| !all.is_empty());
        let own_distance = own_distance.filter(|_| asked && !self.tracks.is_empty());
        let distances = own_distance.map(|measure| measure(&self.tracks)).transpose();
        let distances = distances.inspect_err(|_| self.tracks = before.unwrap_or_default())?;

        self.identities.retire(lost, now, &self.settings);
        self.pace = pace;
        self.identities.set_day(frame.day);
        let size = picture.as_ref().map(Picture::size).or(self.settings.image_size);
        let view = size.map(|size| Rect::from_corner(Vec2::zeros(), size));
        self.skipped = frame.detections.is_none();
        match frame.detections {
            Some(detections) => {
                self.take(detections, distances.as_deref(), &frame.resemblances, now, view)
            }
            None => {
                for track in &mut self.tracks {
                    if let (Some(view), Some(rect)) = (view, track.motion.rect()) {
                        track.reported &= view.contains(rect.centre);
                    }
                }
            }
        }
        self.now = Some(now);
        self.lengths = lengths;
        self.previous = picture;
        Ok(())
    }

    /// Brings every track to the frame's time: by the camera's motion, its own, and optical flow.
    fn predict_tracks(&mut self, frame: &Frame, picture: Option<&Picture>) {
        let settings = &self.settings;
        let dt = self.now.map_or(0.0, |now| frame.stamp.since(now));
        // Between two frames that both have detections, flow adds more error than it removes.
        let flow = settings.flow && dt > 0.0 && (self.skipped || frame.detections.is_none());
        let wanted = flow || settings.camera_motion != CameraMotion::None;
        let pair =
            self.previous.as_ref().zip(picture).filter(|(a, b)| wanted && a.size() == b.size());
        let images = pair.map(|(before, after)| (before.pyramid(), after.pyramid()));
        let shown = self.reported().filter(|_| images.is_some());
        let objects: Vec<Rect> = shown.filter_map(|track| track.motion.rect()).collect();
        let index = RectIndex::new(objects.iter().copied());
        let camera = frame
            .camera_motion
            .or_else(|| estimate_camera_motion(images?, &objects, settings.camera_motion));
        for track in &mut self.tracks {
            let was = track.motion.rect();
            let start = track.motion.centre.position();
            if let Some(camera) = &camera {
                track.motion.warp(camera);
            }
            let background = track.motion.centre.position() - start;
            track.motion.predict(dt, settings);
            track.index = None;
            let carried = images.zip(was).filter(|_| flow && track.life.misses == 0).and_then(
                |(images, was)| {
                    let mut others = Vec::new();
                    index.around(&was, |at| others.extend(Some(objects[at]).filter(|r| *r != was)));
                    carry_box(images, &was, track.motion.centre.position(), background, &others)
                },
            );
            let has_velocity = track.life.hits > 1 && settings.filter;
            if carried.is_some_and(|rect| track.motion.carry(&rect, dt, has_velocity, settings)) {
                track.followed = frame.stamp;
            } else if frame.detections.is_some() {
                track.motion.shift(self.shared.expected);
            }
        }
    }

    /// Takes in the detections of a frame that the detector has looked at.
    fn take(
        &mut self,
        detections: Vec<Detection>,
        distances: Option<&[f64]>,
        resemblances: &[Resemblance],
        now: Stamp,
        view: Option<Rect>,
    ) {
        let usable = self.usable(&detections);
        let noises: Vec<Noise> = detections.iter().map(|d| Noise::of(d, &self.settings)).collect();
        let matches = self.associate(&detections, &noises, &usable, distances, now);
        if detections.iter().any(|detection| !detection.embedding.is_empty()) {
            self.learn_likeness(&detections, &matches);
        }

        let settings = &self.settings;
        let mut left: Vec<Option<Detection>> = detections.into_iter().map(Some).collect();
        let mut hits = Vec::with_capacity(left.len());
        for (track, matched) in self.tracks.iter_mut().zip(matches) {
            match matched.and_then(|at| Some((at, left[at].take()?))) {
                Some((at, detection)) => {
                    let inflation = track.hit(at, detection, &noises[at], now, settings);
                    hits.push((track, &noises[at], inflation));
                }
                None => track.miss(),
            }
        }
        // In a loop of its own, the processor can work on the next track while it waits for a division.
        let mut seen = Vec::with_capacity(hits.len());
        for (track, noise, inflation) in hits {
            track.correct(noise, inflation, settings);
            seen.extend(track.motion.rect().map(|rect| (rect, track.detection.class)));
        }
        let seen = Seen::new(seen);
        for at in usable {
            let Some(detection) = left[at].take() else { continue };
            let duplicate = |rect: &Rect| {
                seen.any(rect, |other, class| {
                    (class == detection.class || !settings.match_classes)
                        && rect.iou(other) > settings.birth_overlap
                })
            };
            if detection.score >= settings.birth_score
                && !detection.shape.rect().is_some_and(duplicate)
            {
                self.tracks.push(Track::new(at, detection, &noises[at], now, settings));
            }
        }
        self.identities.confirm(
            &mut self.tracks,
            !self.started,
            &self.likeness,
            resemblances,
            settings,
        );
        for track in &mut self.tracks {
            track.reported = track.life.confirmed
                && (track.index.is_some()
                    || is_still_there(track, now, view, &seen, &self.settings));
        }
        self.started = true;
    }

    /// The indices of the detections that pass `min_score`, `min_height` and `nms`.
    fn usable(&self, detections: &[Detection]) -> Vec<usize> {
        let strong = |&at: &usize| self.settings.admits(&detections[at]);
        let admitted: Vec<usize> = (0..detections.len()).filter(strong).collect();
        let max_iou = self.settings.nms;
        if max_iou >= 1.0 {
            return admitted;
        }
        let entry = |d: &Detection| (d.shape.rect().copied().unwrap_or_default(), d.score, d.class);
        let entries: Vec<_> = admitted.iter().map(|&at| entry(&detections[at])).collect();
        let mut kept: Vec<usize> =
            suppress(&entries, max_iou).iter().map(|&at| admitted[at]).collect();
        kept.sort_unstable();
        kept
    }

    /// Matches once to learn how the whole picture has shifted, and again with that taken out.
    fn associate(
        &mut self,
        detections: &[Detection],
        noises: &[Noise],
        usable: &[usize],
        distances: Option<&[f64]>,
        now: Stamp,
    ) -> Matches {
        let candidates =
            Candidates::new(detections, noises, usable, now, &self.settings, &self.likeness);
        let shake = self.shared.variance;
        let matches = candidates.assign(&self.tracks, shake, distances);
        if !self.settings.shared_motion {
            return matches;
        }
        let mut innovations = Vec::with_capacity(matches.len());
        for (track, matched) in self.tracks.iter().zip(&matches) {
            let Some(at) = *matched else { continue };
            let centre = &track.motion.centre;
            innovations.push(Innovation {
                error: track.motion.locate(&detections[at].shape) - centre.position(),
                variance: (centre.spread() + noises[at].centre).diagonal(),
            });
        }
        let shift = self.shared.estimate(&innovations);
        for track in &mut self.tracks {
            track.motion.shift(shift);
        }
        let least = innovations.iter().map(|one| one.variance.min()).fold(f64::INFINITY, f64::min);
        if shift.norm_squared() + shake.max() < NEGLIGIBLE_SHIFT * least {
            return matches;
        }
        candidates.assign(&self.tracks, Vec2::zeros(), distances)
    }

    /// Each match is a sample of one object's looks, and with the next match, of two objects'.
    fn learn_likeness(&mut self, detections: &[Detection], matches: &Matches) {
        let mut last: Option<&Appearance> = None;
        for (track, at) in self.tracks.iter().zip(matches).filter_map(|(t, &at)| Some((t, at?))) {
            let embedding = &detections[at].embedding;
            let Some(distance) = track.appearance.nearest(embedding) else { continue };
            self.likeness.same.add(distance);
            if let Some(distance) =
                last.replace(&track.appearance).and_then(|a| a.nearest(embedding))
            {
                self.likeness.different.add(distance);
            }
        }
    }

    /// The confirmed tracks that the detector last missed, and that may yet return.
    pub fn idle(&self) -> impl Iterator<Item = &Track> {
        let missed = self.tracks.iter().filter(|t| t.life.confirmed && t.life.misses > 0);
        self.identities.suspended().chain(missed)
    }

    /// The tracks that have an id and have not ended.
    pub fn known(&self) -> impl Iterator<Item = &Track> {
        self.identities.suspended().chain(self.tracks.iter().filter(|track| track.life.confirmed))
    }

    /// Says, once, that detections have come further apart than `max_age` without flow between.
    pub fn take_warning(&mut self) -> Option<String> {
        let has_flow = self.settings.flow && self.previous.is_some();
        let gap = self.pace.long_gap.filter(|_| !self.has_warned && !has_flow)?;
        self.has_warned = true;
        let max_age = self.settings.max_age;
        Some(format!(
            "detections came {gap:.2} s apart, but max_age is {max_age} s, so tracks end between \
             them; if that is their usual pace, set max_age to a few times as much"
        ))
    }

    /// The tracks that have ended since the last call. With `all`, every track ends now.
    pub fn take_finished(&mut self, all: bool) -> Vec<Track> {
        if all {
            self.identities.end_all(std::mem::take(&mut self.tracks));
        }
        self.identities.take_finished()
    }

    /// Ends every track, and lets time start anywhere. Ids carry on from where they were.
    pub fn restart(&mut self) {
        self.identities.end_all(std::mem::take(&mut self.tracks));
        let identities = std::mem::take(&mut self.identities);
        *self = Self { identities, ..Self::with_settings(self.settings.clone()) };
    }

    pub fn set_image_size(&mut self, size: Option<Vec2>) {
        self.settings.image_size = size;
    }
}
