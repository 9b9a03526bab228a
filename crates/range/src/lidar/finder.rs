//! The steps from a scan to the objects in it.

use nalgebra::Rotation3;

use super::background::Background;
use super::bounds::Bounds;
use super::class::{Class, Evidence};
use super::cluster::{self, Obstacle};
use super::cluster_tracker::{ClusterObservation, ClusterTracker};
use super::cutout::Rays;
use super::ground::Ground;
use super::pieces::{Candidate, Piece, measure, sample};
use super::scan::{Position, Scan, column_of};
use super::settings::{FinderSettings, Mounting};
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
    /// Only for a fixed sensor.
    pub background: Option<Background>,
    clusters: ClusterTracker,
    /// The points of the last scan that are neither ground, nor overhead, nor background.
    obstacles: Vec<Obstacle>,
    unexplained: Vec<u32>,
    rays: Rays,
    ended: Vec<u64>,
    /// Where people should have been in the last scan and plainly were not, in the sensor's axes.
    pub free_space: Vec<Vec3>,
}

impl Finder {
    pub fn new(settings: FinderSettings) -> Self {
        let is_fixed = settings.mounting == Mounting::Fixed;
        Self {
            ground: Ground::new(settings.max_range),
            ground_fitted: None,
            background: is_fixed.then(|| Background::new(settings.background.clone())),
            clusters: ClusterTracker::default(),
            obstacles: Vec::new(),
            unexplained: Vec::new(),
            rays: Rays::default(),
            ended: Vec::new(),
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
        (self.ground, self.ground_fitted) = (Ground::new(self.settings.max_range), None);
        self.restart();
    }

    /// Whether the ground has been neither seen nor given.
    pub fn guesses_heights(&self) -> bool {
        !self.ground.is_seen && self.settings.height.is_none()
    }

    /// The indices of the last scan's foreground points.
    pub fn foreground(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.obstacles.iter().map(|obstacle| obstacle.point as usize)
    }

    /// The ids of the objects that were given up at the last scan.
    pub fn ended(&self) -> &[u64] {
        &self.ended
    }

    /// The objects in a scan. `placement` is the sensor's pose at the stamp, in a frame that stands
    /// still and has z up. Without one, the sensor is taken to be still and roughly upright.
    pub fn find(&mut self, scan: &Scan, placement: Option<&Transform>) -> Vec<Object> {
        if let Some(background) = &mut self.background {
            background.subtract(scan, &mut self.unexplained);
        }
        let is_warm = self.background.as_ref().is_some_and(Background::is_warm);
        let age = self.ground_fitted.map_or(f64::MAX, |then| scan.stamp.since(then).abs());
        if !is_warm || age > GROUND_INTERVAL {
            let up = placement.map_or(Vec3::z(), |pose| pose.rotation.inverse() * Vec3::z());
            self.ground.fit(scan, self.settings.min_range, up.cast(), self.settings.height);
            self.ground_fitted = Some(scan.stamp);
        }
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
        let mut pieces = measure(candidates, &self.rays);
        if self.guesses_heights() {
            // Heights are a guess, so only motion and novelty can speak for a person.
            for Piece { bounds, evidence, .. } in &mut pieces {
                let is_small = bounds.length < 1.0 && bounds.top - bounds.bottom > 0.3;
                *evidence = if is_small { Evidence::UNKNOWN } else { Evidence::TOO_LARGE };
            }
        }

        // A fixed sensor's own level axes stand still, whatever tf says or stops saying.
        let level = Transform::from_parts(<_>::default(), self.ground.level().cast::<f64>().into());
        let to_still = placement.filter(|_| self.background.is_none()).unwrap_or(&level);
        let observation = |piece: &Piece| {
            let times =
                sample(&piece.points).map(|obstacle| scan.points[obstacle.point as usize].time);
            let is_core = |own: &&Obstacle| (own.position.xy() - piece.centre).norm() < BODY_RADIUS;
            let core =
                piece.points.iter().filter(is_core).map(|own| &scan.points[own.point as usize]);
            ClusterObservation {
                position: apply(to_still, self.middle(piece)).xy(),
                time: f64::from(1.0 / times.len() as f32 * times.sum::<f32>()),
                bounds: piece.bounds,
                evidence: piece.evidence,
                is_new: is_warm,
                flutter: self.background.as_ref().and_then(|known| known.flutter(scan, core)),
            }
        };
        let observations: Vec<ClusterObservation> = pieces.iter().map(observation).collect();
        let tracks = self.clusters.update(&observations, scan.stamp);
        self.ended = std::mem::take(&mut self.clusters.ended);
        self.teach_background(scan, &pieces, &tracks);
        self.free_space = self.find_vacated(scan, to_still);

        let object = |((piece, observation), track): ((Piece, ClusterObservation), usize)| {
            let track = &self.clusters.tracks[track];
            let (class, confidence) = track.class(self.settings.min_confidence);
            // The beams swept it up to a turn before the stamp.
            let moved = track.velocity() * -observation.time;
            let Bounds { length, width, top, yaw, .. } = piece.bounds;
            Object {
                id: track.id,
                class,
                confidence,
                position: self.middle(&piece) + to_still.rotation.inverse() * moved.push(0.0),
                size: [length, width, top],
                orientation: self.ground.level().inverse() * Rotation3::new(Position::z() * yaw),
                place: observation.position + moved,
                velocity: track.velocity(),
                view: piece.evidence.view,
                points: piece.points.iter().map(|obstacle| obstacle.point).collect(),
            }
        };
        pieces.into_iter().zip(observations).zip(tracks).map(object).collect()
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
        let missed = self.clusters.missed_people(self.settings.min_confidence);
        let mut places: Vec<_> = missed
            .map(|place| (to_level * (place - sensor).push(0.0)).xy().cast::<f32>())
            .collect();
        places.retain(|place| {
            self.obstacles.iter().all(|obstacle| (obstacle.position.xy() - place).norm() >= 0.5)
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

    fn teach_background(&mut self, scan: &Scan, pieces: &[Piece], tracks: &[usize]) {
        let Some(background) = &mut self.background else { return };
        let [mut is_person, mut is_walker] = [(); 2].map(|()| vec![false; scan.points.len()]);
        for (piece, track) in pieces.iter().zip(tracks) {
            let track = &self.clusters.tracks[*track];
            let patience = self.settings.background.standing_time.into();
            if track.person >= PROTECTED && track.rested_for() < patience {
                for index in piece.points.iter().map(|obstacle| obstacle.point as usize) {
                    background.protect(&scan.points[index]);
                    (is_person[index], is_walker[index]) = (true, track.has_walked);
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
