//! From a stream of packets to whole turns, whatever was lost, repeated or reordered on the way.

use std::collections::VecDeque;

use super::decoder::Decoder;
use super::packet::{BLOCKS, CHANNELS, Packet, ReturnMode, TURN};
use super::scan::{Point, Scan};
use people_tracker_core::geometry::Stamp;

/// A packet is placed by this block's azimuth, which its neighbours on both sides vouch for.
const ANCHOR: usize = 4;
const DEGREE: i64 = TURN / 360;
/// Without a running clock, an azimuth up to this far back is late, rather than most of a turn on.
const MAX_LATENESS: i64 = 20 * DEGREE;
/// After this many packets in a row that do not fit the stream, it is the stream that has changed.
const MAX_STRAYS: usize = 8;
/// Nearly three times what a turn holds at 600 rpm with two returns.
const MAX_PACKETS: usize = 1024;
/// A turn with less than this share of the usual packets is dropped whole.
const MIN_SHARE: f64 = 0.6;

#[derive(Clone, Debug)]
pub struct Stamped {
    pub packet: Packet,
    pub stamp: Stamp,
    /// The azimuth, counted on through every turn.
    phase: i64,
}

/// The packets of one turn, in order. There is at least one.
#[derive(Clone, Debug)]
pub struct Turn {
    pub packets: Vec<Stamped>,
}

impl Turn {
    /// Fills `scan`. Times within it come from the azimuths, so the network's jitter is not in them.
    pub fn decode(&self, decoder: &Decoder, scan: &mut Scan) {
        let last = &self.packets[self.packets.len() - 1];
        let spin = self.packets[self.packets.len() / 2].packet.spin();
        let time = |stamped: &Stamped| (stamped.phase - last.phase) as f64 / spin;
        let mut ends: Vec<Stamp> = self.packets.iter().map(|p| p.stamp.plus(-time(p))).collect();
        let median = *ends.select_nth_unstable(self.packets.len() / 2).1;
        scan.stamp = if median.since(last.stamp) < 0.2 { median.min(last.stamp) } else { median };
        decoder.begin(scan);
        for (index, stamped) in self.packets.iter().enumerate() {
            decoder.add(&stamped.packet, index, 0..BLOCKS, time(stamped), scan);
        }
    }

    /// The packets again, with no returns but those of some points that were decoded from them.
    pub fn encode_only<'a>(
        &self,
        points: impl Iterator<Item = &'a Point>,
    ) -> Vec<(Stamp, Vec<u8>)> {
        let mut is_kept = vec![[[false; CHANNELS]; BLOCKS]; self.packets.len()];
        let slots = is_kept.as_flattened_mut().as_flattened_mut();
        points.for_each(|point| slots[point.source as usize] = true);
        let encode = |(stamped, is_kept): (&Stamped, [[bool; CHANNELS]; BLOCKS])| {
            let (original, mut packet) = (&stamped.packet, stamped.packet.clone());
            for block in 0..BLOCKS {
                // Of two equal echoes only the second became a point, which stands for both.
                let twin = if original.mode() == ReturnMode::Dual { block | 1 } else { block };
                for (channel, echo) in packet.returns_mut(block).iter_mut().enumerate() {
                    let is_twin =
                        is_kept[twin][channel] && echo[..2] == original.returns(twin)[channel][..2];
                    *echo = if is_kept[block][channel] || is_twin { *echo } else { [0; 3] };
                }
            }
            (stamped.stamp, packet.to_bytes())
        };
        self.packets.iter().zip(is_kept).map(encode).collect()
    }
}

/// What has gone wrong with the stream so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    pub lost: u64,
    /// Packets that came after later ones, and were put back in their place.
    pub reordered: u64,
    /// Packets that came twice, or after their turn was over.
    pub late: u64,
    /// Packets whose azimuth and time fit no turn of this sensor.
    pub foreign: u64,
    /// Turns that were dropped because too little of them arrived.
    pub incomplete: u64,
}

/// The packet that is farthest on.
#[derive(Clone, Copy, Debug)]
struct Front {
    phase: i64,
    time: Stamp,
    stamp: Stamp,
}

#[derive(Debug, Default)]
pub struct Assembler {
    pending: Vec<Stamped>,
    front: Option<Front>,
    /// The phase up to which turns are over.
    done: Option<i64>,
    /// Rises while the sensor's clock agrees with its azimuth, and falls while it does not.
    trust: u8,
    strays: Vec<(Packet, Stamp)>,
    /// The phase and sequence number of the last turn's last packet, and the gaps in that turn.
    tail: Option<(i64, Option<u32>)>,
    gaps: Option<Vec<(i64, i64)>>,
    /// The number of packets in each of the last few turns.
    sizes: VecDeque<usize>,
    /// The azimuth at which the last message began.
    message_start: Option<i64>,
    pub faults: Faults,
    /// Finished turns, oldest first, for the caller to take.
    pub turns: VecDeque<Turn>,
}

/// The same angle, within half a turn of zero.
fn nearest(angle: i64) -> i64 {
    (angle + TURN / 2).rem_euclid(TURN) - TURN / 2
}

impl Assembler {
    /// Takes the packets of one message. Drivers send a turn in each, cut wherever they are set to
    /// cut it; such a message is a scan at once. Any other stream is cut at azimuth zero.
    pub fn take(&mut self, packets: impl ExactSizeIterator<Item = (Packet, Stamp)>) {
        if packets.len() < 4 {
            return packets.for_each(|(packet, stamp)| self.place(packet, stamp, true));
        }
        let packets: Vec<_> = packets.collect();
        let azimuths = || packets.iter().map(|(packet, _)| packet.azimuth(ANCHOR));
        let steps = azimuths().zip(azimuths().skip(1)).map(|(from, to)| to - from);
        let span: i64 =
            steps.map(|step| (step + MAX_LATENESS).rem_euclid(TURN) - MAX_LATENESS).sum();
        let start = packets[0].0.azimuth(ANCHOR);
        let previous = self.message_start.replace(start);
        let again = previous.is_some_and(|previous| nearest(start - previous).abs() < 10 * DEGREE);
        let least = if again { MAX_LATENESS } else { 345 * DEGREE };
        let is_turn = (least..375 * DEGREE).contains(&span);
        if is_turn {
            self.flush();
        }
        for (packet, stamp) in packets {
            self.place(packet, stamp, !is_turn);
        }
        if is_turn {
            self.flush();
        }
    }

    fn place(&mut self, packet: Packet, stamp: Stamp, cut: bool) {
        let Some(front) = self.front else {
            return self.insert(packet.azimuth(ANCHOR), packet, stamp, cut);
        };
        let ahead = (packet.azimuth(ANCHOR) - front.phase).rem_euclid(TURN);
        let elapsed = packet.time().since(front.time);
        let expected = (elapsed.clamp(-10.0, 10.0) * packet.spin()) as i64;
        let error = nearest(ahead - expected);
        let agrees = elapsed != 0.0 && (-0.3..2.0).contains(&elapsed);
        let agrees = agrees && error.abs() < DEGREE + expected.abs() / 20;
        if !agrees && self.trust >= 4 && nearest(ahead).abs() > 3 * DEGREE {
            self.strays.push((packet, stamp));
            if self.strays.len() >= MAX_STRAYS {
                self.trust = 0;
                for (packet, stamp) in std::mem::take(&mut self.strays) {
                    self.place(packet, stamp, cut);
                }
            }
            return;
        }
        self.faults.foreign += self.strays.len() as u64;
        self.strays.clear();
        self.trust = if agrees { (self.trust + 1).min(16) } else { self.trust.saturating_sub(1) };
        let step = if agrees {
            expected + error
        } else if stamp.since(front.stamp).abs() > 0.15 && ahead > 3 * DEGREE {
            // The stream has paused, so this belongs to another turn wherever it points.
            ahead + TURN
        } else {
            (ahead + MAX_LATENESS).rem_euclid(TURN) - MAX_LATENESS
        };
        self.insert(front.phase + step, packet, stamp, cut);
    }

    fn insert(&mut self, phase: i64, packet: Packet, stamp: Stamp, cut: bool) {
        // A turn ends with the packet that leaves no room for another, so a scan need not wait
        // for the next one.
        let width = (packet.duration() * packet.spin()) as i64;
        let (turn, is_last) = (phase.div_euclid(TURN), phase.rem_euclid(TURN) + width >= TURN);
        if self.front.is_none_or(|front| phase > front.phase) {
            let first = self.pending.first().map(|first| (first.phase + width).div_euclid(TURN));
            let is_over = first.is_some_and(|first| first < turn);
            if (cut && is_over) || self.pending.len() >= MAX_PACKETS {
                self.flush();
            }
            self.front = Some(Front { phase, time: packet.time(), stamp });
            self.pending.push(Stamped { packet, stamp, phase });
            if cut && is_last && first.is_some_and(|first| first <= turn) {
                self.flush();
            }
            return;
        }
        let is_open = self.done.is_none_or(|done| phase > done)
            && self.pending.len() < MAX_PACKETS
            && (!cut || self.front.is_some_and(|front| front.phase.div_euclid(TURN) == turn));
        match self.pending.binary_search_by_key(&phase, |stamped| stamped.phase) {
            Err(place) if is_open => {
                self.pending.insert(place, Stamped { packet, stamp, phase });
                self.faults.reordered += 1;
            }
            _ => self.faults.late += 1,
        }
    }

    fn flush(&mut self) {
        let Some(last) = self.pending.last() else { return };
        self.done = Some(last.phase);
        let room = Vec::with_capacity(self.pending.len() + 8);
        let packets = std::mem::replace(&mut self.pending, room);
        self.count_losses(&packets);
        let size = packets.len();
        if self.is_enough(size) {
            self.turns.push_back(Turn { packets });
        } else {
            self.faults.incomplete += 1;
        }
        self.sizes.push_front(size);
        self.sizes.truncate(5);
    }

    fn usual_size(&self) -> usize {
        let mut sizes = Vec::from(self.sizes.clone());
        sizes.sort_unstable();
        sizes.get(sizes.len() / 2).copied().unwrap_or(0)
    }

    fn is_enough(&self, packets: usize) -> bool {
        packets as f64 >= MIN_SHARE * self.usual_size() as f64
    }

    /// Sequence numbers tell losses exactly. Without them, a gap in azimuth is a loss unless the
    /// turn before had it too, as it has when the sensor is set to a window.
    fn count_losses(&mut self, packets: &[Stamped]) {
        let mut gaps = Vec::new();
        for Stamped { packet, phase, .. } in packets {
            let Some((before, number)) = self.tail.replace((*phase, packet.sequence)) else {
                continue;
            };
            if let Some((number, next)) = number.zip(packet.sequence) {
                let missing = next.wrapping_sub(number).wrapping_sub(1);
                self.faults.lost += u64::from(if missing < 1 << 20 { missing } else { 0 });
                continue;
            }
            let width = packet.duration() * packet.spin();
            let gap = phase - before;
            if gap as f64 <= 1.6 * width {
                continue;
            }
            gaps.push((before, gap));
            let (turns, rest) = (gap / TURN, gap % TURN);
            let known =
                self.gaps.as_ref().map_or(if rest > MAX_LATENESS { rest } else { 0 }, |g| {
                    let overlap = |&(start, length): &(i64, i64)| {
                        let start = nearest(start + length % TURN / 2 - before - rest / 2);
                        ((length % TURN + rest) / 2 - start.abs()).min(length % TURN).min(rest)
                    };
                    g.iter().map(overlap).max().unwrap_or(0)
                });
            let missing = ((rest as f64 - width.max(known as f64)) / width).round() as u64;
            self.faults.lost += missing + turns as u64 * self.usual_size() as u64;
        }
        // A first turn that began midway says nothing of where the window is.
        if self.gaps.is_some() || !self.sizes.is_empty() || !gaps.is_empty() {
            self.gaps = Some(gaps);
        }
    }

    /// Flushes the last scan at the end of a recording. One that is too short to use is not counted as dropped.
    pub fn finish(&mut self) {
        if self.is_enough(self.pending.len()) {
            self.flush();
        }
    }

    /// Drops what is pending, and keeps the counts.
    pub fn restart(&mut self) {
        *self = Self { faults: self.faults, ..Self::default() };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Packet number `index` of a sensor at 600 rpm that started at azimuth zero.
    fn packet(index: i64) -> (Packet, Stamp) {
        let stamp = Stamp(1_700_000_000_000_000_000 + index * 555_556);
        let mut packet = Packet::blank(ReturnMode::Last, 600, stamp);
        for block in 0..BLOCKS {
            packet.set_azimuth(block, ((index * 200 + block as i64 * 20) % TURN) as u16);
        }
        (packet, stamp)
    }

    fn stream(packets: impl IntoIterator<Item = (Packet, Stamp)>) -> (Vec<usize>, Faults) {
        let mut assembler = Assembler::default();
        packets.into_iter().for_each(|packet| assembler.take([packet].into_iter()));
        assembler.finish();
        (assembler.turns.iter().map(|turn| turn.packets.len()).collect(), assembler.faults)
    }

    #[test]
    fn a_window_is_not_a_loss() {
        for window in [20..155, 10..30] {
            let (sizes, faults) =
                stream((25..900).filter(|index| window.contains(&(index % 180))).map(packet));
            assert_eq!(sizes[1..], [window.count(); 4]);
            assert_eq!(faults, Faults::default());
        }
    }

    #[test]
    fn counts_lost_reordered_repeated_and_foreign_packets() {
        for numbered in [false, true] {
            let mut order: Vec<i64> = (0..720).filter(|i| ![200, 201, 400].contains(i)).collect();
            order.swap(50, 90);
            order.insert(300, order[295]);
            let mut packets: Vec<_> = order.iter().map(|&index| packet(index)).collect();
            for ((packet, _), &index) in packets.iter_mut().zip(&order) {
                packet.sequence = numbered.then_some(index as u32);
            }
            packets.insert(500, (packet(9_000_040).0, packets[500].1));
            let (sizes, faults) = stream(packets);
            assert_eq!(sizes, [180, 178, 179, 180]);
            assert_eq!(
                faults,
                Faults { lost: 3, reordered: 40, late: 1, foreign: 1, incomplete: 0 }
            );
        }
    }

    #[test]
    fn a_gap_of_a_whole_turn_never_joins_two_halves() {
        let (sizes, faults) = stream((0..900).filter(|i| !(450..630).contains(i)).map(packet));
        assert_eq!((sizes, faults.incomplete, faults.lost), (vec![180; 3], 2, 180));
    }

    #[test]
    fn turns_are_cut_by_azimuth_when_the_clock_stops_or_jumps() {
        let retimed = |index: i64, time: i64| {
            let ((original, stamp), (mut changed, _)) = (packet(index), packet(time));
            (0..BLOCKS).for_each(|b| changed.set_azimuth(b, original.azimuth(b) as u16));
            (changed, stamp)
        };
        let windowed = || (0..900).filter(|index| index % 180 < 100);
        assert_eq!(stream(windowed().map(|i| retimed(i, i.min(270)))).0, [100; 5]);
        let jumping = windowed().map(|i| retimed(i, if i < 360 { i } else { i + 77_777_777 }));
        assert_eq!(stream(jumping).0, [100; 5]);
    }

    #[test]
    fn a_message_of_one_turn_is_a_scan_at_once_wherever_it_was_cut() {
        let mut assembler = Assembler::default();
        for turn in 0..3 {
            assembler.take((0..180).map(|index| packet(90 + turn * 180 + i64::from(index))));
            assert_eq!(assembler.turns.pop_front().map(|turn| turn.packets.len()), Some(180));
        }
        assert_eq!(assembler.faults, Faults::default());
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(40))]
        #[test]
        fn no_turn_is_longer_than_a_turn_or_out_of_order(
            jumps in prop::collection::vec((-400..400i64, 1..150i64), 1..20),
        ) {
            let mut assembler = Assembler::default();
            let mut index = 10_000;
            for (jump, run) in jumps {
                index += jump + run;
                (index - run..index).for_each(|index| assembler.take([packet(index)].into_iter()));
            }
            for Turn { packets } in &assembler.turns {
                prop_assert!(packets.is_sorted_by(|a, b| a.phase < b.phase));
                prop_assert!(packets[packets.len() - 1].phase - packets[0].phase <= TURN);
            }
        }
    }
}
