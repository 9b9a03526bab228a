//! From one scan to the people in it.

use super::blindness::{Blindness, Watch};
use super::cutout::Cutout;
use super::footing::Footing;
use super::history::{History, Sight, WALKER, WALL, sight};
use super::matching::{Matcher, sample, spread};
use super::network::{self, Network};
use super::scan::{Beams, Scan};
use super::segments::{Segment, Segments};
use super::timing::{Delay, Order};
use super::votes::{Candidate, Vote, gather};
use super::{Pose, place};
use crate::candidates::{CandidateTracker, Priors, Ranges, Shape, Sighting, Track};
use people_tracker_core::engine::{MapFit, Mapped};
use people_tracker_core::geometry::{Stamp, Vec2};

/// The seconds between scans until that is known, and the gap after which it starts afresh.
const USUAL_PERIOD: f64 = 0.1;
const MAX_GAP: f64 = 20.0;
/// How many points of walls the keyframes are checked against.
const WALL_SAMPLES: usize = 24;
/// Below these log odds, a segment is taken for part of the room.
const PART_OF_ROOM: f32 = -2.0;
/// Within this many metres of a person, every segment is looked at in every scan.
const NEAR: f64 = 0.5;
/// What it counts for that the map has an obstacle at a segment, or has free floor there.
const ON_MAPPED_WALL: f64 = -5.0;
const ON_MAPPED_FLOOR: f64 = 1.0;
/// A missing person's place is empty if it is free for this many metres around, and the beams there
/// are closer together than the second length. Beams further apart can pass on both sides of a leg.
const EMPTY_AROUND: f64 = 0.5;
const LEG_SPACING: f64 = 0.06;
const BODY_RADIUS: f64 = 0.15;
/// The standard deviation of a candidate's centre, in metres.
const DEVIATION: f64 = 0.1;
/// The returns that make a full view, and the least that a view counts for.
const FULL_VIEW: f64 = 25.0;
const LEAST_VIEW: f64 = 0.1;
/// Whatever is small may be a person if it walks: its log odds of that are its shape's and this.
const WHOLE: f64 = 9.0;
/// A segment that is wider than these metres is a trunk, and not a leg.
const TRUNK_WIDTH: f64 = 0.25;
/// The log odds from which something that wide, and anything else, looks like a body and not a door.
const BODILY_TRUNK: f64 = -3.0;
const BODILY_LEGS: f64 = 2.5;
/// The seconds of full view after which a shape is half believed.
const DOUBT: f64 = 0.03;
/// The least and the most that swaying counts for. One slice of a bin is much like one of a body.
const LEAST_LIFE: f64 = -10.0;
const MOST_LIFE: f64 = 5.0;
/// While the laser moves. At 0.6, empty rooms give about twice as many false people as at none.
const LENIENCE: f64 = 0.4;
/// A segment of a person goes into a keyframe as theirs below this share of furniture.
const OWN_SEGMENT: f64 = 0.5;

/// What is known of a scan besides its ranges.
#[derive(Default)]
pub struct Surroundings<'a> {
    pub stamp: Stamp,
    /// The laser's motion since the last scan, according to tf.
    pub odometry: Option<Pose>,
    /// What a map has at a point of the scan.
    pub map: Option<&'a dyn Fn(Vec2) -> Mapped>,
}

/// All that was found in one scan. Places are in the scan's frame.
pub struct Findings {
    pub scan: Scan,
    pub segments: Segments,
    /// One for each small segment.
    pub votes: Vec<Vote>,
    pub candidates: Vec<Candidate>,
    /// Where missing people should be: places that something hides, and places seen to be empty.
    pub hidden: Vec<Vec2>,
    pub free_space: Vec<Vec2>,
    /// Whether the scans show motion that tf does not.
    pub lacks_odometry: bool,
    pub map_fit: Option<MapFit>,
    /// The seconds from each of the message's beams to the next, as they have been found to be.
    pub interval: f64,
}

pub struct Finder {
    network: Box<Network>,
    last: Option<Stamp>,
    watch: Watch,
    order: Order,
    delay: Delay,
    matcher: Matcher,
    history: History,
    footing: Footing,
    tracker: CandidateTracker,
}

impl Finder {
    /// The probability of a person that shape alone must give, unless the user says otherwise.
    pub const STILL_THRESHOLD: f64 = 0.75;

    pub fn new(network: Network, still_threshold: f64) -> Self {
        let threshold = (still_threshold / (1.0 - still_threshold)).ln();
        Self {
            network: Box::new(network),
            last: None,
            watch: Watch::default(),
            order: Order::default(),
            delay: Delay::default(),
            matcher: Matcher::default(),
            history: History::default(),
            footing: Footing::default(),
            tracker: CandidateTracker::new(Priors {
                threshold,
                grace: 0.0,
                lenience: LENIENCE,
                doubt: DOUBT,
                least_life: LEAST_LIFE,
                most_life: MOST_LIFE,
            }),
        }
    }

    /// Forgets all earlier scans, but not what they have shown of the laser.
    pub fn restart(&mut self) {
        self.last = None;
        self.matcher = Matcher::default();
        self.history = History::default();
        self.footing = Footing::default();
        self.tracker.clear();
    }

    /// The tracks that have a candidate in the last scan, each with the index of that.
    pub fn seen(&self) -> impl Iterator<Item = (&Track, usize)> {
        self.tracker.seen()
    }

    /// The seconds by which the laser's stamps have been found to be late.
    pub fn delay(&self) -> f64 {
        self.delay.seconds
    }

    pub fn find(
        &mut self,
        mut beams: Beams,
        Surroundings { stamp: now, odometry, map }: Surroundings<'_>,
    ) -> Result<Findings, Blindness> {
        if self.last.is_some_and(|last| now.since(last).abs() > MAX_GAP) {
            self.restart();
        }
        let seconds = self.last.replace(now).map_or(USUAL_PERIOD, |last| now.since(last).max(1e-3));
        let guess = self.matcher.guess(odometry, seconds);
        if let Some(blindness) = self.watch.check(&beams, &guess.step, seconds) {
            return Err(blindness);
        }
        let interval = self.order.interval(&beams, seconds);
        let stated = std::mem::replace(&mut beams.interval, interval);
        let mut scan = Scan::new(&beams, guess.twist());
        beams.interval = stated;
        let segments = Segments::of(&scan);
        let is_keyframe = self.history.is_due(now);
        let outline = spread(&scan, &segments.returns);
        let reported = guess.is_odometry.then(|| guess.step.rotation.angle());
        self.matcher.update(&scan, &outline, guess, (&self.history, is_keyframe));
        let seen = self.matcher.is_measured.then(|| self.matcher.step.rotation.angle());
        self.delay.add(reported.zip(seen), seconds);
        if is_keyframe
            && let Some(interval) =
                self.order.compare((&beams, &scan, &outline), self.matcher.pose, &self.history, now)
        {
            scan = scan.retimed(interval);
            self.history.retime(interval);
        }
        self.history.move_to(&self.matcher.pose);
        let unrest = self.matcher.unrest();
        self.footing.add(&scan.ranges, seconds, unrest);

        let mut votes = self.judge_shapes(&scan, &segments, is_keyframe);
        let mut labels = vec![WALL; scan.ranges.len()];
        for (vote, segment) in votes.iter().zip(&segments.small) {
            let label = vote.shape.clamp(-50.0, 50.0) as f32;
            segments.beams(segment).iter().for_each(|&beam| labels[beam] = label);
        }
        let of_room: Vec<_> =
            outline.into_iter().filter(|&beam| labels[beam] < PART_OF_ROOM).collect();
        let walls = sample(&scan, &of_room, WALL_SAMPLES);
        self.history.check(&walls, now);
        let map_fit =
            map.map(|map| MapFit::new(of_room.iter().map(|&beam| scan.points[beam]), map));
        let judged = votes.iter_mut().zip(&segments.small).filter(|(vote, _)| vote.returns > 0);
        for (vote, segment) in judged {
            vote.past = self.history.past(&scan, segments.middle_beam(segment), now);
            let map = map.filter(|_| map_fit.as_ref().is_some_and(|fit| fit.holds_at(vote.place)));
            vote.map = match map.map_or(Mapped::Unknown, |map| map(vote.place)) {
                Mapped::Surface | Mapped::Interior => ON_MAPPED_WALL * (1.0 - vote.past.novelty),
                Mapped::Floor => ON_MAPPED_FLOOR,
                Mapped::Unknown => 0.0,
            };
        }
        let candidates = gather(&votes);
        let sighting = |candidate| self.sighting(candidate, &scan, &segments, unrest);
        let sightings: Vec<Sighting> = candidates.iter().map(sighting).collect();
        self.tracker.update(&sightings, now, seconds);

        let (hidden, free_space) = self.look_for_missing(&scan);
        let lacks_odometry = self.matcher.take_unreported_motion();
        let findings = Findings {
            scan,
            segments,
            votes,
            candidates,
            hidden,
            free_space,
            lacks_odometry,
            map_fit,
            interval,
        };
        if is_keyframe {
            self.add_keyframe(now, &findings, labels);
        }
        Ok(findings)
    }

    fn sighting(
        &self,
        candidate: &Candidate,
        scan: &Scan,
        segments: &Segments,
        unrest: f64,
    ) -> Sighting {
        let Candidate { vote, is_weak, .. } = *candidate;
        let own = || candidate.segments.iter().map(|&index| &segments.small[index]);
        let length = own().map(|segment| segment.width).fold(0.0, f64::max);
        let is_trunk = length > TRUNK_WIDTH;
        let beams = own().flat_map(|segment| segments.beams(segment));
        let mut ranges: Ranges = beams.map(|&beam| (beam as u32, scan.ranges[beam])).collect();
        ranges.sort_unstable_by_key(|(beam, _)| *beam);
        let view = (vote.returns as f64 / FULL_VIEW).clamp(LEAST_VIEW, 1.0);
        Sighting {
            position: place(&self.matcher.pose, vote.centre),
            deviation: DEVIATION,
            time: 0.0,
            length,
            shape: Shape { person: vote.shape, whole: vote.shape + WHOLE, view },
            past: vote.past,
            map: vote.map,
            stepped: ranges
                .iter()
                .filter(|(beam, _)| self.footing.has_stepped(*beam as usize))
                .count(),
            ranges,
            unrest,
            is_trunk,
            is_bodily: vote.shape > if is_trunk { BODILY_TRUNK } else { BODILY_LEGS },
            is_weak,
            may_be_leg: candidate.segments.len() == 1,
        }
    }

    /// Between keyframes, what the last one dismissed is not looked at again unless a person is near.
    fn judge_shapes(&self, scan: &Scan, segments: &Segments, is_keyframe: bool) -> Vec<Vote> {
        let to_scan = self.matcher.pose.inverse();
        let people = self.tracker.tracks.iter().filter(|track| track.evidence.is_watched());
        let people: Vec<Vec2> = people.map(|track| place(&to_scan, track.position())).collect();
        let is_near = |at: Vec2| people.iter().any(|one| (one - at).norm_squared() < NEAR * NEAR);
        let judge = |(index, segment): (usize, &Segment)| {
            let beam = segments.middle_beam(segment);
            let point = scan.points[beam];
            let is_known = !is_keyframe && !is_near(point) && self.history.has_dismissed(point);
            if is_known || self.history.is_on_robot(scan, beam) {
                return Vote::of_room(segment.centre);
            }
            let cutout = Cutout::new(scan, segments, index);
            let prediction = network::predict(&self.network, &cutout.inputs);
            Vote {
                centre: segment.centre + cutout.in_scan(prediction.offset),
                shape: prediction.log_odds,
                returns: segments.beams(segment).len(),
                ..Vote::of_room(segment.centre)
            }
        };
        segments.small.iter().enumerate().map(judge).collect()
    }

    fn add_keyframe(&mut self, now: Stamp, findings: &Findings, mut labels: Vec<f32>) {
        let Findings { scan, segments, votes, candidates, .. } = findings;
        let beams = |index: usize| segments.beams(&segments.small[index]);
        let is_walker = |track: &Track| track.evidence.is_person && track.evidence.has_walked();
        for (_, index) in self.seen().filter(|(track, _)| is_walker(track)) {
            let own = candidates[index].segments.iter().copied();
            let own = own.filter(|&index| votes[index].past.furniture < OWN_SEGMENT);
            own.flat_map(beams).for_each(|&beam| labels[beam] = WALKER);
        }
        let mut dismissed = vec![true; labels.len()];
        let promising = (0..votes.len()).filter(|&index| !votes[index].is_weak());
        promising.flat_map(beams).for_each(|&beam| dismissed[beam] = false);
        self.history.add(now, self.matcher.pose, scan.clone(), labels, dismissed);
    }

    /// The places of missing people that are hidden, and those that are empty.
    fn look_for_missing(&mut self, scan: &Scan) -> (Vec<Vec2>, Vec<Vec2>) {
        let (mut hidden, mut free_space, to_scan) =
            (Vec::new(), Vec::new(), self.matcher.pose.inverse());
        let is_missing = |track: &Track| track.evidence.is_person && track.sighting.is_none();
        for track in self.tracker.tracks.iter_mut().filter(|track| is_missing(track)) {
            let at = place(&to_scan, track.position());
            if sight(scan, at, EMPTY_AROUND) == Sight::Free && at.norm() * scan.step < LEG_SPACING {
                free_space.push(at);
                track.note_empty();
            } else if sight(scan, at, BODY_RADIUS) == Sight::Hidden {
                hidden.push(at);
            }
        }
        (hidden, free_space)
    }
}
