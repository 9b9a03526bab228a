//! Good input with random bytes changed, through the fuzz targets.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::formats::pcap;
use crate::formats::pcd::CloudFormat;
use crate::messages::common::Header;
use crate::messages::packets::{PANDAR_SCAN, Packets};

type Target = fn(&[u8]) -> usize;

/// A twelfth of a turn with one person in it, in each container, and the target that reads it.
static SAMPLES: LazyLock<Vec<(Target, Vec<u8>)>> = LazyLock::new(|| {
    let person = |_| vec![(1, Vec2::new(1.5, 6.0))];
    let mut packets = Scanner::new(Sensor::default(), room(), 1).turn(person, upright);
    packets.truncate(15);
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = pcap::Writer::create(file.path()).unwrap();
    packets.iter().for_each(|(time, bytes)| writer.write(host_time(*time), bytes).unwrap());
    writer.finish().unwrap();
    let capture = std::fs::read(file.path()).unwrap();
    let points = points_of(&packets);
    CloudFormat::Pcd.write(file.path(), findings::FIELDS, points.iter().copied()).unwrap();
    let header = Header::new(host_time(0.0), "lidar");
    let cloud = crate::messages::cloud::encode(&header, findings::FIELDS, points.into_iter());
    let stamped = packets.iter().map(|(time, bytes)| (host_time(*time), bytes.as_slice()));
    vec![
        (fuzzing::packets, packets.iter().flat_map(|packet| packet.1.clone()).collect()),
        (fuzzing::packets, Packets { header, packets: stamped.collect() }.encode(PANDAR_SCAN)),
        (fuzzing::packets, cloud),
        (fuzzing::capture, capture),
        (fuzzing::cloud, std::fs::read(file.path()).unwrap()),
    ]
});

#[test]
fn each_sample_reaches_the_classifier() {
    for (index, (target, bytes)) in SAMPLES.iter().enumerate() {
        assert!(target(bytes) > 0, "sample {index}");
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(150))]
    #[test]
    fn damage_never_panics_and_never_makes_a_crowd(
        sample: Index,
        damage in prop::collection::vec((any::<Index>(), any::<bool>(), any::<u8>()), 1..40),
    ) {
        let (target, mut bytes) = sample.get(&SAMPLES).clone();
        for (place, is_in_head, byte) in damage {
            let at = place.index(if is_in_head && byte % 8 == 0 { 200 } else { bytes.len() });
            bytes[at] = byte;
        }
        prop_assert!(target(&bytes) < 8);
    }
}
