//! The messages in which four drivers publish a LiDAR's raw packets.

use super::cdr::DecodeError;
use super::common::Header;
use super::cursor::Cursor;
use crate::geometry::Stamp;

pub(crate) const PANDAR_SCAN: &str = "pandar_msgs/msg/PandarScan";
const NEBULA_PACKETS: &str = "nebula_msgs/msg/NebulaPackets";
const UDP_FRAME: &str = "hesai_ros_driver/msg/UdpFrame";
const HESAI_SCAN: &str = "hesai_lidar/msg/PandarScan";
pub(crate) const TYPES: &[&str] = &[PANDAR_SCAN, NEBULA_PACKETS, UDP_FRAME, HESAI_SCAN];

/// The room that a `pandar_msgs/PandarPacket` has for its bytes.
const FIXED_BYTES: usize = 1500;
/// More than five seconds of the densest stream.
const MAX_PACKETS: u32 = 20_000;

/// What any of the four messages holds.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Packets<'a> {
    /// Empty where the type has none.
    pub header: Header,
    pub packets: Vec<(Stamp, &'a [u8])>,
}

impl<'a> Packets<'a> {
    pub(crate) fn decode(type_name: &str, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let read = |has_header: bool| {
            let mut cursor = Cursor::new(bytes)?;
            let header = if has_header { cursor.header()? } else { Header::default() };
            let count = cursor.u32()?;
            if count > MAX_PACKETS {
                return Err(DecodeError(format!("it has more than {MAX_PACKETS} packets")));
            }
            let mut packets = Vec::new();
            for _ in 0..count {
                let stamp = cursor.time()?.into();
                let fixed = type_name == PANDAR_SCAN;
                let data = if fixed { cursor.bytes(FIXED_BYTES)? } else { cursor.sequence()? };
                let size = if type_name == NEBULA_PACKETS { u32::MAX } else { cursor.u32()? };
                packets.push((stamp, &data[..data.len().min(size as usize)]));
            }
            if matches!(type_name, UDP_FRAME | HESAI_SCAN) && !cursor.is_at_end() {
                return Err(DecodeError("it is longer than its packets".into()));
            }
            Ok(Self { header, packets })
        };
        match type_name {
            PANDAR_SCAN | NEBULA_PACKETS => read(true),
            // Its ROS 1 driver has a header, and its ROS 2 driver has none.
            HESAI_SCAN => read(false).or_else(|error| read(true).map_err(|_| error)),
            // The driver gained the header in version 2.0.5, and kept the type's name.
            UDP_FRAME => read(true).or_else(|error| {
                read(false).ok().filter(|old| !old.packets.is_empty()).ok_or(error)
            }),
            _ => Err(DecodeError(format!("{type_name} is not a type that holds packets"))),
        }
    }

    /// Serialises as one of [`TYPES`].
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn encode(&self, type_name: &str) -> Vec<u8> {
        let mut bytes = match type_name {
            HESAI_SCAN => super::cdr::encode(&()),
            _ => super::cdr::encode(&self.header),
        };
        let put = |bytes: &mut Vec<u8>, number: u32| {
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            bytes.extend(number.to_le_bytes());
        };
        put(&mut bytes, self.packets.len() as u32);
        for &(stamp, data) in &self.packets {
            let time = super::common::Time::from(stamp);
            put(&mut bytes, time.sec as u32);
            put(&mut bytes, time.nanosec);
            if type_name == PANDAR_SCAN {
                let end = bytes.len() + FIXED_BYTES;
                bytes.extend(data);
                bytes.resize(end, 0);
            } else {
                put(&mut bytes, data.len() as u32);
                bytes.extend(data);
            }
            if type_name != NEBULA_PACKETS {
                put(&mut bytes, data.len() as u32);
            }
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_gives_back_its_packets_and_refuses_a_cut_message() {
        let packets = vec![(Stamp(5_000_000_001), [7; 1262].as_slice()), (Stamp(6), &[1, 2, 3])];
        let message = Packets { header: Header::new(Stamp(9), "hesai"), packets };
        for name in TYPES {
            let bytes = message.encode(name);
            assert_eq!(Packets::decode(name, &bytes).unwrap().packets, message.packets);
            assert!((0..bytes.len()).all(|end| Packets::decode(name, &bytes[..end]).is_err()));
        }
        let headless = message.encode(HESAI_SCAN);
        assert_eq!(Packets::decode(UDP_FRAME, &headless).unwrap().packets, message.packets);
    }
}
