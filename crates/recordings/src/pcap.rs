//! UDP datagrams in pcap and pcapng captures.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use etherparse::{LaxSlicedPacket, PacketBuilder, TransportSlice};
use pcap_parser::traits::{PcapNGPacketBlock, PcapReaderIterator};
use pcap_parser::{Block, PcapBlockOwned, PcapError};

use super::{AtPath, FileError, OutFile};
use people_tracker_core::geometry::Stamp;

/// No record may be larger than this. Capture programs stop at 256 KiB.
const BUFFER_BYTES: usize = 1 << 19;
const MAX_INTERFACES: usize = 4096;
const NANOSECOND_MAGIC: u32 = 0xA1B2_3C4D;
const ETHERNET: i32 = 1;

/// Where the sensor sends its points unless it is told otherwise.
const SENSOR_PORT: u16 = 2368;

/// Whether a file starts as a pcap or a pcapng does.
pub fn is_capture(path: &Path) -> bool {
    let mut magic = [0; 4];
    let known = [0xA1B2_C3D4, NANOSECOND_MAGIC, 0xA1B2_CD34, 0x0A0D_0D0A];
    File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && [u32::from_le_bytes(magic), u32::from_be_bytes(magic)].iter().any(|m| known.contains(m))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datagram<'a> {
    pub captured: Stamp,
    /// The port that it was sent to.
    pub port: u16,
    pub payload: &'a [u8],
}

#[derive(Clone, Copy)]
struct Interface {
    link_type: i32,
    ticks_per_second: u64,
    offset_seconds: i64,
}

/// Streams the UDP datagrams of a capture, and passes over all other traffic.
pub struct Reader {
    path: PathBuf,
    blocks: Box<dyn PcapReaderIterator + Send>,
    interfaces: Vec<Interface>,
    captured: Stamp,
    payload: Vec<u8>,
    /// Whether the file ended within a record, as it does when the capture was killed.
    pub is_cut_short: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, FileError> {
        Self::new(path, File::open(path).at(path)?)
    }

    /// `path` only names the input in errors.
    pub fn new(path: &Path, input: impl Read + Send + 'static) -> Result<Self, FileError> {
        let blocks = pcap_parser::create_reader(BUFFER_BYTES, input);
        Ok(Self {
            path: path.into(),
            blocks: blocks.map_err(|_| "not a pcap or pcapng capture").at(path)?,
            interfaces: Vec::new(),
            captured: Stamp(0),
            payload: Vec::new(),
            is_cut_short: false,
        })
    }

    /// How many bytes have been read.
    pub fn position(&self) -> usize {
        self.blocks.consumed()
    }

    /// The next datagram, or `None` at the end.
    pub fn read(&mut self) -> Result<Option<Datagram<'_>>, FileError> {
        loop {
            let place = self.blocks.consumed();
            let (length, block) = match self.blocks.next() {
                Ok(next) => next,
                Err(PcapError::Eof) => return Ok(None),
                Err(PcapError::UnexpectedEof) => {
                    self.is_cut_short = !self.blocks.data().is_empty();
                    return Ok(None);
                }
                Err(PcapError::Incomplete(_)) => {
                    let is_full = self.blocks.data().len() >= BUFFER_BYTES;
                    if is_full || self.blocks.refill().is_err() {
                        return Err(FileError::new(
                            &self.path,
                            format!("unreadable at byte {place}"),
                        ));
                    }
                    continue;
                }
                Err(_) => {
                    let cause = format!("the record at byte {place} is damaged");
                    return Err(FileError::new(&self.path, cause));
                }
            };
            let mut port = None;
            if let Some((interface, ticks, frame)) = frame_of(&block, &mut self.interfaces) {
                if let Some(ticks) = ticks {
                    let nanos = i128::from(ticks) * 1_000_000_000;
                    let nanos = nanos / i128::from(interface.ticks_per_second)
                        + i128::from(interface.offset_seconds) * 1_000_000_000;
                    self.captured = Stamp(nanos.clamp(0, i64::MAX.into()) as i64);
                }
                port = udp(interface.link_type, frame).map(|(port, payload)| {
                    self.payload.clear();
                    self.payload.extend_from_slice(payload);
                    port
                });
            }
            self.blocks.consume_noshift(length);
            if let Some(port) = port {
                return Ok(Some(Datagram {
                    captured: self.captured,
                    port,
                    payload: &self.payload,
                }));
            }
        }
    }
}

/// A record's interface, time and bytes. A block that describes an interface is noted instead.
fn frame_of<'a>(
    block: &'a PcapBlockOwned<'_>,
    interfaces: &mut Vec<Interface>,
) -> Option<(Interface, Option<u64>, &'a [u8])> {
    match block {
        PcapBlockOwned::Legacy(record) => {
            let interface = *interfaces.first()?;
            let ticks = u64::from(record.ts_sec) * interface.ticks_per_second;
            return Some((interface, Some(ticks + u64::from(record.ts_usec)), record.data));
        }
        PcapBlockOwned::NG(Block::EnhancedPacket(record)) => {
            let ticks = u64::from(record.ts_high) << 32 | u64::from(record.ts_low);
            let interface = *interfaces.get(record.if_id as usize)?;
            return Some((interface, Some(ticks), record.packet_data()));
        }
        PcapBlockOwned::NG(Block::SimplePacket(record)) => {
            return Some((*interfaces.first()?, None, record.packet_data()));
        }
        PcapBlockOwned::LegacyHeader(header) => interfaces.push(Interface {
            link_type: header.network.0 & 0xFFFF,
            ticks_per_second: 10u64.pow(if header.is_nanosecond_precision() { 9 } else { 6 }),
            offset_seconds: 0,
        }),
        PcapBlockOwned::NG(Block::SectionHeader(_)) => interfaces.clear(),
        PcapBlockOwned::NG(Block::InterfaceDescription(about))
            if interfaces.len() < MAX_INTERFACES =>
        {
            let base: u64 = if about.if_tsresol < 0x80 { 10 } else { 2 };
            interfaces.push(Interface {
                link_type: about.linktype.0,
                ticks_per_second: base.saturating_pow((about.if_tsresol & 0x7F).into()),
                offset_seconds: about.if_tsoffset,
            });
        }
        PcapBlockOwned::NG(_) => {}
    }
    None
}

/// The destination port and as much of the payload as was captured.
fn udp(link_type: i32, frame: &[u8]) -> Option<(u16, &[u8])> {
    let typed = |type_at: usize, start: usize| {
        let ether_type = u16::from_be_bytes(*frame.get(type_at..)?.first_chunk()?);
        Some(LaxSlicedPacket::from_ether_type(ether_type.into(), frame.get(start..)?))
    };
    let packet = match link_type {
        ETHERNET => typed(12, 14)?,
        // The two forms of Linux's `any` device, BSD's loopback, and bare IP.
        113 => typed(14, 16)?,
        276 => typed(0, 20)?,
        0 | 108 => LaxSlicedPacket::from_ip(frame.get(4..)?).ok()?,
        12 | 101 | 228 | 229 => LaxSlicedPacket::from_ip(frame).ok()?,
        _ => return None,
    };
    let TransportSlice::Udp(udp) = packet.transport? else { return None };
    Some((udp.destination_port(), udp.payload()))
}

/// Writes a pcap of datagrams as a sensor with its factory settings broadcasts them.
pub struct Writer(OutFile);

impl Writer {
    pub fn create(path: &Path) -> Result<Self, FileError> {
        Self::new(OutFile::create(path)?)
    }

    pub fn new(mut file: OutFile) -> Result<Self, FileError> {
        let header = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, ETHERNET as u32];
        file.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self(file))
    }

    /// `payload` must fit in one Ethernet frame. The stamp is cut to whole microseconds.
    pub fn write(&mut self, captured: Stamp, payload: &[u8]) -> Result<(), FileError> {
        let headers = PacketBuilder::ethernet2([2, 0, 0, 0, 0, 1], [0xFF; 6])
            .ipv4([192, 168, 1, 201], [255; 4], 64)
            .udp(10_000, SENSOR_PORT);
        let micros = captured.0.max(0) / 1000;
        let length = headers.size(payload.len()) as u32;
        let head = [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, length, length];
        let mut record = head.map(u32::to_le_bytes).concat();
        headers.write(&mut record, payload).expect("a LiDAR's packet fits in a datagram");
        self.0.write_all(&record)
    }

    pub fn flush(&mut self) -> Result<(), FileError> {
        self.0.flush()
    }

    pub fn finish(self) -> Result<(), FileError> {
        self.0.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn capture(count: i64) -> Vec<u8> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = Writer::create(file.path()).unwrap();
        for i in 0..count {
            writer.write(Stamp(i * 7_001_000), &[i as u8; 1262]).unwrap();
        }
        writer.finish().unwrap();
        assert!(is_capture(file.path()));
        std::fs::read(file.path()).unwrap()
    }

    fn read(bytes: Vec<u8>) -> Result<(Vec<(Stamp, u8)>, bool), FileError> {
        let mut reader = Reader::new(Path::new("test.pcap"), std::io::Cursor::new(bytes))?;
        let mut found = Vec::new();
        while let Some(datagram) = reader.read()? {
            found.push((datagram.captured, datagram.payload.last().copied().unwrap_or(0)));
        }
        Ok((found, reader.is_cut_short))
    }

    #[test]
    fn reads_back_a_capture_larger_than_its_buffer_even_if_cut_short() {
        let expected: Vec<_> = (0..1000).map(|i| (Stamp(i * 7_001_000), i as u8)).collect();
        let mut bytes = capture(1000);
        assert_eq!(read(bytes.clone()).unwrap(), (expected.clone(), false));
        bytes.truncate(bytes.len() - 100);
        assert_eq!(read(bytes).unwrap(), (expected[..999].to_vec(), true));
        assert!(read(b"time,x,y\n".to_vec()).unwrap_err().to_string().contains("not a pcap"));
    }

    #[test]
    fn finds_udp_under_each_link_layer() {
        let frame = capture(1)[40..].to_vec();
        let macs = &frame[..12];
        let ip = &frame[14..];
        let ipv6 = [&[0x60, 0, 0, 0, 0x04, 0xF6, 17][..], &[0; 33], &ip[20..]].concat();
        for (link_type, frame) in [
            (ETHERNET, [macs, &[0x81, 0, 0, 5, 8, 0], ip, &[9; 4]].concat()),
            (ETHERNET, [macs, &[0x86, 0xDD], &ipv6].concat()),
            (113, [&[0; 14][..], &[8, 0], ip].concat()),
            (276, [&[8, 0][..], &[0; 18], ip].concat()),
            (0, [&[2, 0, 0, 0], ip].concat()),
            (101, ip.to_vec()),
        ] {
            assert_eq!(udp(link_type, &frame), Some((2368, [0; 1262].as_slice())), "{link_type}");
        }
        assert_eq!(udp(ETHERNET, &[macs, &[8, 6], ip].concat()), None);
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(300))]
        #[test]
        fn damage_after_a_record_never_loses_it(at in 1344..1420usize, byte: u8) {
            let mut bytes = capture(3);
            bytes[at] = byte;
            let mut reader = Reader::new(Path::new("x"), std::io::Cursor::new(bytes)).unwrap();
            prop_assert_eq!(reader.read().unwrap().unwrap().payload, &[0; 1262]);
            while let Ok(Some(_)) = reader.read() {}
        }
    }
}
