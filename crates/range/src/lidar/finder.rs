//! The steps from a scan to the objects in it.

use nalgebra::Rotation3;

use super::background::Background;
use super::bounds::Bounds;
use super::class::Class;
use super::cluster::{self, Obstacle};
use super::cutout::Rays;
use super::floor;
use super::ground::Ground;
use super::notes::Notes;
use super::pieces::{Candidate, Piece, measure, sample};
use super::scan::{Position, Scan, column_of};
use super::settings::{FinderSettings, Mounting};
use crate::candidates::{CandidateTracker, Past, Priors, Ranges, Sighting, Track};
use people_tracker_core::geometry::{Stamp, Transform, Vec2, Vec3, apply};

/// Points between these heights are clustered: above kerbs, and below ceilings and branches.
pub const HEIGHTS: std::ops::Range<f32> = 0.2..2.25;
/// Where a person's free space is reported, in metres above the ground.
const CHEST_HEIGHT: f32 = 1.0;
/// A cluster with at least this confidence is not learnt as background.
const PROTECTED: f32 = 0.4;
/// The points within this many metres of its middle tell whether a cluster is a body or leaves.
const BODY_RADIUS: f32 = 0.4;
/// Seconds between looks at the ground from a fixed sensor.
const GROUND_INTERVAL: f64 = 10.0;
/// Seconds between looks for people who show where the floor is, while it is not known.
const FLOOR_INTERVAL: f64 = 4.0;
/// The seconds between scans until that is known, and the gaps after which objects are not followed.
const USUAL_PERIOD: f64 = 0.1;
const GAPS: std::ops::Range<f64> = -0.5..5.0;
/// The standard deviation of a body's centre, in metres. That of anything else is the second, and
/// that share of its length more, since its middle shifts with the view of it.
const BODY_DEVIATION: f64 = 0.07;
const THING_DEVIATION: f64 = 0.1;
/// About this many points of a body are watched for its sway.
const SWAY_POINTS: usize = 32;
/// A person's place is looked at for this many seconds after they were last seen. It is not empty
/// with an obstacle within this many metres.
const VACATED_TIME: f64 = 1.25;
const VACATED_RADIUS: f32 = 0.5;
/// The log odds that the shape of something must give if it has not moved, and the seconds over which
/// that comes into force.
const STILL: f64 = 2.2;
const GRACE: f64 = 0.3;
/// The seconds of full view after which a shape is half believed.
const DOUBT: f64 = 0.01;
/// The least and the most that swaying counts for. It is little, since the shape says much, people can
/// keep very still, and plants sway too.
const LEAST_LIFE: f64 = -3.0;
const MOST_LIFE: f64 = 1.0;

/// One thing in one scan, in the sensor's axes.
#[derive(Clone, Debug)]
pub struct Object {
    /// The same from scan to scan.
    pub id: u64,
    pub class: Class,
    pub confidence: f32,
    /// Its middle at the scan's stamp.
    pub position: Vec3,
    /// Its length, width and height in metres, and the way that those point.
    pub size: [f32; 3],
    pub orientation: Rotation3<f32>,
    /// Its middle and its velocity in the frame that stands still.
    pub place: Vec2,
    pub velocity: Vec2,
    /// How much of it is in view, from 0 to 1.
    pub view: f32,
    /// Indices into the scan.
    pub points: Vec<u32>,
}

#[derive(Debug)]
pub struct Finder {
    settings: FinderSettings,
    pub ground: Ground,
    ground_fitted: Option<Stamp>,
    /// The sensor's height as people have shown it, and when they were last looked for.
    shown_height: Option<f32>,
    floor_sought: Option<Stamp>,
    /// The last scan's stamp, and the sensor's pose then.
    last: Option<(Stamp, Transform)>,
    /// Only for a fixed sensor.
    pub background: Option<Background>,
    clusters: CandidateTracker<Notes>,
    /// The points of the last scan that are neither ground, nor overhead, nor background.
    obstacles: Vec<Obstacle>,
    unexplained: Vec<u32>,
    rays: Rays,
    /// Where people should have been in the last scan and plainly were not, in the sensor's axes.
    pub free_space: Vec<Vec3>,
}

impl Finder {
    pub fn new(settings: FinderSettings) -> Self {
        let is_fixed = settings.mounting == Mounting::Fixed;
        Self {
            ground: Ground::new(settings.max_range),
            ground_fitted: None,
            shown_height: None,
            floor_sought: None,
            last: None,
            background: is_fixed.then(|| Background::new(settings.background.clone())),
            clusters: CandidateTracker::new(Priors {
                threshold: STILL,
                grace: GRACE,
                lenience: 0.0,
                doubt: DOUBT,
                least_life: LEAST_LIFE,
                most_life: MOST_LIFE,
            }),
            obstacles: Vec::new(),
            unexplained: Vec::new(),
            rays: Rays::default(),
            free_space: Vec::new(),
            settings,
        }
    }

    /// Takes on new settings for the same mounting. The background and the objects are kept.
    pub fn configure(&mut self, settings: FinderSettings) {
        let of_ground = |all: &FinderSettings| (all.min_range, all.max_range, all.height);
        if of_ground(&settings) != of_ground(&self.settings) {
            self.ground.set_reach(settings.max_range);
            self.ground.is_seen &= settings.height == self.settings.height;
            self.ground_fitted = None;
        }
        self.background.iter_mut().for_each(|own| own.configure(settings.background.clone()));
        self.settings = settings;
    }

    /// Forgets the objects, as when time or the frame that stands still has changed.
    pub fn restart(&mut self) {
        self.clusters.clear();
    }

    /// Forgets the scene.
    pub fn forget(&mut self) {
        self.background.iter_mut().for_each(Background::reset);
        self.ground = Ground::new(self.settings.max_range);
        self.ground_fitted = None;
        self.shown_height = None;
        self.restart();
    }

    /// Whether the ground has been neither seen, nor given, nor shown by people.
    pub fn guesses_heights(&self) -> bool {
        !self.ground.is_seen && self.settings.height.or(self.shown_height).is_none()
    }

    /// The indices of the last scan's foreground points.
    pub fn foreground(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.obstacles.iter().map(|obstacle| obstacle.point as usize)
    }

    /// The ids of the objects that were given up at the last scan.
    pub fn ended(&self) -> &[u64] {
        &self.clusters.ended
    }

    /// The objects in a scan. `placement` is the sensor's pose at the stamp, in a frame that stands
    /// still and has z up. Without one, the sensor is taken to be still and roughly upright.
    pub fn find(&mut self, scan: &Scan, placement: Option<&Transform>) -> Vec<Object> {
        if let Some(background) = &mut self.background {
            background.subtract(scan, &mut self.unexplained);
        }
        let is_warm = self.background.as_ref().is_some_and(Background::is_warm);
        self.find_ground(scan, placement, is_warm);
        let mut pieces = self.pieces(scan, is_warm);
        if self.guesses_heights() {
            pieces.iter_mut().for_each(Piece::forget_heights);
        }
        // A fixed sensor's own level axes stand still, whatever tf says or stops saying.
        let level = Transform::from_parts(<_>::default(), self.ground.level().cast::<f64>().into());
        let to_still = placement.filter(|_| self.background.is_none()).unwrap_or(&level);
        let sightings = self.follow(scan, &pieces, to_still);
        self.teach_background(scan, &pieces);
        self.free_space = self.find_vacated(scan, to_still);

        let object = |(track, index): (&Track<Notes>, usize)| {
            let (piece, sighting) = (&pieces[index], &sightings[index]);
            let (class, confidence) = track.class(self.settings.min_confidence);
            // The beams swept it up to a turn before the stamp.
            let moved = track.velocity() * -sighting.time;
            let Bounds { length, width, top, yaw, .. } = piece.bounds;
            Object {
                id: track.id,
                class,
                confidence,
                position: self.middle(piece) + to_still.rotation.inverse() * moved.push(0.0),
                size: [length, width, top],
                orientation: self.ground.level().inverse() * Rotation3::new(Position::z() * yaw),
                place: sighting.position + moved,
                velocity: track.velocity(),
                view: piece.shape.view as f32,
                points: piece.points.iter().map(|obstacle| obstacle.point).collect(),
            }
        };
        self.clusters.seen().map(object).collect()
    }

    fn find_ground(&mut self, scan: &Scan, placement: Option<&Transform>, is_warm: bool) {
        let is_due = |last: Option<Stamp>, interval: f64| {
            last.is_none_or(|then| scan.stamp.since(then).abs() > interval)
        };
        let up = placement.map_or(Vec3::z(), |pose| pose.rotation.inverse() * Vec3::z()).cast();
        let min_range = self.settings.min_range;
        if !is_warm || is_due(self.ground_fitted, GROUND_INTERVAL) {
            self.ground.fit(scan, min_range, up, self.settings.height, self.shown_height);
            self.ground_fitted = Some(scan.stamp);
        }
        if self.guesses_heights() && is_due(self.floor_sought, FLOOR_INTERVAL) {
            self.floor_sought = Some(scan.stamp);
            self.shown_height = floor::from_people(|height| {
                self.ground.suppose(up, height);
                self.pieces(scan, is_warm)
            });
            self.ground.fit(scan, min_range, up, None, self.shown_height);
        }
    }

    /// The clusters of a scan, each with what the network makes of it.
    fn pieces(&mut self, scan: &Scan, is_warm: bool) -> Vec<Piece> {
        self.lift(scan, is_warm);
        let candidates = Candidate::all(cluster::split(&self.obstacles, &self.settings.cluster));
        let spot = |candidate: &Candidate| {
            // A point keeps its column when the sensor's motion moves it.
            let points = &candidate.part.points;
            let point = &scan.points[points[points.len() / 2].point as usize];
            (point.column, (point.position - scan.origin).xy().norm())
        };
        let spots = candidates.iter().filter(|candidate| candidate.is_plausible()).map(spot);
        self.rays.gather(scan, &self.ground, self.settings.min_range, spots);
        measure(candidates, &self.rays)
    }

    /// Gives each piece to its track. Returns their sightings.
    fn follow(&mut self, scan: &Scan, pieces: &[Piece], to_still: &Transform) -> Vec<Sighting> {
        let last = self.last.replace((scan.stamp, *to_still));
        let seconds = last.map_or(USUAL_PERIOD, |(stamp, _)| scan.stamp.since(stamp));
        if !GAPS.contains(&seconds) {
            self.clusters.clear();
        }
        let seconds = if seconds > 0.0 { seconds } else { USUAL_PERIOD };
        let moved = last.map(|(_, pose)| pose.translation.vector - to_still.translation.vector);
        let unrest = moved.map_or(0.0, |moved| moved.norm() / seconds);
        let sightings: Vec<Sighting> =
            pieces.iter().map(|piece| self.sighting(scan, piece, to_still, unrest)).collect();
        self.clusters.update(&sightings, scan.stamp, seconds);
        for track in &mut self.clusters.tracks {
            let Some(piece) = track.sighting.map(|index| &pieces[index]) else { continue };
            let is_core = |own: &&Obstacle| (own.position.xy() - piece.centre).norm() < BODY_RADIUS;
            let core =
                piece.points.iter().filter(is_core).map(|own| &scan.points[own.point as usize]);
            track.note(piece, self.background.as_ref().and_then(|known| known.flutter(scan, core)));
        }
        sightings
    }

    fn sighting(&self, scan: &Scan, piece: &Piece, to_still: &Transform, unrest: f64) -> Sighting {
        let points = sample(&piece.points).map(|obstacle| &scan.points[obstacle.point as usize]);
        let count = points.len() as f64;
        let length = f64::from(piece.bounds.length);
        let is_body = piece.shape.fit() > 0.0;
        let past = match &self.background {
            Some(known) => {
                let new = points.clone().filter(|point| known.has_seen_beyond(point)).count();
                Past { novelty: new as f64 / count, ..Past::default() }
            }
            None => Past { is_unknown: true, ..Past::default() },
        };
        Sighting {
            position: apply(to_still, self.middle(piece)).xy(),
            deviation: if is_body { BODY_DEVIATION } else { THING_DEVIATION * (1.0 + length) },
            time: points.map(|point| f64::from(point.time)).sum::<f64>() / count,
            length,
            shape: piece.shape,
            past,
            map: 0.0,
            ranges: if is_body && past.novelty < 1.0 {
                upper_ranges(scan, piece)
            } else {
                Ranges::new()
            },
            stepped: 0,
            unrest,
            is_trunk: true,
            is_bodily: piece.shape.whole > 0.0,
            is_weak: false,
            may_be_leg: false,
        }
    }

    /// Picks the points at the heights of people: of those that the background leaves once it is
    /// warm, and otherwise of all.
    fn lift(&mut self, scan: &Scan, is_warm: bool) {
        let ranges = self.settings.min_range..self.settings.max_range;
        self.obstacles.clear();
        let mut consider = |index: u32| {
            let point = &scan.points[index as usize];
            let position = self.ground.place(&point.position);
            if HEIGHTS.contains(&position.z) && ranges.contains(&point.range) {
                self.obstacles.push(Obstacle { position, point: index });
            }
        };
        if is_warm {
            self.unexplained.iter().copied().for_each(&mut consider);
        } else {
            (0..scan.points.len() as u32).for_each(&mut consider);
        }
    }

    fn middle(&self, piece: &Piece) -> Vec3 {
        self.ground.unplace(piece.centre.push(piece.bounds.top / 2.0)).cast()
    }

    fn find_vacated(&mut self, scan: &Scan, to_still: &Transform) -> Vec<Vec3> {
        let to_level = self.ground.level().cast::<f64>() * to_still.rotation.inverse();
        let sensor = apply(to_still, self.ground.origin.cast()).xy();
        let is_missed = |track: &&Track<Notes>| {
            track.sighting.is_none()
                && track.notes.person >= self.settings.min_confidence
                && scan.stamp.since(track.last_seen) < VACATED_TIME
        };
        let mut places: Vec<_> = (self.clusters.tracks.iter().filter(is_missed))
            .map(|track| (to_level * (track.position() - sensor).push(0.0)).xy().cast::<f32>())
            .collect();
        places.retain(|place| {
            let is_clear =
                |obstacle: &Obstacle| (obstacle.position.xy() - place).norm() >= VACATED_RADIUS;
            self.obstacles.iter().all(is_clear)
        });
        let chests: Vec<Position> =
            places.iter().map(|place| self.ground.unplace(place.push(CHEST_HEIGHT))).collect();
        if !chests.is_empty() {
            let spots = chests
                .iter()
                .map(|chest| chest - scan.origin)
                .map(|ray| (column_of(&ray), ray.xy().norm()));
            self.rays.gather(scan, &self.ground, self.settings.min_range, spots);
        }
        places
            .into_iter()
            .zip(chests)
            .filter(|(place, _)| self.rays.see_through(*place))
            .map(|(_, chest)| chest.cast())
            .collect()
    }

    fn teach_background(&mut self, scan: &Scan, pieces: &[Piece]) {
        let Some(background) = &mut self.background else { return };
        let [mut is_person, mut is_walker] = [(); 2].map(|()| vec![false; scan.points.len()]);
        for (track, index) in self.clusters.seen() {
            let piece = &pieces[index];
            let patience = self.settings.background.standing_time.into();
            if track.notes.person >= PROTECTED && track.rested_for() < patience {
                for index in piece.points.iter().map(|obstacle| obstacle.point as usize) {
                    background.protect(&scan.points[index]);
                    (is_person[index], is_walker[index]) = (true, track.evidence.has_walked());
                }
            }
        }
        for index in self.unexplained.iter().map(|&index| index as usize) {
            if !is_person[index] {
                background.learn(&scan.points[index]);
            }
        }
        let point = |&index: &u32| (&scan.points[index as usize], is_walker[index as usize]);
        background.watch(scan, self.unexplained.iter().map(point));
    }
}

/// Some ranges of a body's upper half, which sways the most. Nearly the same cells are picked each time.
fn upper_ranges(scan: &Scan, piece: &Piece) -> Ranges {
    let stride = (piece.points.len() / (2 * SWAY_POINTS)).max(1).next_power_of_two() as u32;
    let upper = piece.points.iter().filter(|own| own.position.z > piece.bounds.top / 2.0);
    let points = upper.map(|own| &scan.points[own.point as usize]);
    let picked = points.filter(|point| u32::from(point.column + 3 * point.row) & (stride - 1) == 0);
    let mut ranges: Ranges =
        picked.map(|point| (point.cell() as u32, scan.image[point.cell()])).collect();
    ranges.sort_unstable_by_key(|(cell, _)| *cell);
    ranges.dedup_by_key(|(cell, _)| *cell);
    ranges
}
