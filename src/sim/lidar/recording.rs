//! A scene as its robot's LiDAR would have recorded it.

use std::path::Path;

use super::{Scanner, Sensor, Site};
use crate::formats::{FileError, pcap};
use crate::geometry::{Stamp, Transform, Vec2};
use crate::messages::common::Header;
use crate::messages::packets::{PANDAR_SCAN, Packets};
use crate::sim::Scene;
use crate::sim::bag::Stream;

const SENSOR_FRAME: &str = "lidar";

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
        for place in places.chain(furniture).chain(corners) {
            *place -= shift;
        }
    }

    pub(crate) fn new(scene: &'a Scene, height: f64, seed: u64) -> Self {
        let places: Vec<Vec2> = scene.visited().collect();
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

    /// The packets on their topic, with the sensor's pose.
    pub(crate) fn into_stream(mut self) -> Stream<'a> {
        let scene = self.scene;
        let height = self.height;
        let messages = std::iter::from_fn(move || {
            let turn = self.next_turn()?;
            let packets: Vec<_> = turn.iter().map(|p| (Stamp::from_seconds(p.0), &*p.1)).collect();
            let scan = Packets { header: Header::new(packets[0].0, SENSOR_FRAME), packets };
            Some((self.scanner.time(), scan.encode(PANDAR_SCAN)))
        });
        Stream {
            topic: "/pandar_packets".into(),
            type_name: PANDAR_SCAN,
            frame: Some((SENSOR_FRAME, Box::new(move |time| Self::pose(scene, height, time)))),
            messages: Box::new(messages),
        }
    }
}
