//! The settings of the `pandar40p` and `point_cloud` detectors.

use std::net::{Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;

use super::{ExportSettings, LidarSettings, PacketSettings};
use crate::detectors::Recorded;
use crate::formats::calibration;
use crate::formats::learnt::Access;
use crate::formats::pcd::CloudFormat;
use crate::lidar::{
    BackgroundSettings, Calibration, ClusterSettings, FinderSettings, Mounting, Position, Region,
    Timestamps,
};
use crate::settings::{Key, Reader, topic};

const MAX_REGIONS: usize = 64;
const MARGINS: RangeInclusive<f64> = 0.01..=10.0;
const LONG_TIMES: RangeInclusive<f64> = 0.5..=1e6;

/// Reads one detector's section, its `topic` included. It takes a Pandar40P's packets if
/// `has_packets`, and point clouds if not.
pub(crate) fn read(reader: &mut Reader, has_packets: bool) -> LidarSettings {
    let usual = if has_packets { "pandar_packets" } else { "points" };
    let settings = LidarSettings {
        topic: topic(
            reader.group("LiDAR"),
            ("topic", "its topic; `points` for `point_cloud`"),
            Some(usual),
        )
        .unwrap_or_default(),
        frame: reader
            .optional_text(("frame", "", "the sensor's frame", "the message's, or `lidar`"))
            .map(|name| crate::geometry::frame_name(&name).into()),
        sensor_frame: (!has_packets)
            .then(|| reader.optional_text(("sensor_frame", "", "for a `point_cloud` that has been moved into another frame: the frame in which it was taken", "estimated")))
            .flatten(),
        packets: has_packets.then(|| packets(reader.group("Only for `pandar40p`"))),
        finder: finder(reader.group("LiDAR")),
        background_file: reader.optional_path((
            "background.file",
            "restored at start-up; saved after the warm-up, every 5 minutes and at \
                 exit. `track` saves it only with `--save-learnt`",
        )),
        background_access: Access::Read,
        debug_topics: topic(
            reader.group("LiDAR"),
            ("debug_topics", "where its topics are; give each LiDAR its own"),
            Some("~/lidar"),
        )
        .unwrap_or_default(),
        export: reader.group("Exports").within("export", |reader| export(reader, has_packets)),
    };
    let own = settings.packets.as_ref().and_then(|packets| packets.udp);
    if let Some((own, to)) = own.zip(settings.export.udp)
        && own.port() == to.port()
        && (to.ip() == own.ip()
            || to.ip().is_loopback()
            || to.ip().is_unspecified()
            || to.ip() == Ipv4Addr::BROADCAST)
    {
        reader.error("export.udp", "is where this detector listens; choose another port");
    }
    settings
}

pub(crate) fn suggest(recorded: &Recorded<'_>) -> String {
    if recorded.is_moving { "mounting: moving  # or fixed" } else { "mounting: fixed  # or moving" }
        .into()
}

fn export(reader: &mut Reader, has_packets: bool) -> ExportSettings {
    let default = ExportSettings::default();
    let formats = [("pcd", CloudFormat::Pcd), ("asc", CloudFormat::Asc)];
    let settings = ExportSettings {
        folder: reader.optional_path(("folder", "where the files go")),
        format: reader.choice(
            ("format", "of the clouds; `asc` is for CloudCompare"),
            default.format,
            &formats,
        ),
        scans: reader.flag(
            ("scans", "each scan in `scans/`; 17 MB a second from a Pandar40P"),
            default.scans,
        ),
        next_scans: reader.count(
            ("next_scans", "scans", "how many the service `~/export_scans` writes to `scans/`"),
            default.next_scans,
            1..=1000,
        ),
        foreground: reader.flag(
            ("foreground", "each scan's foreground in `foreground/`, labelled by this detector"),
            default.foreground,
        ),
        tracks: reader.flag(
            (
                "tracks",
                "the points of each good pedestrian, car and bird in `tracks/`, at most \
                 250,000 each",
            ),
            default.tracks,
        ),
        min_quality: reader.number(
            ("min_quality", "what makes a track good"),
            default.min_quality,
            0.0..=1.0,
        ),
        pcap: has_packets
            && reader.flag(
                (
                    "pcap",
                    "for `pandar40p`: write the foreground as Pandar40P packets, to \
                 `foreground.pcap`",
                ),
                default.pcap,
            ),
        udp: has_packets
            .then(|| {
                address(
                    reader,
                    (
                        "udp",
                        "for `pandar40p`: a port on this machine, or `address:port`, to send the \
                 foreground's packets to",
                    ),
                    Ipv4Addr::LOCALHOST,
                )
            })
            .flatten(),
    };
    match &settings.folder {
        None if settings != (ExportSettings { udp: settings.udp, ..default }) => {
            reader.error("folder", "is missing; it says where the exports go");
        }
        Some(folder) if folder.ancestors().any(|path| path.is_file()) => {
            reader.error("folder", format!("{} is a file, or lies within one", folder.display()));
        }
        _ => {}
    }
    settings
}

/// Reads a number that is kept in single precision, and shows its default as it is written.
fn number(
    reader: &mut Reader,
    key: impl Into<Key>,
    default: f32,
    range: RangeInclusive<f64>,
) -> f32 {
    reader.number(key, default.to_string().parse().unwrap_or(default.into()), range) as f32
}

/// An address and a port. A port alone is on `host`.
fn address(reader: &mut Reader, key: impl Into<Key>, host: Ipv4Addr) -> Option<SocketAddr> {
    let key = key.into();
    let text = reader.optional_text(key)?;
    let address = text.parse().or_else(|_| text.parse().map(|port: u16| (host, port).into()));
    let address = address.ok().filter(|address: &SocketAddr| address.port() != 0);
    if address.is_none() {
        reader.error(
            key.name,
            format!(
                "must be a port, or an IP address and a port such as {host}:2368, not {text:?}"
            ),
        );
    }
    address
}

fn packets(reader: &mut Reader) -> PacketSettings {
    let udp = address(
        reader,
        ("udp", "a port, or `address:port`, to receive on in place of `topic`"),
        Ipv4Addr::UNSPECIFIED,
    );
    let mut calibration = Calibration::default();
    if let Some(path) = reader.optional_path((
        "angles",
        "",
        "the unit's table: `Channel` or `Laser id`, `Elevation`, `Azimuth`",
        "the nominal angles",
    )) {
        match calibration::read_angles(&path, &mut calibration) {
            Ok(warning) => warning.into_iter().for_each(|warning| reader.warn("angles", warning)),
            Err(error) => reader.error("angles", error),
        }
    }
    if let Some(path) = reader.optional_path((
        "firetimes",
        "the table `Channel,fire time(μs)`, with either sign; it turns points by \
                 up to 0.4°",
    )) && let Err(error) = calibration::read_firetimes(&path, &mut calibration)
    {
        reader.error("firetimes", error);
    }
    let timestamps = reader.choice(
        ("timestamps", "which clock stamps the packets"),
        Timestamps::default(),
        &Timestamps::NAMES,
    );
    PacketSettings { udp, calibration, timestamps }
}

fn finder(reader: &mut Reader) -> FinderSettings {
    let default = FinderSettings::default();
    let mountings = [("fixed", Mounting::Fixed), ("moving", Mounting::Moving)];
    let mounting = reader.choice(
        ("mounting", "whether the sensor moves, as on a robot"),
        default.mounting,
        &mountings,
    );
    let min_range = number(
        reader,
        ("min_range", "m", "nothing nearer is clustered"),
        default.min_range,
        0.0..=200.0,
    );
    let max_range = number(
        reader,
        ("max_range", "m", "nothing farther is clustered"),
        default.max_range,
        1.0..=200.0,
    );
    if min_range >= max_range {
        reader.error("min_range", "must be less than max_range");
    }
    if mounting == Mounting::Moving && !reader.children("background").is_empty() {
        reader.warn("background", "has no effect with `mounting: moving`");
    }
    FinderSettings {
        mounting,
        min_range,
        max_range,
        height: reader
            .optional_number(
                ("height", "m", "the sensor's height above the ground, where it cannot be found"),
                0.1..=50.0,
            )
            .map(|height| height as f32),
        min_confidence: number(
            reader,
            ("min_confidence", "lower finds more people, and more shrubs"),
            default.min_confidence,
            0.01..=1.0,
        ),
        cluster: reader.within("cluster", cluster),
        background: reader.group("Background").within("background", background),
    }
}

fn cluster(reader: &mut Reader) -> ClusterSettings {
    let ClusterSettings { tolerance, tolerance_per_metre, min_points } = <_>::default();
    ClusterSettings {
        tolerance: number(
            reader,
            ("tolerance", "m", "DBSCAN's radius at the sensor"),
            tolerance,
            0.1..=1.0,
        ),
        tolerance_per_metre: number(
            reader,
            ("tolerance_per_metre", "m/m", "that radius's growth with range"),
            tolerance_per_metre,
            0.0..=0.02,
        ),
        min_points: reader.count(
            ("min_points", "points", "how many within that radius make a core"),
            min_points,
            1..=1000,
        ),
    }
}

fn background(reader: &mut Reader) -> BackgroundSettings {
    let default = BackgroundSettings::default();
    let mut settings = BackgroundSettings {
        warm_up: number(
            reader,
            ("warm_up", "s", "how long people are found by shape alone"),
            default.warm_up,
            1.0..=3600.0,
        ),
        margin: number(
            reader,
            (
                "margin",
                "m",
                "a return this close to the background belongs to it; each cell adds \
                 three times its own scatter, up to 0.6 m",
            ),
            default.margin,
            MARGINS,
        ),
        margin_per_metre: number(
            reader,
            ("margin_per_metre", "m/m", "the margin's growth with range"),
            default.margin_per_metre,
            0.0..=0.1,
        ),
        neighbours: reader.count(
            (
                "neighbours",
                "cells",
                "how many of the six around can vouch for a return; 0 for none",
            ),
            default.neighbours,
            0..=6,
        ),
        freeze_time: number(
            reader,
            (
                "freeze_time",
                "s",
                "a cell does not adapt for this long after something was in front of it",
            ),
            default.freeze_time,
            0.0..=3600.0,
        ),
        absorb_time: number(
            reader,
            ("absorb_time", "s", "moved furniture becomes background after this long"),
            default.absorb_time,
            LONG_TIMES,
        ),
        standing_time: number(
            reader,
            (
                "standing_time",
                "s",
                "what looks like a person but does not move for this long is furniture",
            ),
            default.standing_time,
            LONG_TIMES,
        ),
        find_foliage: reader.flag(
            (
                "find_foliage",
                "find where ranges never settle, as among leaves, and take nothing that flutters \
                 there for a person",
            ),
            default.find_foliage,
        ),
        regions: Vec::new(),
    };
    let names = reader.children("regions");
    if names.len() > MAX_REGIONS {
        reader.error("regions", format!("there can be at most {MAX_REGIONS}"));
    }
    for name in names.iter().take(MAX_REGIONS) {
        let region = reader.within(&format!("regions.{name}"), |reader| region(reader, &settings));
        settings.regions.push(region);
    }
    settings
}

fn region(reader: &mut Reader, elsewhere: &BackgroundSettings) -> Region {
    let limits = ["x", "y", "z"].map(|axis| {
        match reader.numbers((axis, "m", "`[low, high]`: a box in the sensor's axes")).as_deref() {
            Some(&[low, high]) if low < high => [low as f32, high as f32],
            given => {
                if given.is_some() {
                    reader.error(axis, "must be two numbers, the lower first");
                }
                [f32::MIN, f32::MAX]
            }
        }
    });
    Region {
        low: Position::from(limits.map(|limits| limits[0])),
        high: Position::from(limits.map(|limits| limits[1])),
        margin: number(
            reader,
            ("margin", "m", "within that box; the default follows the background's"),
            elsewhere.margin,
            MARGINS,
        ),
        neighbours: reader.count(
            ("neighbours", "cells", "within that box; the default follows the background's"),
            elsewhere.neighbours,
            0..=6,
        ),
        absorb_time: number(
            reader,
            ("absorb_time", "s", "within that box; the default follows the background's"),
            elsewhere.absorb_time,
            LONG_TIMES,
        ),
    }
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
