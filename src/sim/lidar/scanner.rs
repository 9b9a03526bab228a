//! The spinning head: it fires, finds what each ray strikes, and fills packets.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rustc_hash::FxHashMap;

use super::site::{Site, Solid};
use crate::geometry::{Pose2, Stamp, Transform, Vec2, Vec3};
use crate::lidar::{BLOCKS, CHANNELS, Calibration, DISTANCE_UNIT, Packet, ReturnMode, TURN};
use crate::sim::sway;

const FIRINGS_PER_SECOND: i64 = 18_000;
const RANGES: std::ops::Range<f64> = 0.3..200.0;
/// Metres in two steps.
const STRIDE: f64 = 1.4;

#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    /// 600 or 1200.
    pub rpm: u16,
    pub mode: ReturnMode,
    /// Whether packets have sequence numbers.
    pub is_numbered: bool,
    /// The standard deviation of a range, in metres.
    pub noise: f64,
    /// The share of returns that are lost.
    pub dropout: f64,
    /// What its clock says at time zero.
    pub epoch: Stamp,
}

impl Default for Sensor {
    fn default() -> Self {
        let mode = ReturnMode::Strongest;
        let epoch = Stamp::from_seconds(1_589_945_405.0);
        Self { rpm: 600, mode, is_numbered: false, noise: 0.02, dropout: 0.02, epoch }
    }
}

/// Solids that are near each other, within a circle.
struct Group {
    centre: Vec2,
    radius: f64,
    solids: Vec<Solid>,
    reflectivity: u8,
}

pub(crate) struct Scanner {
    pub site: Site,
    sensor: Sensor,
    /// Each channel's direction at azimuth zero.
    beams: [Vec3; CHANNELS],
    /// Each person's heading, and how far they have walked.
    gaits: FxHashMap<u64, (f64, f64)>,
    firings: i64,
    packets: u32,
    random: Pcg64Mcg,
}

impl Scanner {
    pub(crate) fn new(sensor: Sensor, site: Site, seed: u64) -> Self {
        let Calibration { elevations, azimuths, .. } = Calibration::default();
        let beams = std::array::from_fn(|channel| {
            let up = elevations[channel].to_radians();
            let round = azimuths[channel].to_radians();
            Vec3::new(up.cos() * round.sin(), up.cos() * round.cos(), up.sin())
        });
        let random = Pcg64Mcg::seed_from_u64(seed);
        Self { site, sensor, beams, gaits: FxHashMap::default(), firings: 0, packets: 0, random }
    }

    /// Seconds from time zero to the start of the next turn.
    pub(crate) fn time(&self) -> f64 {
        self.firings as f64 / FIRINGS_PER_SECOND as f64
    }

    /// The packets of the next turn, each with the time of its end. `people` gives everyone's id
    /// and position at a time, and `pose` the sensor's own, with azimuth zero along its y axis.
    pub(crate) fn turn(
        &mut self,
        people: impl Fn(f64) -> Vec<(u64, Vec2)>,
        pose: impl Fn(f64) -> Transform,
    ) -> Vec<(f64, Vec<u8>)> {
        let firings = FIRINGS_PER_SECOND * 60 / i64::from(self.sensor.rpm);
        let start = self.time();
        let period = 60.0 / f64::from(self.sensor.rpm);
        let later: FxHashMap<u64, Vec2> = people(start + period).into_iter().collect();
        let walkers: Vec<(u64, Vec2, Vec2)> = people(start)
            .into_iter()
            .map(|(id, at)| {
                (
                    id,
                    at + sway(id, start),
                    later.get(&id).map_or(Vec2::zeros(), |to| (to - at) / period),
                )
            })
            .collect();
        self.gaits.retain(|id, _| later.contains_key(id));
        for &(id, _, velocity) in &walkers {
            let (heading, walked) = self.gaits.entry(id).or_insert((id as f64, id as f64));
            *heading = if velocity.norm() > 0.2 { velocity.y.atan2(velocity.x) } else { *heading };
            *walked += velocity.norm() * period;
        }
        let per_packet = (BLOCKS / self.sensor.mode.blocks_per_firing()) as i64;
        let packet = |index: i64| {
            // Within a packet the world stands still; ten firings apart, it is the same world for
            // either number of returns.
            let moment =
                start + (index * per_packet / 10 * 10 + 5) as f64 / FIRINGS_PER_SECOND as f64;
            let azimuth = |firing: i64| (index * per_packet + firing) * TURN / firings;
            let pose = pose(moment);
            let groups = self.in_view(&walkers, moment - start, &pose, azimuth(per_packet / 2));
            self.firings += per_packet;
            (self.time(), self.packet(&groups, &pose, azimuth))
        };
        (0..firings / per_packet).map(packet).collect()
    }

    fn ray(&self, channel: usize, (sin, cos): (f64, f64)) -> Vec3 {
        let beam = self.beams[channel];
        Vec3::new(beam.x * cos + beam.y * sin, beam.y * cos - beam.x * sin, beam.z)
    }

    /// What the rays around an azimuth could strike, `elapsed` seconds into the turn.
    fn in_view(
        &self,
        walkers: &[(u64, Vec2, Vec2)],
        elapsed: f64,
        pose: &Transform,
        azimuth: i64,
    ) -> Vec<Group> {
        let turn = (azimuth as f64 / 100.0).to_radians().sin_cos();
        let fan =
            [0, 6, 7, CHANNELS - 1].map(|c| (pose.rotation * self.ray(c, turn)).xy().normalize());
        let is_near = |centre: Vec2, radius: f64| {
            let to = centre - pose.translation.vector.xy();
            let reach = radius + 0.05 * to.norm();
            let sides = fan.map(|ray| ray.perp(&to));
            fan.iter().any(|ray| ray.dot(&to) > -radius)
                && sides.iter().any(|&side| side < reach)
                && sides.iter().any(|&side| side > -reach)
        };
        let group = |centre: Vec2, radius, solids: &[Solid], reflectivity| {
            let solids = solids.iter().map(|solid| solid.raised(self.site.slope.dot(&centre)));
            Group { centre, radius, solids: solids.collect(), reflectivity }
        };
        let furniture = self.site.solids.iter().filter_map(|solid| {
            let (centre, radius) = solid.footprint();
            is_near(centre, radius).then(|| group(centre, radius, &[*solid], 60))
        });
        let bodies = walkers.iter().filter_map(|&(id, at, velocity)| {
            let position = at + velocity * elapsed;
            is_near(position, 0.5).then(|| {
                let (yaw, walked) = self.gaits[&id];
                let swing =
                    (walked / STRIDE * std::f64::consts::TAU).sin() * velocity.norm().min(1.0);
                group(position, 0.5, &Solid::body(id, Pose2 { position, yaw }, swing), 25)
            })
        });
        furniture.chain(bodies).collect()
    }

    fn packet(
        &mut self,
        groups: &[Group],
        pose: &Transform,
        azimuth: impl Fn(i64) -> i64,
    ) -> Vec<u8> {
        let Sensor { rpm, mode, is_numbered, noise, dropout, epoch } = self.sensor;
        let mut packet = Packet::blank(mode, rpm, epoch.plus(self.time()));
        packet.sequence = is_numbered.then_some(self.packets);
        self.packets = self.packets.wrapping_add(1);
        let origin = pose.translation.vector;
        let rotation = pose.rotation.to_rotation_matrix();
        let normal = (-self.site.slope).push(1.0);
        for (firing, first) in (0..).zip((0..BLOCKS).step_by(mode.blocks_per_firing())) {
            let turn = (azimuth(firing) as f64 / 100.0).to_radians().sin_cos();
            let returns: [[u8; 3]; CHANNELS] = std::array::from_fn(|channel| {
                let ray = rotation * self.ray(channel, turn);
                let ground = -normal.dot(&origin) / normal.dot(&ray);
                let mut nearest = (if ground > 0.0 { ground } else { f64::INFINITY }, 12);
                for group in groups {
                    if ray.xy().perp(&(group.centre - origin.xy())).abs() <= group.radius {
                        let hits = group
                            .solids
                            .iter()
                            .filter_map(|solid| solid.hit(&origin, &ray, &mut self.random));
                        let range = hits.fold(f64::INFINITY, f64::min);
                        nearest =
                            if range < nearest.0 { (range, group.reflectivity) } else { nearest };
                    }
                }
                let range = nearest.0 + noise * self.random.sample::<f64, _>(StandardNormal);
                let is_back = RANGES.contains(&range) && self.random.random::<f64>() >= dropout;
                let units =
                    if is_back { (range / f64::from(DISTANCE_UNIT) + 0.5) as u16 } else { 0 };
                [units as u8, (units >> 8) as u8, nearest.1]
            });
            for block in first..first + mode.blocks_per_firing() {
                packet.set_azimuth(block, azimuth(firing) as u16);
                packet.returns_mut(block).copy_from_slice(&returns);
            }
        }
        packet.to_bytes()
    }
}
