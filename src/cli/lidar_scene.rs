//! The LiDAR of `simulate`.

use std::path::Path;

use super::within;
use crate::formats::FileError;
use crate::sim::Scene;
use crate::sim::bag::{self, Stream};
use crate::sim::lidar::Recorder;

/// A capture takes 2.4 MB a second.
const MAX_SECONDS: f64 = 7200.0;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Container {
    /// lidar.pcap, from a parked robot
    Pcap,
    /// lidar.mcap, which also has tf and the other detectors' topics
    Bag,
}

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// Also ray-cast a Pandar40P's packets, and write lidar.yaml for them
    #[arg(long, value_name = "AS", num_args = 0..=1, default_missing_value = "pcap")]
    lidar: Option<Container>,
    /// The LiDAR's height above the ground, in metres
    #[arg(long, default_value_t = 1.8, value_parser = within(0.2, 10.0), requires = "lidar")]
    lidar_height: f64,
}

impl Arguments {
    pub(crate) fn is_bag(&self) -> bool {
        self.lidar == Some(Container::Bag)
    }

    /// Checks that the scene can be recorded, and puts the sensor at its origin.
    pub(crate) fn prepare(&self, scene: &mut Scene) -> Result<(), String> {
        match self.lidar {
            Some(_) if scene.seconds > MAX_SECONDS => {
                Err(format!("with --lidar, --seconds must be at most {MAX_SECONDS}"))
            }
            Some(Container::Pcap) if scene.robot_speed > 0.0 => {
                Err("a pcap cannot hold the tf of a driving robot; use --lidar bag".into())
            }
            lidar => {
                lidar.inspect(|_| Recorder::centre(scene));
                Ok(())
            }
        }
    }

    /// `others` are the other sensors' topics, for a bag.
    pub(crate) fn write<'a>(
        &self,
        folder: &Path,
        scene: &'a Scene,
        mut others: Vec<Stream<'a>>,
        seed: u64,
    ) -> Result<(), FileError> {
        let Some(container) = self.lidar else { return Ok(()) };
        let recorder = Recorder::new(scene, self.lidar_height, seed);
        let name = if container == Container::Pcap { "lidar.pcap" } else { "lidar.mcap" };
        match container {
            Container::Pcap => recorder.write_capture(&folder.join(name))?,
            Container::Bag => {
                others.push(recorder.into_stream());
                bag::write(&folder.join(name), scene, others)?;
            }
        }
        let mounting = if scene.robot_speed > 0.0 { "moving" } else { "fixed" };
        let frame = if self.is_bag() { bag::FRAME_LINE } else { "" };
        let configuration = format!(
            "people_tracker:\n{frame}  detectors:\n    lidar:\n      type: pandar40p\n      \
             topic: /pandar_packets\n      mounting: {mounting}\n"
        );
        super::write_configuration(&folder.join("lidar.yaml"), &configuration)?;
        tracing::info!("wrote {name} and lidar.yaml to {}", folder.display());
        Ok(())
    }
}
