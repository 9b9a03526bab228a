//! The Pandar40P's point packet: ten blocks of forty ranges, then a tail with speed, time and mode.

use time::{Date, UtcDateTime};

use people_tracker_core::geometry::Stamp;

pub const CHANNELS: usize = 40;
pub const BLOCKS: usize = 10;
/// A packet's size without the optional sequence number.
pub(crate) const PACKET_BYTES: usize = 1262;
/// Metres in one unit of distance.
pub const DISTANCE_UNIT: f32 = 0.004;
/// Units of azimuth in one turn.
pub const TURN: i64 = 36_000;
/// Seconds between firings, at any speed.
pub(crate) const FIRING_PERIOD: f64 = 55.56e-6;

/// Seconds from the last firing to the packet's stamp.
const LAST_FIRING_LEAD: f64 = 28.58e-6;
const BLOCK_BYTES: usize = 124;
const MARKER: [u8; 2] = [0xFF, 0xEE];
const OVERHEATING: usize = 1245;
const RPM: usize = 1248;
const MICROSECONDS: usize = 1250;
const MODE: usize = 1254;
const FACTORY: usize = 1255;
const DATE: usize = 1256;

/// Which echoes the sensor reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReturnMode {
    Strongest = 0x37,
    Last = 0x38,
    /// Blocks come in pairs: the last echo, then the strongest or the second strongest.
    Dual = 0x39,
}

impl ReturnMode {
    pub fn blocks_per_firing(self) -> usize {
        if self == Self::Dual { 2 } else { 1 }
    }
}

/// Why some bytes are not a point packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PacketError {
    /// The sensor's GPS packet, or the angle table that one driver appends to each scan.
    #[error("it holds no points")]
    Auxiliary,
    #[error("that is the size of the older Pandar40's, and a Pandar40P's has 1262 or 1266")]
    OlderModel,
    #[error("a Pandar40P's has 1262 or 1266")]
    Size,
    #[error("a block does not start with ff ee")]
    Marker,
    #[error("its azimuths do not follow each other")]
    Azimuth,
    #[error("its return mode is unknown")]
    Mode,
}

/// One checked packet.
#[derive(Clone, Debug)]
pub struct Packet {
    bytes: [u8; PACKET_BYTES],
    pub sequence: Option<u32>,
}

impl Packet {
    pub fn parse(bytes: &[u8]) -> Result<Self, PacketError> {
        let (body, sequence) = match (bytes.split_first_chunk(), bytes) {
            (Some((body, [])), _) => (body, None),
            (Some((body, &[a, b, c, d])), _) => (body, Some(u32::from_le_bytes([a, b, c, d]))),
            (_, [0x47, 0x74, 0x05, 0x00, ..]) => return Err(PacketError::Auxiliary),
            (_, [0xFF, 0xEE, ..]) if bytes.len() == 512 => return Err(PacketError::Auxiliary),
            (_, [0xFF, 0xEE, ..]) if bytes.len() == 1256 => return Err(PacketError::OlderModel),
            _ => return Err(PacketError::Size),
        };
        let packet = Self { bytes: *body, sequence };
        if (0..BLOCKS).any(|block| body[block * BLOCK_BYTES..][..2] != MARKER) {
            return Err(PacketError::Marker);
        }
        // The edge of an azimuth window can make one jump; a damaged azimuth makes two.
        let step = |block| (packet.azimuth(block) - packet.azimuth(block - 1)).rem_euclid(TURN);
        let jumps = (1..BLOCKS).filter(|&block| step(block) > 200).count();
        if jumps > 1 || (0..BLOCKS).any(|block| packet.azimuth(block) >= TURN) {
            return Err(PacketError::Azimuth);
        }
        if !(0x37..=0x39).contains(&body[MODE]) {
            return Err(PacketError::Mode);
        }
        Ok(packet)
    }

    /// A packet without returns, whose last firing ends at `time`.
    pub fn blank(mode: ReturnMode, rpm: u16, time: Stamp) -> Self {
        let mut bytes = [0; PACKET_BYTES];
        for block in 0..BLOCKS {
            bytes[block * BLOCK_BYTES..][..2].copy_from_slice(&MARKER);
        }
        let time = UtcDateTime::UNIX_EPOCH + time::Duration::nanoseconds(time.0);
        bytes[RPM..][..2].copy_from_slice(&rpm.to_le_bytes());
        bytes[MICROSECONDS..][..4].copy_from_slice(&time.microsecond().to_le_bytes());
        (bytes[MODE], bytes[FACTORY]) = (mode as u8, 0x42);
        let ((year, month, day), (hour, minute, second)) = (time.to_calendar_date(), time.as_hms());
        bytes[DATE..].copy_from_slice(&[
            (year % 100) as u8,
            month.into(),
            day,
            hour,
            minute,
            second,
        ]);
        Self { bytes, sequence: None }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.bytes.to_vec();
        bytes.extend(self.sequence.into_iter().flat_map(u32::to_le_bytes));
        bytes
    }

    fn word(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.bytes[at], self.bytes[at + 1]])
    }

    /// In hundredths of a degree, clockwise from +y.
    pub fn azimuth(&self, block: usize) -> i64 {
        self.word(block * BLOCK_BYTES + 2).into()
    }

    pub fn set_azimuth(&mut self, block: usize, azimuth: u16) {
        self.bytes[block * BLOCK_BYTES + 2..][..2].copy_from_slice(&azimuth.to_le_bytes());
    }

    /// Each channel's distance (two bytes, 0 for no return) and reflectivity.
    pub fn returns(&self, block: usize) -> &[[u8; 3]] {
        self.bytes[block * BLOCK_BYTES + 4..][..3 * CHANNELS].as_chunks().0
    }

    pub fn returns_mut(&mut self, block: usize) -> &mut [[u8; 3]] {
        self.bytes[block * BLOCK_BYTES + 4..][..3 * CHANNELS].as_chunks_mut().0
    }

    pub fn mode(&self) -> ReturnMode {
        match self.bytes[MODE] {
            0x37 => ReturnMode::Strongest,
            0x38 => ReturnMode::Last,
            _ => ReturnMode::Dual,
        }
    }

    /// The measured speed, or the usual one if the packet's is absurd.
    pub fn rpm(&self) -> u16 {
        Some(self.word(RPM)).filter(|rpm| (200..=1500).contains(rpm)).unwrap_or(600)
    }

    /// Units of azimuth a second.
    pub(crate) fn spin(&self) -> f64 {
        f64::from(self.rpm()) * TURN as f64 / 60.0
    }

    /// Whether the sensor is about to shut down from heat.
    pub fn is_overheating(&self) -> bool {
        self.bytes[OVERHEATING] == 1
    }

    /// Seconds that the packet's firings take.
    pub fn duration(&self) -> f64 {
        (BLOCKS / self.mode().blocks_per_firing()) as f64 * FIRING_PERIOD
    }

    /// Seconds from the packet's stamp to a block's firing; always negative.
    pub(crate) fn block_time(&self, block: usize) -> f64 {
        let later_firings = (BLOCKS - 1 - block) / self.mode().blocks_per_firing();
        -LAST_FIRING_LEAD - FIRING_PERIOD * later_firings as f64
    }

    /// The sensor's own clock. A date that cannot be counts as 1970, so that the microseconds
    /// still order the packets within a second.
    pub fn time(&self) -> Stamp {
        let [year, month, day, hour, minute, second] =
            std::array::from_fn(|part| self.bytes[DATE + part]);
        let year = i32::from(year) + if year >= 70 { 1900 } else { 2000 };
        let date = month.try_into().and_then(|month| Date::from_calendar_date(year, month, day));
        let midnight = date.map_or(0, |date| date.midnight().as_utc().unix_timestamp());
        let seconds =
            midnight + (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
        let micros =
            i64::from(self.word(MICROSECONDS)) + (i64::from(self.word(MICROSECONDS + 2)) << 16);
        Stamp(seconds * 1_000_000_000 + micros * 1000)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn names_what_is_wrong_with_a_packet() {
        let good = Packet::blank(ReturnMode::Last, 600, Stamp(0)).to_bytes();
        let with = |at: usize, byte| {
            let mut bytes = good.clone();
            bytes[at] = byte;
            Packet::parse(&bytes).err()
        };
        assert_eq!(with(1240, 0x55), None, "the reserved bytes carry live data");
        assert_eq!(with(3 * BLOCK_BYTES, 0), Some(PacketError::Marker));
        assert_eq!(with(4 * BLOCK_BYTES + 3, 40), Some(PacketError::Azimuth));
        assert_eq!(with(3, 200), Some(PacketError::Azimuth));
        assert_eq!(with(MODE, 0), Some(PacketError::Mode));
        assert_eq!(Packet::parse(&good[..512]).err(), Some(PacketError::Auxiliary));
        assert_eq!(Packet::parse(&good[..1256]).err(), Some(PacketError::OlderModel));
        assert_eq!(Packet::parse(&[]).err(), Some(PacketError::Size));
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(300))]
        #[test]
        fn time_and_sequence_survive_encoding(
            micros in 0..3_000_000_000_000_000i64,
            sequence: Option<u32>,
        ) {
            let mut packet = Packet::blank(ReturnMode::Dual, 1200, Stamp(micros * 1000));
            packet.sequence = sequence;
            let read = Packet::parse(&packet.to_bytes()).unwrap();
            prop_assert_eq!((read.time(), read.sequence), (Stamp(micros * 1000), sequence));
        }
    }
}
