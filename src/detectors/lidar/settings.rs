//! The settings of the `pandar40p` and `point_cloud` detectors.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use super::LidarDetector;
use crate::detectors::{DetectorConfig, Recorded};
use crate::engine::Runner;
use crate::formats::FileError;
#[cfg(feature = "recordings")]
use crate::formats::calibration;
use crate::formats::learnt::Access;
use crate::formats::pcd::CloudFormat;
use crate::geometry::Vec2;
use crate::lidar::{Calibration, FinderSettings, Timestamps};
use crate::settings::{Key, Reader, Rule, Settings, rules, settings};
use crate::tracking::DetectorSettings;

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub(crate) struct LidarSettings {
        #[heading = "LiDAR"]
        /// Its topic; `points` for `point_cloud`.
        pub topic: String = "pandar_packets".into() => topic(),
        /// The sensor's frame.
        pub frame: Option<String> => frame().otherwise("the message's, or `lidar`"),
        /// For a `point_cloud` that has been moved into another frame: the frame in which it was
        /// taken.
        pub sensor_frame: Option<String>
            => |own: &Self| name().otherwise("estimated").when(own.packets.is_none()),
        /// `None` for point clouds.
        pub packets: Option<PacketSettings> => with(packets),
        pub finder: FinderSettings => flat(),
        /// Where its topics are; give each LiDAR its own.
        pub debug_topics: String = "~/lidar".into() => topic(),

        #[heading = "Background"]
        /// Restored at start-up; saved after the warm-up, every 5 minutes and at exit. `track`
        /// saves it only with `--save-learnt`.
        pub background_file: Option<PathBuf> => path().key("background.file"),
        pub background_access: Access = Access::Read,

        #[heading = "Exports"]
        pub export: ExportSettings => section(),
    }
    then Self::refuse_loop
}

/// Reads one detector's section. It takes a Pandar40P's packets if `has_packets`, and point clouds
/// if not.
pub(crate) fn read(reader: &mut Reader, has_packets: bool) -> LidarSettings {
    let mut default = LidarSettings::default();
    if has_packets {
        default.packets = Some(PacketSettings::default());
        default.export.has_packets = true;
    } else {
        default.topic = "points".into();
    }
    reader.read_over(default)
}

pub(crate) fn suggest(recorded: &Recorded<'_>) -> String {
    if recorded.is_moving { "mounting: moving  # or fixed" } else { "mounting: fixed  # or moving" }
        .into()
}

impl LidarSettings {
    /// Refuses to send the foreground's packets to where they would be received again.
    fn refuse_loop(&self, reader: &mut Reader) {
        if let Some(own) = self.packets.as_ref().and_then(|packets| packets.udp)
            && let Some(to) = self.export.udp
            && own.port() == to.port()
            && (to.ip() == own.ip()
                || to.ip().is_loopback()
                || to.ip().is_unspecified()
                || to.ip() == Ipv4Addr::BROADCAST)
        {
            reader.error("export.udp", "is where this detector listens; choose another port");
        }
    }
}

impl DetectorConfig for LidarSettings {
    fn is_required(&self) -> bool {
        true
    }

    fn build(&self) -> Result<Runner, FileError> {
        Ok(Runner::new(LidarDetector::new(self.clone())?))
    }

    fn model(&self) -> DetectorSettings {
        DetectorSettings {
            noise: Vec2::repeat(0.08),
            // It is so precise that a sudden step would leave the usual gate.
            gate_probability: 0.99999,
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

settings! {
    /// How a Pandar40P's packets are read.
    #[derive(Clone, Debug, PartialEq)]
    pub(crate) struct PacketSettings {
        #[heading = "Only for `pandar40p`"]
        /// A port, or `address:port`, to receive on in place of `topic`.
        pub udp: Option<SocketAddr> => address(Ipv4Addr::UNSPECIFIED),
        /// The unit's table: `Channel` or `Laser id`, `Elevation`, `Azimuth`.
        pub angles: Option<PathBuf> => path().otherwise("the nominal angles"),
        /// The table `Channel,fire time(μs)`, with either sign; it turns points by up to 0.4°.
        pub firetimes: Option<PathBuf> => path(),
        /// Which clock stamps the packets.
        pub timestamps: Timestamps => choice(&Timestamps::NAMES),
        /// What those two tables hold.
        pub calibration: Calibration,
    }
    then Self::load_tables
}

fn packets(packets: &mut Option<PacketSettings>, _: Key, reader: &mut Reader) {
    if let Some(packets) = packets {
        packets.read(reader);
    }
}

impl PacketSettings {
    /// The library alone decodes no packets, and so needs no tables.
    #[cfg(not(feature = "recordings"))]
    fn load_tables(&mut self, _: &mut Reader) {}

    #[cfg(feature = "recordings")]
    fn load_tables(&mut self, reader: &mut Reader) {
        if let Some(path) = &self.angles {
            match calibration::read_angles(path, &mut self.calibration) {
                Ok(None) => {}
                Ok(Some(warning)) => reader.warn("angles", warning),
                Err(error) => reader.error("angles", error),
            }
        }
        if let Some(path) = &self.firetimes
            && let Err(error) = calibration::read_firetimes(path, &mut self.calibration)
        {
            reader.error("firetimes", error);
        }
    }
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub(crate) struct ExportSettings {
        /// Whether the detector reads packets, and so can write them.
        pub has_packets: bool,
        /// Where the files go.
        ///
        /// Each run makes a numbered folder in this one.
        pub folder: Option<PathBuf> => path(),
        /// Of the clouds; `asc` is for CloudCompare.
        pub format: CloudFormat => choice(&[("pcd", CloudFormat::Pcd), ("asc", CloudFormat::Asc)]),
        /// Each scan in `scans/`; 17 MB a second from a Pandar40P.
        pub scans: bool = false => flag(),
        /// How many the service `~/export_scans` writes to `scans/`.
        pub next_scans: u32 = 10 => count(1..=1000).unit("scans"),
        /// Each scan's foreground in `foreground/`, labelled by this detector.
        pub foreground: bool = false => flag(),
        /// The points of each good pedestrian, car and bird in `tracks/`, at most 250,000 each.
        pub tracks: bool = false => flag(),
        /// What makes a track good.
        pub min_quality: f64 = 0.6 => number(0.0..=1.0),
        /// For `pandar40p`: write the foreground as Pandar40P packets, to `foreground.pcap`.
        pub pcap: bool = false => |own: &Self| flag().when(own.has_packets),
        /// For `pandar40p`: a port on this machine, or `address:port`, to send the foreground's
        /// packets to.
        pub udp: Option<SocketAddr>
            => |own: &Self| address(Ipv4Addr::LOCALHOST).when(own.has_packets),
    }
    then Self::check_folder
}

impl ExportSettings {
    fn check_folder(&self, reader: &mut Reader) {
        let no_files = Self { has_packets: self.has_packets, udp: self.udp, ..Self::default() };
        match &self.folder {
            None if *self != no_files => {
                reader.error("folder", "is missing; it says where the exports go");
            }
            Some(folder) if folder.ancestors().any(|path| path.is_file()) => {
                let problem = format!("{} is a file, or lies within one", folder.display());
                reader.error("folder", problem);
            }
            _ => {}
        }
    }
}

/// An address and a port. A port alone is on `host`.
fn address(host: Ipv4Addr) -> Rule<Option<SocketAddr>> {
    rules::parsed(move |text| {
        let address = text.parse().or_else(|_| text.parse().map(|port: u16| (host, port).into()));
        address.ok().filter(|address: &SocketAddr| address.port() != 0).ok_or_else(|| {
            format!("must be a port, or an IP address and a port such as {host}:2368, not {text:?}")
        })
    })
}

#[cfg(test)]
mod tests {
    use crate::config::Config;
    use crate::settings::Value;

    fn parse(settings: &str) -> Result<Config, String> {
        let text = format!("people_tracker: {{detectors: {{roof: {{{settings}}}}}}}");
        Config::parse(&text).map_err(|error| error.to_string())
    }

    #[test]
    fn a_wrong_setting_is_named() {
        for (settings, key) in [
            ("mounting: wall", "mounting"),
            ("udp: sensor.local", "udp"),
            ("angles: absent.csv", "angles"),
            ("min_range: 50", "min_range"),
            ("background: {regions: {hedge: {x: [3, 1]}}}", "background.regions.hedge.x"),
            ("export: {scans: true}", "export.folder"),
            ("udp: 2368, export: {udp: 2368}", "export.udp"),
        ] {
            let error = parse(&format!("type: pandar40p, {settings}")).unwrap_err();
            assert!(error.starts_with(&format!("detectors.roof.{key}: ")), "{error}");
        }
        let stray = parse("type: point_cloud, udp: 2368").unwrap_err();
        assert_eq!(stray, "detectors.roof.udp: is only for a detector of type pandar40p");
    }

    #[test]
    fn a_running_node_takes_thresholds_and_refuses_the_rest() {
        let set = |settings: &str, key: &str, value: Value| {
            let changes = [(format!("detectors.roof.{key}"), value)].into();
            parse(settings).unwrap().changed_while_running(changes).map_err(|e| e.to_string())
        };
        let fixed = "type: pandar40p";
        for key in ["min_range", "cluster.tolerance", "background.regions.new.margin"] {
            let config = set(fixed, key, Value::Number(0.3)).unwrap();
            assert_eq!(config.value(&format!("detectors.roof.{key}")), &Value::Number(0.3));
        }
        for key in ["mounting", "background.file", "export.folder", "topic"] {
            let error = set(fixed, key, Value::Text("moving".into())).unwrap_err();
            assert_eq!(error, format!("detectors.roof.{key}: can only be set at start-up"));
        }
        let error = set(fixed, "min_range", Value::Number(50.0)).unwrap_err();
        assert_eq!(error, "detectors.roof.min_range: must be less than max_range");
        let error =
            set("type: pandar40p, mounting: moving", "background.margin", Value::Integer(1));
        assert!(error.unwrap_err().contains("has no effect"));
    }
}
