//! A LiDAR detector's settings.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use super::LidarDetector;
use super::export::ExportSettings;
use crate::detectors::DetectorConfig;
use crate::engine::Runner;
use crate::formats::FileError;
use crate::formats::learnt::Access;
use crate::geometry::Vec2;
use crate::lidar::{Calibration, FinderSettings, Timestamps};
use crate::tracking::{DetectorSettings, Gate};

/// How a Pandar40P's packets are read.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PacketSettings {
    pub udp: Option<SocketAddr>,
    pub calibration: Calibration,
    pub timestamps: Timestamps,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LidarSettings {
    pub topic: String,
    /// Replaces the frame that messages name.
    pub frame: Option<String>,
    /// Where the sensor is, for a cloud that has been moved into another frame.
    pub sensor_frame: Option<String>,
    /// `None` for point clouds.
    pub packets: Option<PacketSettings>,
    pub finder: FinderSettings,
    /// Where the background is saved, and restored from.
    pub background_file: Option<PathBuf>,
    pub background_access: Access,
    /// What the names of its own topics start with.
    pub debug_topics: String,
    pub export: ExportSettings,
}

impl DetectorConfig for LidarSettings {
    fn build(&self) -> Result<Runner, FileError> {
        Ok(Runner::new(LidarDetector::new(self.clone())?))
    }

    fn model(&self) -> DetectorSettings {
        DetectorSettings {
            noise: Vec2::repeat(0.08),
            // It is so precise that a sudden step would leave the usual gate.
            gate: Gate::Probability(0.99999),
            max_range: Some(self.finder.max_range.into()),
            // Someone who stands still is not furniture: that has been told apart already.
            learn_fixed_objects: false,
            ..DetectorSettings::default()
        }
    }

    fn can_change(&self, key: &str) -> bool {
        ["min_range", "max_range", "height", "min_confidence", "export.next_scans"].contains(&key)
            || key.starts_with("cluster.")
            || key.starts_with("background.") && key != "background.file"
    }

    fn saving(&self) -> Option<Arc<dyn DetectorConfig>> {
        self.background_file.as_ref()?;
        Some(Arc::new(Self { background_access: Access::ReadWrite, ..self.clone() }))
    }

    fn read_only(&self) -> Option<Arc<dyn DetectorConfig>> {
        Some(Arc::new(Self { export: <_>::default(), ..self.clone() }))
    }
}
