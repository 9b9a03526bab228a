//! Streams as they are in the field.

use super::*;
use crate::lidar::{Packet, ReturnMode};
use crate::messages::common::Header;
use crate::messages::packets::{Packets, TYPES};

fn capture(sensor: Sensor, turns: usize) -> Vec<(f64, Vec<u8>)> {
    record(&mut Scanner::new(sensor, room(), 1), turns, three_people, upright)
}

fn replay(packets: &[(f64, Vec<u8>)]) -> Rig {
    let mut rig = Rig::new(settings(Mounting::Fixed));
    rig.play(packets);
    rig.finish()
}

#[test]
fn bad_packets_are_counted_and_described_and_change_nothing() {
    let clean = capture(Sensor::default(), 6);
    let mut mixed = Vec::new();
    for (index, (time, bytes)) in clean.iter().cloned().enumerate() {
        if index % 400 == 50 {
            let wrong_start = [&[0xAB, 0xCD], &bytes[2..]].concat();
            let gps = bytes[..512].to_vec();
            mixed.extend([wrong_start, bytes[..700].to_vec(), vec![], gps].map(|bad| (time, bad)));
        }
        mixed.push((time, bytes));
    }
    let rig = replay(&mixed);
    assert_eq!(rig.scans(), replay(&clean).scans());
    assert_eq!(rig.dropped(), ["bad_packets"; 9]);
    assert!(rig.outbox.problems[0].to_string().contains("1262 bytes that starts [ab cd "));
}

#[test]
fn an_unsynchronised_sensor_is_stamped_on_the_hosts_clock_and_the_offset_is_reported() {
    let rig = replay(&capture(Sensor::default(), 3));
    let times: Vec<f64> = rig.scans().iter().map(|scan| (scan.0 * 1e3).round()).collect();
    assert_eq!(times, [100.0, 200.0, 300.0]);
    assert!((rig.figure("sensor_clock_offset") - (1_589_945_405.0 - START)).abs() < 0.01);
}

#[test]
fn a_stuck_clock_is_reported_once_and_scans_go_on() {
    let mut packets = capture(Sensor::default(), 3);
    let frozen = packets[0].1[1250..].to_vec();
    packets.iter_mut().for_each(|packet| packet.1[1250..].copy_from_slice(&frozen));
    let mut settings = settings(Mounting::Fixed);
    settings.packets = Some(PacketSettings { timestamps: Timestamps::Ptp, ..<_>::default() });
    let mut rig = Rig::new(settings);
    rig.play(&packets);
    let rig = rig.finish();
    assert_eq!((rig.dropped(), rig.scans().len()), (vec!["clock_stops"], 3));
    rig.expect(0.0, three_people, upright);
}

#[test]
fn two_equal_returns_give_the_points_and_the_people_of_one() {
    let single = replay(&capture(Sensor::default(), 4));
    let dual = replay(&capture(Sensor { mode: ReturnMode::Dual, ..Sensor::default() }, 4));
    assert_eq!(dual.figure("packets"), 2.0 * single.figure("packets"));
    assert_eq!(dual.figure("points"), single.figure("points"));
    for ((_, dual), (_, single)) in dual.scans().iter().zip(&single.scans()) {
        assert_eq!((dual.len(), single.len()), (3, 3));
        assert!(dual.iter().zip(single).all(|(a, b)| (a - b).norm() < 1e-3));
    }
}

#[test]
fn either_speed_and_packet_size_finds_everyone() {
    let sensor = Sensor { rpm: 1200, is_numbered: true, mode: ReturnMode::Last, ..<_>::default() };
    let rig = replay(&capture(sensor, 50));
    assert_eq!((rig.scans().len(), rig.figure("lost_packets")), (50, 0.0));
    rig.expect(0.0, three_people, upright);
}

#[test]
fn a_window_with_missing_ends_that_starts_midway_gives_one_scan_a_turn() {
    let mut packets = capture(Sensor::default(), 6).split_off(70);
    packets.retain(|(_, bytes)| (4000..30_600).contains(&Packet::parse(bytes).unwrap().azimuth(0)));
    let rig = replay(&packets);
    let times: Vec<f64> = rig.scans().iter().map(|scan| (scan.0 * 1e3).round()).collect();
    assert_eq!(times, [85.0, 185.0, 285.0, 385.0, 485.0, 585.0]);
    assert!(rig.dropped().is_empty() && rig.figure("lost_packets") == 0.0);
    rig.expect(0.1, three_people, upright);
}

#[test]
fn a_stall_costs_whole_scans_and_is_reported() {
    let mut packets = capture(Sensor::default(), 10);
    packets.drain(4 * 180 + 60..7 * 180 + 130);
    let rig = replay(&packets);
    assert_eq!((rig.scans().len(), rig.dropped()), (6, vec!["incomplete_scans"; 2]));
    rig.expect(0.0, three_people, upright);
}

#[test]
fn each_drivers_message_gives_a_scan_at_once() {
    let packets = capture(Sensor::default(), 4).split_off(110);
    for (name, is_stamped) in TYPES.iter().flat_map(|name| [(name, true), (name, false)]) {
        let mut rig = Rig::new(settings(Mounting::Fixed));
        for (count, turn) in (1..).zip(packets.chunks_exact(180)) {
            let stamp = |time: f64| if is_stamped { host_time(time) } else { Stamp(0) };
            let mut packets: Vec<_> = turn.iter().map(|p| (stamp(p.0), p.1.as_slice())).collect();
            packets.push((Stamp(0), b"\x47\x74\x05\x00Laser id"));
            let message = Packets { header: Header::new(host_time(turn[0].0), "/hesai"), packets };
            rig.send(name, &message.encode(name), turn[179].0);
            assert_eq!(rig.scans().len(), count, "{name}");
            assert!((rig.scans()[count - 1].0 - turn[179].0).abs() < 1e-3, "{name}");
        }
        rig.expect(0.0, three_people, upright);
        let frame = if name.starts_with("hesai_lidar/") { "lidar" } else { "hesai" };
        assert_eq!((rig.outbox.detections[0].frame.as_str(), rig.dropped().len()), (frame, 0));
    }
}

#[test]
#[ignore = "needs the recordings"]
fn the_real_bag_passes_with_nothing_rejected() {
    let path = people_tracker_testing::data("lidar/nebula_bag");
    let mut rig = Rig::new(settings(Mounting::Fixed));
    let each = |record: crate::formats::bag::Record<'_>| {
        rig.send(record.type_name, record.bytes, 0.0);
        Ok::<_, ()>(std::ops::ControlFlow::Continue(()))
    };
    crate::formats::bag::Bag::open(&path).unwrap().read(|_| true, each).unwrap();
    assert_eq!((rig.figure("packets"), rig.figure("lost_packets")), (1439.0, 0.0));
    assert_eq!(rig.dropped(), [""; 0]);
    // The sensor is on a desk, and sees hardly any floor. The cloud shows two bodies, and a head.
    assert!(rig.scans().iter().all(|scan| (2..=3).contains(&scan.1.len())));
    assert!((rig.figure("sensor_height") - 1.2).abs() < 0.2);
}
