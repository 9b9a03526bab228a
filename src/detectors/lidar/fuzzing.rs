//! What the fuzz targets and the property tests feed with arbitrary bytes. None of it may panic.

use std::path::Path;

use super::{LidarDetector, LidarSettings, PacketSettings};
use crate::engine::{Command, DATAGRAM, Detector, Message, Outbox, Placement};
use crate::formats::{pcap, pcd};
use crate::geometry::{Stamp, Transform};
use crate::lidar::{Finder, FinderSettings, Mounting};
use crate::messages::cloud;
use crate::messages::packets;

/// Returns how many people were found.
fn detect<'a>(
    has_packets: bool,
    messages: impl Iterator<Item = (&'a str, &'a [u8], Stamp)>,
) -> usize {
    let packets = has_packets.then(PacketSettings::default);
    let Ok(mut detector) = LidarDetector::new(LidarSettings { packets, ..<_>::default() }) else {
        return 0;
    };
    let mut outbox = Outbox::default();
    let pose = Some(Transform::identity());
    detector.obey(Command::SetListeners(vec![true; 4]), &mut outbox);
    let mut observations = Vec::new();
    for (type_name, bytes, received) in messages {
        let message = Message { input: 0, type_name, bytes, received };
        observations.extend(detector.decode(message, &mut outbox));
    }
    observations.extend(detector.flush(&mut outbox));
    let mut scans = Vec::new();
    for observation in observations {
        let placement = Placement { stamp: observation.stamp, pose, ..Placement::default() };
        scans.extend(detector.detect(observation, &placement, &mut outbox));
    }
    detector.obey(Command::Finish, &mut outbox);
    let people = scans.iter().flat_map(|scan| &scan.people);
    assert!(people.clone().all(|person| person.position.iter().all(|value| value.is_finite())));
    people.count()
}

/// A run of datagrams, and a message of each type that a detector takes.
pub fn packets(bytes: &[u8]) -> usize {
    let datagrams =
        (0..).zip(bytes.chunks(1262)).map(|(n, bytes)| (DATAGRAM, bytes, Stamp(n << 19)));
    let messages = packets::TYPES.iter().map(|&name| (name, bytes, Stamp(0)));
    detect(true, datagrams.chain(messages))
        + detect(false, cloud::TYPES.iter().map(|&name| (name, bytes, Stamp(0))))
}

/// A pcap or a pcapng.
pub fn capture(bytes: &[u8]) -> usize {
    let input = std::io::Cursor::new(bytes.to_vec());
    let Ok(mut reader) = pcap::Reader::new(Path::new("input"), input) else { return 0 };
    let mut datagrams = Vec::new();
    while let Ok(Some(datagram)) = reader.read() {
        datagrams.push((datagram.payload.to_vec(), datagram.captured));
    }
    detect(true, datagrams.iter().map(|(bytes, stamp)| (DATAGRAM, bytes.as_slice(), *stamp)))
}

/// A PCD file. Returns how many objects were found.
pub fn cloud(bytes: &[u8]) -> usize {
    let settings = FinderSettings { mounting: Mounting::Moving, ..FinderSettings::default() };
    pcd::parse(bytes).map_or(0, |scan| Finder::new(settings).find(&scan, None).len())
}
