//! From a driver's messages or a sensor's datagrams to turns, with an account of what was dropped.

use crate::engine::{DATAGRAM, Message, Outbox, Problem};
use crate::geometry::Stamp;
use crate::lidar::{Assembler, Clock, Packet, PacketError, Timestamps};
use crate::messages::packets::Packets;

/// Calls `take` with each point packet in a message and the host's time for it. Returns the frame
/// that the message names, which may be empty.
pub(crate) fn unpack(
    message: &Message<'_>,
    outbox: &mut Outbox,
    mut take: impl FnMut(Packet, Stamp),
) -> String {
    if message.type_name == DATAGRAM {
        if let Some(packet) = parse(message.bytes, outbox) {
            take(packet, message.received);
        }
        return String::new();
    }
    let Packets { header, packets } = match Packets::decode(message.type_name, message.bytes) {
        Ok(packets) => packets,
        Err(error) => {
            outbox.problems.push(Problem::BadLidarMessage { cause: error.to_string() });
            return String::new();
        }
    };
    let are_stamped = packets.windows(2).any(|pair| pair[0].0 != pair[1].0);
    for (index, &(stamp, bytes)) in packets.iter().enumerate() {
        let Some(packet) = parse(bytes, outbox) else { continue };
        // One stamp for the whole message is its first packet's; its arrival follows the last.
        let start = [stamp, header.stamp.into()].into_iter().find(|&stamp| stamp != Stamp(0));
        let stamp = match start {
            _ if are_stamped && stamp != Stamp(0) => stamp,
            Some(start) => start.plus(index as f64 * packet.duration()),
            None => message
                .received
                .plus((index as f64 + 1.0 - packets.len() as f64) * packet.duration()),
        };
        take(packet, stamp);
    }
    header.frame_id
}

fn parse(bytes: &[u8], outbox: &mut Outbox) -> Option<Packet> {
    let error = match Packet::parse(bytes) {
        Ok(packet) => return Some(packet),
        Err(PacketError::Auxiliary) => return None,
        Err(error) => error,
    };
    let start: Vec<String> = bytes.iter().take(8).map(|byte| format!("{byte:02x}")).collect();
    outbox.problems.push(Problem::BadPacket {
        length: bytes.len(),
        start: start.join(" "),
        cause: error.to_string(),
    });
    None
}

/// A Pandar40P's stream.
#[derive(Debug)]
pub(crate) struct PacketSource {
    timestamps: Timestamps,
    clock: Clock,
    pub assembler: Assembler,
    packets: u64,
    /// Of the last packet: the seconds by which the sensor's clock is ahead of the host's.
    offset: f64,
    rpm: u16,
    is_overheating: bool,
    arrived: Vec<(Packet, Stamp)>,
}

impl PacketSource {
    pub(crate) fn new(timestamps: Timestamps) -> Self {
        Self {
            timestamps,
            clock: Clock::new(timestamps),
            assembler: Assembler::default(),
            packets: 0,
            offset: 0.0,
            rpm: 0,
            is_overheating: false,
            arrived: Vec::new(),
        }
    }

    /// Returns the frame that the message names.
    pub(crate) fn take(&mut self, message: &Message<'_>, outbox: &mut Outbox) -> String {
        let before = self.assembler.faults;
        let was_stuck = self.clock.is_stuck();
        let was_overheating = self.is_overheating;
        let frame = unpack(message, outbox, |packet, host| {
            self.packets += 1;
            self.offset = packet.time().since(message.received);
            self.rpm = packet.rpm();
            self.is_overheating = packet.is_overheating();
            let stamp = self.clock.stamp(packet.time(), host);
            self.arrived.push((packet, stamp));
        });
        self.assembler.take(self.arrived.drain(..));

        let after = self.assembler.faults;
        let problems = &mut outbox.problems;
        problems.extend((before.late..after.late).map(|_| Problem::LatePacket));
        problems.extend((before.foreign..after.foreign).map(|_| Problem::ForeignPacket));
        problems.extend((before.incomplete..after.incomplete).map(|_| Problem::IncompleteScan));
        if self.clock.is_stuck() && !was_stuck {
            problems.push(Problem::SensorClockStopped);
        }
        if self.is_overheating && !was_overheating {
            problems.push(Problem::Overheating);
        }
        frame
    }

    pub(crate) fn figures(&self) -> [(&'static str, f64); 5] {
        [
            ("packets", self.packets as f64),
            ("lost_packets", self.assembler.faults.lost as f64),
            ("reordered_packets", self.assembler.faults.reordered as f64),
            ("rpm", self.rpm.into()),
            ("sensor_clock_offset", self.offset),
        ]
    }

    pub(crate) fn restart(&mut self) {
        self.clock = Clock::new(self.timestamps);
        self.assembler.restart();
    }
}
