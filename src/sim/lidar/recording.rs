//! A scene as its robot's LiDAR would have recorded it.

use std::path::Path;

use super::{Scanner, Sensor, Site};
use crate::formats::bag::BagWriter;
use crate::formats::detections::FRAME;
use crate::formats::{FileError, pcap};
use crate::geometry::{Stamp, Transform, Vec2};
use crate::messages::common::{Header, Pose, PoseArray};
use crate::messages::packets::{PANDAR_SCAN, Packets};
use crate::messages::{cdr, tf};
use crate::sim::{PointDetector, Scene};

const SENSOR_FRAME: &str = "lidar";
/// Transforms a second.
const TF_RATE: f64 = 50.0;

/// A LiDAR on a scene's robot.
pub(crate) struct Recorder<'a> {
    scene: &'a Scene,
    height: f64,
    scanner: Scanner,
}

impl<'a> Recorder<'a> {
    /// Moves a scene so that its parked robot is at the origin. A capture has no tf, so this is
    /// what lets the tracks from one be compared with the truth.
    pub(crate) fn centre(scene: &mut Scene) {
        let shift = scene.robot(0.0).position;
        let places = scene.paths.0.iter_mut().flatten().map(|sample| &mut sample.1);
        let furniture = scene.furniture.iter_mut().map(|piece| &mut piece.0);
        let corners = [&mut scene.bounds.0, &mut scene.bounds.1];
        places.chain(furniture).chain(corners).for_each(|place| *place -= shift);
    }

    pub(crate) fn new(scene: &'a Scene, height: f64, seed: u64) -> Self {
        let route = (0..1000).map(|step| scene.robot(f64::from(step) * 0.1).position);
        let walked = scene.paths.0.iter().flatten().map(|sample| sample.1);
        let places: Vec<Vec2> = walked.chain(route).collect();
        let scanner = Scanner::new(Sensor::default(), Site::around(&places), seed);
        Self { scene, height, scanner }
    }

    /// A parked sensor's axes are the scene's.
    fn pose(scene: &Scene, height: f64, time: f64) -> Transform {
        let mut robot = scene.robot(time);
        robot.yaw = if scene.robot_speed == 0.0 { 0.0 } else { robot.yaw };
        Transform::translation(0.0, 0.0, height) * robot.transform()
    }

    fn next_turn(&mut self) -> Option<Vec<(f64, Vec<u8>)>> {
        let Self { scene, height, scanner } = self;
        let pose = |time| Self::pose(scene, *height, time);
        (scanner.time() < scene.seconds - 1e-6).then(|| scanner.turn(|t| scene.paths.at(t), pose))
    }

    pub(crate) fn write_capture(mut self, path: &Path) -> Result<(), FileError> {
        let mut writer = pcap::Writer::create(path)?;
        while let Some(turn) = self.next_turn() {
            turn.iter()
                .try_for_each(|(time, bytes)| writer.write(Stamp::from_seconds(*time), bytes))?;
        }
        writer.finish()
    }

    /// Writes the packets, the sensor's pose on `/tf`, and what `detectors` see on their topics.
    pub(crate) fn write_bag(
        mut self,
        path: &Path,
        detectors: &[PointDetector],
        seed: u64,
    ) -> Result<(), FileError> {
        let (scene, mut bag) = (self.scene, BagWriter::create(path)?);
        let packet_topic = bag.add_topic("/pandar_packets", PANDAR_SCAN)?;
        let tf_topic = bag.add_topic(tf::TOPIC, tf::TYPE)?;
        let mut streams = Vec::new();
        for (salt, detector) in (1..).zip(detectors) {
            let topic = format!("/{}/people", detector.name);
            let topic = bag.add_topic(&topic, "geometry_msgs/msg/PoseArray")?;
            streams.push((topic, detector.watch(scene, seed ^ (salt << 32)).peekable()));
        }
        let mut tf_times = (0u64..).map(|step| step as f64 / TF_RATE).peekable();
        while let Some(turn) = self.next_turn() {
            let end = self.scanner.time();
            let mut messages = Vec::new();
            while let Some(time) = tf_times.next_if(|&time| time < end + 1e-6) {
                let link = |child, pose: Transform| {
                    let (position, orientation) =
                        (pose.translation.into(), pose.rotation.coords.into());
                    (
                        Header::new(Stamp::from_seconds(time), FRAME),
                        child,
                        Pose { position, orientation },
                    )
                };
                let sensor = link(SENSOR_FRAME, Self::pose(scene, self.height, time));
                let links = vec![sensor, link("base_link", scene.robot(time).transform())];
                messages.push((time, tf_topic, cdr::encode(&links)));
            }
            for (topic, stream) in &mut streams {
                while let Some((time, seen)) = stream.next_if(|message| message.0 <= end) {
                    let robot = seen.sensor.unwrap_or_default().transform().inverse();
                    let poses = seen.people.iter().map(|person| {
                        Pose::upright(crate::geometry::apply(&robot, person.position).into(), 0.0)
                    });
                    let header = Header::new(seen.stamp, "base_link");
                    messages.push((
                        time,
                        *topic,
                        cdr::encode(&PoseArray { header, poses: poses.collect() }),
                    ));
                }
            }
            let packets: Vec<_> = turn.iter().map(|p| (Stamp::from_seconds(p.0), &*p.1)).collect();
            let scan = Packets { header: Header::new(packets[0].0, SENSOR_FRAME), packets };
            messages.push((end, packet_topic, scan.encode(PANDAR_SCAN)));
            messages.sort_by_key(|message| Stamp::from_seconds(message.0));
            for (time, topic, bytes) in messages {
                bag.write(topic, Stamp::from_seconds(time), &bytes)?;
            }
        }
        bag.finish()
    }
}
