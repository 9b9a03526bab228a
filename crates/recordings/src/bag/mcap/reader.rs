//! One pass through an mcap file's messages, which goes on past damage and counts what that cost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::rc::Rc;

use mcap::Summary;
use mcap::records::{Record as Entry, op};
use rustc_hash::FxHashMap;

use super::chunk::{
    Chunk, Expected, MESSAGE_HEAD, RECORD_HEAD, message_head, record_at, record_head,
};
use crate::bag::{BagTopic, Damage, Definition, MAX_MESSAGE, Visitor, Wanted};
use people_tracker_core::geometry::Stamp;

/// Enough of a record to tell a chunk or a message by.
const PEEK: usize = 64;
/// After damage, a message outside a chunk is expected within this many nanoseconds of the last.
const NEARBY: u64 = 3_600_000_000_000;

pub(super) struct Reader<'a> {
    file: BufReader<File>,
    size: u64,
    wanted: Wanted<'a>,
    visit: Visitor<'a>,
    /// Each one's topic, and whether that is wanted.
    pub channels: FxHashMap<u16, (BagTopic, bool)>,
    /// Each schema's type, encoding and text.
    schemas: FxHashMap<u16, (String, String, Vec<u8>)>,
    /// How many messages the file says that each channel has.
    counts: Option<Vec<(u16, u64)>>,
    /// How many wanted ones its indexes of messages list, and how many were found.
    indexed: u64,
    delivered: u64,
    last_time: u64,
    /// The first thing that was wrong, the bytes that could not be read, and the messages whose
    /// channel or time is wrong.
    damage: Option<String>,
    skipped: u64,
    orphans: u64,
}

impl<'a> Reader<'a> {
    pub(super) fn open(
        path: &Path,
        summary: Option<&Summary>,
        wanted: Wanted<'a>,
        visit: Visitor<'a>,
    ) -> io::Result<Self> {
        let channels = summary.iter().flat_map(|summary| &summary.channels);
        let counts = summary.and_then(|summary| summary.stats.as_ref());
        Ok(Self {
            file: BufReader::with_capacity(1 << 16, File::open(path)?),
            size: path.metadata()?.len(),
            channels: channels
                .map(|(&id, channel)| (id, super::topic(channel)))
                .map(|(id, topic)| (id, (topic.clone(), wanted(&topic.name))))
                .collect(),
            schemas: FxHashMap::default(),
            counts: counts.map(|stats| stats.channel_message_counts.clone().into_iter().collect()),
            wanted,
            visit,
            indexed: 0,
            delivered: 0,
            last_time: 0,
            damage: None,
            skipped: 0,
            orphans: 0,
        })
    }

    fn is_wanted(&self, channel: u16) -> bool {
        self.channels.get(&channel).is_some_and(|known| known.1)
    }

    fn note_damage(&mut self, cause: &str, bytes: u64) {
        self.damage.get_or_insert_with(|| cause.into());
        self.skipped = self.skipped.saturating_add(bytes);
    }

    fn seek(&mut self, to: u64) -> io::Result<()> {
        // A relative seek keeps what is buffered.
        let from = self.file.stream_position()?;
        self.file.seek_relative(to.min(self.size) as i64 - from as i64)
    }

    fn read(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count.min(1 << 22));
        (&mut self.file).take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Takes in a record that is no message.
    fn define(&mut self, opcode: u8, body: &[u8]) {
        match mcap::parse_record(opcode, body) {
            Ok(Entry::Schema { header, data }) => {
                self.schemas.insert(header.id, (header.name, header.encoding, data.into()));
            }
            Ok(Entry::Channel(channel)) if !self.channels.contains_key(&channel.id) => {
                let schema = self.schemas.get(&channel.schema_id);
                let (type_name, encoding, text) = schema.cloned().unwrap_or_default();
                let topic =
                    BagTopic::new(&channel.topic, &type_name, Definition::new(&encoding, &text));
                let is_wanted = (self.wanted)(&topic.name);
                self.channels.insert(channel.id, (topic, is_wanted));
            }
            Ok(Entry::Statistics(stats)) => {
                self.counts = Some(stats.channel_message_counts.into_iter().collect())
            }
            Ok(Entry::MessageIndex(index)) if self.is_wanted(index.channel_id) => {
                self.indexed += index.records.len() as u64
            }
            Ok(_) => {}
            Err(error) => self.note_damage(&error.to_string(), body.len() as u64),
        }
    }

    fn deliver(&mut self, body: &[u8], progress: f64) -> ControlFlow<()> {
        let known = message_head(body)
            .and_then(|(channel, time)| Some((self.channels.get(&channel)?, time)));
        let Some(((topic, is_wanted), time)) = known else {
            self.orphans += 1;
            return ControlFlow::Continue(());
        };
        self.last_time = time;
        if !is_wanted {
            return ControlFlow::Continue(());
        }
        self.delivered += 1;
        let received = Stamp(time.try_into().unwrap_or(i64::MAX));
        let bytes = &body[MESSAGE_HEAD..];
        (self.visit)(topic.record(received, bytes, progress))
    }

    /// The records of the chunk that starts at `start`, and where in them its messages' bodies are.
    fn unpack(&mut self, chunk: &Chunk, start: u64) -> io::Result<(Vec<u8>, Vec<Range<usize>>)> {
        self.seek(start.saturating_add(chunk.head_size()))?;
        let (records, damage) = chunk.unpack(&mut self.file);
        if let Some(cause) = damage {
            self.note_damage(&cause, chunk.unpacked_size - records.len() as u64);
        }
        let mut at = 0;
        let mut messages = Vec::new();
        while at < records.len() {
            at = match record_at(&records, at) {
                Some((op::MESSAGE, body)) => {
                    messages.push(body.clone());
                    body.end
                }
                Some((opcode, body)) => {
                    self.define(opcode, &records[body.clone()]);
                    body.end
                }
                None => {
                    let is_channel = |channel| self.channels.contains_key(&channel);
                    let next = Expected { is_channel: &is_channel, times: chunk.times.clone() }
                        .find(&records, at + 1);
                    self.note_damage("a chunk holds a broken record", (next - at) as u64);
                    next
                }
            };
        }
        // A time that has been damaged would move the replay's clock.
        let is_in_time =
            |(_, time): (u16, u64)| chunk.times.contains(&time) || *chunk.times.end() == 0;
        let count = messages.len();
        messages.retain(|body| message_head(&records[body.clone()]).is_some_and(is_in_time));
        self.orphans += (count - messages.len()) as u64;
        Ok((records, messages))
    }

    /// Merges the chunks by time, and never touches one that holds no wanted topic.
    pub(super) fn read_indexed(&mut self, summary: Summary) -> io::Result<ControlFlow<()>> {
        let mut indexes = summary.chunk_indexes;
        indexes.retain(|index| {
            let channels = &index.message_index_offsets;
            channels.is_empty() || channels.keys().any(|&channel| self.is_wanted(channel))
        });
        indexes.sort_by_key(|index| (index.message_start_time, index.chunk_start_offset));
        let mut waiting = BinaryHeap::new();
        let mut held = 0;
        for (number, index) in indexes.iter().enumerate() {
            // The index repeats all of the chunk's head but the checksum, so damage there costs nothing.
            self.seek(index.chunk_start_offset.saturating_add(RECORD_HEAD as u64))?;
            let head = Chunk::parse(&self.read(PEEK)?)
                .filter(|head| head.packed_size == index.compressed_size);
            let chunk = Chunk {
                times: index.message_start_time..=index.message_end_time,
                unpacked_size: index.uncompressed_size,
                crc: head.map_or(0, |head| head.crc),
                compression: index.compression.clone(),
                packed_size: index.compressed_size,
            };
            let (records, messages) = self.unpack(&chunk, index.chunk_start_offset)?;
            held = records.len() + if waiting.is_empty() { 0 } else { held };
            let records = Rc::new(records);
            for body in messages {
                let (_, time) = message_head(&records[body.clone()]).unwrap_or_default();
                waiting.push(Reverse((time, number, body.start, body.end, Rc::clone(&records))));
            }
            let next = indexes.get(number + 1).filter(|_| held < MAX_MESSAGE);
            let until = next.map_or(u64::MAX, |next| next.message_start_time);
            while waiting.peek().is_some_and(|first| first.0.0 <= until)
                && let Some(Reverse((_, _, start, end, records))) = waiting.pop()
            {
                let progress =
                    (number as f64 + end as f64 / records.len() as f64) / indexes.len() as f64;
                if self.deliver(&records[start..end], progress).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Goes in the file's own order, which for a recorder's file is the order of arrival.
    pub(super) fn scan(&mut self) -> io::Result<ControlFlow<()>> {
        let mut at = mcap::MAGIC.len() as u64;
        while at < self.size {
            self.seek(at)?;
            let peeked = self.read(PEEK)?;
            let progress = at as f64 / self.size as f64;
            let is_chunk = peeked.first() == Some(&op::CHUNK);
            let chunk = peeked.get(RECORD_HEAD..).filter(|_| is_chunk).and_then(Chunk::parse);
            let mut flow = ControlFlow::Continue(());
            at = match (chunk, record_head(&peeked, self.size - at)) {
                (Some(chunk), head) => {
                    let (records, messages) = self.unpack(&chunk, at)?;
                    flow = messages
                        .into_iter()
                        .try_for_each(|body| self.deliver(&records[body], progress));
                    let inner = chunk.packed_size.saturating_add(chunk.head_size());
                    at.saturating_add(
                        head.map_or(inner, |(_, length)| inner.min((RECORD_HEAD + length) as u64)),
                    )
                }
                (_, Some((op::FOOTER, _))) => return Ok(flow),
                (_, Some((opcode, length)))
                    if !is_chunk && (length <= MAX_MESSAGE || opcode == op::ATTACHMENT) =>
                {
                    if matches!(
                        opcode,
                        op::MESSAGE | op::SCHEMA | op::CHANNEL | op::STATISTICS | op::MESSAGE_INDEX
                    ) {
                        self.seek(at + RECORD_HEAD as u64)?;
                        let body = self.read(length)?;
                        match opcode {
                            op::MESSAGE => flow = self.deliver(&body, progress),
                            _ => self.define(opcode, &body),
                        }
                    }
                    at + (RECORD_HEAD + length) as u64
                }
                _ => {
                    let next = self.find_record(at + 1)?;
                    self.note_damage(
                        &format!("a record is broken, or past the limit of {MAX_MESSAGE} bytes"),
                        next - at,
                    );
                    next
                }
            };
            if flow.is_break() {
                return Ok(flow);
            }
        }
        self.note_damage("it has no end", 0);
        Ok(ControlFlow::Continue(()))
    }

    /// Where the next chunk or message begins, from `start` on; or else the end of the file.
    fn find_record(&mut self, start: u64) -> io::Result<u64> {
        const WINDOW: usize = 1 << 16;
        for from in (start..self.size.min(start + MAX_MESSAGE as u64)).step_by(WINDOW) {
            self.file.seek(SeekFrom::Start(from))?;
            let bytes = self.read(WINDOW + PEEK)?;
            let is_channel = |channel| self.channels.contains_key(&channel);
            let times =
                self.last_time.saturating_sub(NEARBY)..=self.last_time.saturating_add(NEARBY);
            let expected = Expected { is_channel: &is_channel, times };
            let is_start = |&at: &usize| match bytes[at] {
                op::MESSAGE => {
                    expected.is_message(&bytes[at..], self.size.saturating_sub(from + at as u64))
                }
                _ => Chunk::begins(&bytes[at..]),
            };
            if let Some(at) = (0..bytes.len().min(WINDOW)).find(is_start) {
                return Ok(from + at as u64);
            }
        }
        Ok(self.size)
    }

    /// After a whole pass: what was wrong, and what that cost.
    pub(super) fn verdict(&self) -> Result<(), Damage> {
        let wanted = |counts: &Vec<(u16, u64)>| {
            let counts = counts.iter().filter(|(channel, _)| self.is_wanted(*channel));
            counts.fold(0u64, |sum, (_, count)| sum.saturating_add(*count))
        };
        let lost = self.counts.as_ref().map(|counts| wanted(counts).saturating_sub(self.delivered));
        let least = self.orphans.max(self.indexed.saturating_sub(self.delivered));
        let cause = match &self.damage {
            Some(cause) => cause,
            None if lost.unwrap_or(least) > 0 => "messages are missing, or name no topic",
            None => return Ok(()),
        };
        Err(match (lost, least, self.skipped) {
            (Some(lost), ..) => format!("{cause}; {lost} messages are lost"),
            (None, 0, 0) => cause.into(),
            (None, 0, bytes) => format!("{cause}; {bytes} bytes are lost"),
            (None, least, _) => format!("{cause}; at least {least} messages are lost"),
        }
        .into())
    }
}
