//! The 2D laser of `simulate`.

use std::path::Path;

use super::within;
use crate::formats::FileError;
use crate::sim::Scene;
use crate::sim::bag::{self, Stream};
use crate::sim::laser::{Laser, record};

/// At 40 Hz, the bag takes up to 0.5 GB an hour.
const MAX_SECONDS: f64 = 7200.0;

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// Also ray-cast a 2D laser among furniture, and write laser.mcap and laser.yaml
    #[arg(long)]
    laser: bool,
    /// The laser's height above the floor, in metres
    #[arg(long, default_value_t = 0.3, value_parser = within(0.1, 1.4), requires = "laser")]
    laser_height: f64,
    /// The degrees between its beams, of which it has 270
    #[arg(long, default_value_t = 0.5, value_parser = within(0.1, 2.0), requires = "laser")]
    laser_step: f64,
    /// Its scans a second
    #[arg(long, default_value_t = 15.0, value_parser = within(2.0, 100.0), requires = "laser")]
    laser_rate: f64,
    /// List its ranges against the order in time and stamp each scan's end, as a TurtleBot 3 does
    #[arg(long, requires = "laser")]
    laser_reversed: bool,
}

impl Arguments {
    pub(crate) fn is_on(&self) -> bool {
        self.laser
    }

    pub(crate) fn check(&self, scene: &Scene) -> Result<(), String> {
        if self.laser && scene.seconds > MAX_SECONDS {
            return Err(format!("with --laser, --seconds must be at most {MAX_SECONDS}"));
        }
        Ok(())
    }

    pub(crate) fn stream<'a>(&self, scene: &'a Scene, seed: u64) -> Option<Stream<'a>> {
        let height = self.laser_height;
        let step = self.laser_step.to_radians();
        let rate = self.laser_rate;
        let mut laser =
            Laser { height, step, rate, is_reversed: self.laser_reversed, ..Laser::default() };
        laser.stamp_delay = if self.laser_reversed { laser.duration() } else { 0.0 };
        self.laser.then(|| record(scene, laser, seed))
    }

    pub(crate) fn write<'a>(
        &self,
        folder: &Path,
        scene: &'a Scene,
        streams: Vec<Stream<'a>>,
    ) -> Result<(), FileError> {
        if self.laser {
            bag::write(&folder.join("laser.mcap"), scene, streams)?;
            let frame = bag::FRAME_LINE;
            let text = format!(
                "people_tracker:\n{frame}  detectors:\n    laser: {{type: laser_scan, topic: /scan}}\n"
            );
            super::write_configuration(&folder.join("laser.yaml"), &text)?;
            tracing::info!("wrote laser.mcap and laser.yaml to {}", folder.display());
        }
        Ok(())
    }
}
