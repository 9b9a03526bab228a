//! The topics, the files and the forwarded packets.

use std::path::Path;

use super::*;
use crate::detectors::lidar::settings::ExportSettings;
use crate::formats::table::Table;
use crate::formats::{pcap, pcd};

/// Some cells of each row.
pub(super) fn rows<const N: usize>(path: &Path, names: [&str; N]) -> Vec<[String; N]> {
    let (mut table, mut rows) = (Table::open(path, &names).unwrap(), Vec::new());
    while table.advance().unwrap() {
        rows.push(names.map(|name| table.text(table.column(name)).to_owned()));
    }
    rows
}

#[test]
fn a_topic_is_only_made_while_someone_listens() {
    let mut scanner = Scanner::new(Sensor::default(), room(), 1);
    let mut rig = Rig::new(settings(Mounting::Fixed));
    rig.play(&record(&mut scanner, 25, three_people, upright));
    assert!(rig.outbox.published.is_empty());
    rig.obey(Command::SetListeners(vec![true; 4]));
    rig.play(&record(&mut scanner, 2, three_people, upright));
    let outputs: Vec<usize> = rig.outbox.published.iter().map(|message| message.0).collect();
    assert_eq!(outputs, [0, 1, 2, 3, 0, 1, 2]);
    let points = |index: usize| {
        Cloud::decode("sensor_msgs/msg/PointCloud2", &rig.outbox.published[index].1).unwrap().width
            as f64
    };
    assert_eq!((points(4), points(5)), (rig.figure("points"), rig.figure("foreground_points")));
}

#[test]
fn a_walker_a_car_and_a_bird_are_told_apart_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let export = ExportSettings {
        folder: Some(folder.path().into()),
        foreground: true,
        tracks: true,
        pcap: true,
        ..ExportSettings::default()
    };
    let settings = LidarSettings { export, ..settings(Mounting::Fixed) };
    let (mut rig, mut scanner) =
        (Rig::new(settings.clone()), Scanner::new(Sensor::default(), room(), 1));
    let walker = |time: f64| vec![(1, Vec2::new(1.2 * time - 2.0, 4.0))];
    for turn in 0..55 {
        let late = f64::from(turn - 25) * 0.1;
        let car = Solid::block(Pose2::new(5.0 * late - 8.0, -7.0, 0.0), [4.4, 1.8], [0.25, 1.5]);
        let bird = Solid::block(Pose2::new(-6.0, 2.0 * late - 3.0, 0.0), [0.3, 0.3], [1.3, 1.5]);
        scanner.site = room();
        scanner.site.solids.extend([car, bird].into_iter().filter(|_| late >= 0.0));
        rig.play(&scanner.turn(walker, upright));
    }
    let rig = rig.finish();
    rig.expect(0.0, walker, upright);

    let run = folder.path().join("run_001");
    let objects =
        rows(&run.join("objects.csv"), ["class", "speed_p50", "height", "cloud", "scans"]);
    for (class, speed, height) in [("pedestrian", 1.2, 1.75), ("car", 5.0, 1.5), ("bird", 2.0, 1.5)]
    {
        let of_class = objects.iter().filter(|row| row[0] == class);
        let row = of_class.max_by_key(|row| row[4].parse::<u32>().unwrap()).expect(class);
        let near =
            |cell: &str, value: f64| (cell.parse::<f64>().unwrap() / value - 1.0).abs() < 0.15;
        assert!(near(&row[1], speed) && near(&row[2], height), "{row:?}");
        assert!(pcd::read(&run.join(&row[3])).expect(class).points.len() > 1000);
    }
    assert!(objects.iter().all(|row| row[0] != "other" || row[3].is_empty()));

    let frame = pcd::read(&run.join("foreground/000054.pcd")).unwrap();
    assert_eq!(frame.points.len() as f64, rig.figure("foreground_points"));
    let (mut capture, mut packets) =
        (pcap::Reader::open(&run.join("foreground.pcap")).unwrap(), Vec::new());
    while let Some(datagram) = capture.read().unwrap() {
        packets.push((datagram.captured.seconds(), datagram.payload.to_vec()));
    }
    let decoded =
        points_of(&packets[54 * 180..]).into_iter().map(|point| [point[0], point[1], point[2]]);
    assert!(decoded.eq(frame.points.iter().map(|point| <[f32; 3]>::from(point.position))));

    let heat = rows(&run.join("heat_map.csv"), ["azimuth", "activity"]);
    let hottest = |azimuth: &str| {
        let sectors = heat.iter().filter(|row| row[0] == azimuth);
        sectors.map(|row| row[1].parse().unwrap()).fold(0.0, f64::max)
    };
    assert!(hottest("180") > 2.0 * hottest("90"), "the car passed at 180°");
    assert_eq!(rows(&run.join("acceptance.csv"), ["accepted"]).len(), 9);
    assert!(pcd::read(&run.join("background.pcd")).unwrap().points.len() > 30_000);

    Rig::new(settings).play(&record(&mut scanner, 1, walker, upright));
    assert_eq!(rows(&run.join("scans.csv"), ["scan"]).len(), 55, "a second run leaves the first");
    assert_eq!(rows(&folder.path().join("run_002/scans.csv"), ["scan"]).len(), 1);
}

#[test]
fn forwarded_packets_arrive_and_a_failed_export_does_not_stop_detection() {
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_secs(5))).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let (folder, udp) = (Some(file.path().join("within_a_file")), socket.local_addr().ok());
    let export = ExportSettings { folder, udp, ..ExportSettings::default() };
    let mut rig = Rig::new(LidarSettings { export, ..settings(Mounting::Moving) });
    let packets = record(&mut Scanner::new(Sensor::default(), room(), 1), 3, three_people, upright);
    rig.play(&packets);
    assert_eq!(rig.dropped(), ["failed_writes"]);
    rig.expect(0.0, three_people, upright);

    let mut buffer = [0; 2000];
    let length = socket.recv(&mut buffer).unwrap();
    let (kept, all) = (points_of(&[(0.0, buffer[..length].into())]), points_of(&packets[..1]));
    assert!((100..all.len()).contains(&kept.len()) && kept.iter().all(|point| all.contains(point)));
}
