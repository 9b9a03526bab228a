//! Reads ROS 1's bag format 2.0. The index at the file's end is not needed, so a bag whose recorder
//! was killed reads too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::conversion::Definition;
use super::{BagTopic, Damage, MAX_MESSAGE, Visitor, Wanted};
use people_tracker_core::geometry::Stamp;

pub(super) const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
/// The opcodes of the records that are read.
const MESSAGE: u8 = 2;
const INDEX: u8 = 4;
const CHUNK: u8 = 5;
const CONNECTION: u8 = 7;
const MAX_HEADER: usize = 1 << 20;
/// The most bytes of chunks that are kept unpacked because their times overlap.
const MAX_HELD: usize = 1 << 29;

fn number(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_le_bytes)
}

fn time(bytes: &[u8]) -> Option<i64> {
    Some(i64::from(number(bytes)?) * 1_000_000_000 + i64::from(number(bytes.get(4..)?)?))
}

/// Where the bytes are that follow the length at `at`.
fn counted(bytes: &[u8], at: usize) -> Option<Range<usize>> {
    let length = number(bytes.get(at..)?)? as usize;
    (length <= bytes.len() - at - 4).then(|| at + 4..at + 4 + length)
}

/// The value of one of a header's `name=value` fields.
fn field<'a>(header: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let mut fields = std::iter::successors(counted(header, 0), |last| counted(header, last.end));
    fields.find_map(|field| header[field].strip_prefix(name.as_bytes())?.strip_prefix(b"="))
}

fn opcode(header: &[u8]) -> Option<u8> {
    field(header, "op")?.first().copied()
}

struct Chunk {
    data: Range<u64>,
    compression: Vec<u8>,
    /// Each connection in it, with its earliest time. Empty if the chunk has no index.
    connections: Vec<(u32, i64)>,
}

/// A message's time, its connection, and its place in its chunk's records.
type Entry = (i64, u32, Range<usize>);

struct Reader {
    file: BufReader<File>,
    size: u64,
    chunks: Vec<Chunk>,
    connections: FxHashMap<u32, BagTopic>,
    /// The first thing that was wrong.
    damage: Option<Damage>,
}

impl Reader {
    fn open(path: &Path) -> Result<Self, Damage> {
        let file = File::open(path)?;
        let (chunks, connections, damage) = Default::default();
        let size = file.metadata()?.len();
        let mut reader = Self { file: BufReader::new(file), size, chunks, connections, damage };
        reader.damage = reader.survey().err();
        if reader.connections.is_empty() || reader.damage.is_some() {
            for index in 0..reader.chunks.len() {
                reader.unpack(index);
            }
        }
        Ok(reader)
    }

    fn length(&mut self) -> Result<u64, Damage> {
        let mut bytes = [0; 4];
        self.file.read_exact(&mut bytes).map_err(|_| "the file ends too soon")?;
        Ok(u32::from_le_bytes(bytes).into())
    }

    fn bytes(&mut self, length: u64, limit: usize) -> Result<Vec<u8>, Damage> {
        if length > limit as u64 {
            return Err(format!("a record has more than {limit} bytes").into());
        }
        let mut bytes = Vec::new();
        (&mut self.file).take(length).read_to_end(&mut bytes)?;
        if (bytes.len() as u64) < length { Err("the file ends too soon".into()) } else { Ok(bytes) }
    }

    /// Goes through the records outside the chunks.
    fn survey(&mut self) -> Result<(), Damage> {
        self.file.seek(SeekFrom::Start(MAGIC.len() as u64))?;
        loop {
            let length = self.length()?;
            let header = self.bytes(length, MAX_HEADER)?;
            let length = self.length()?;
            let start = self.file.stream_position()?;
            if field(&header, "encryptor").is_some_and(|name| !name.ends_with(b"NoEncryptor")) {
                return Err("it is encrypted; run `rosbag decrypt` first".into());
            }
            let end = match opcode(&header).ok_or("a record is broken")? {
                CHUNK => {
                    // The length is written when the chunk is closed.
                    let end = if length == 0 { u64::MAX } else { start + length };
                    let compression = field(&header, "compression").unwrap_or_default().into();
                    self.chunks.push(Chunk { data: start..end, compression, connections: vec![] });
                    end
                }
                opcode => {
                    let data = self.bytes(length, MAX_MESSAGE)?;
                    self.define(opcode, &header, &data);
                    start + length
                }
            };
            match end.cmp(&self.size) {
                std::cmp::Ordering::Less => _ = self.file.seek(SeekFrom::Start(end))?,
                std::cmp::Ordering::Equal => return Ok(()),
                std::cmp::Ordering::Greater => return Err("the file ends too soon".into()),
            }
        }
    }

    /// Takes in a connection, or the index of the last chunk.
    fn define(&mut self, opcode: u8, header: &[u8], data: &[u8]) -> Option<()> {
        let id = number(field(header, "conn")?)?;
        if opcode == INDEX {
            let earliest = data.chunks_exact(12).filter_map(time).min()?;
            self.chunks.last_mut()?.connections.push((id, earliest));
        } else if opcode == CONNECTION {
            let text = |bytes, name| field(bytes, name).map(String::from_utf8_lossy);
            let definition = Definition::new("ros1msg", field(data, "message_definition")?);
            let topic = BagTopic::new(&text(header, "topic")?, &text(data, "type")?, definition);
            self.connections.entry(id).or_insert(topic);
        }
        Some(())
    }

    fn decompress(&mut self, index: usize, records: &mut Vec<u8>) -> Result<(), Damage> {
        let Chunk { data, compression, .. } = &self.chunks[index];
        self.file.seek(SeekFrom::Start(data.start))?;
        let packed = (&mut self.file).take(data.end - data.start);
        let plain: Box<dyn Read> = match &compression[..] {
            b"none" => Box::new(packed),
            b"bz2" => Box::new(bzip2::bufread::BzDecoder::new(packed)),
            b"lz4" => Box::new(lz4::Decoder::new(packed)?),
            _ => return Err("a chunk's compression is not none, bz2 or lz4".into()),
        };
        match plain.take(MAX_MESSAGE as u64).read_to_end(records)? {
            MAX_MESSAGE => {
                Err(format!("a chunk unpacks past the limit of {MAX_MESSAGE} bytes").into())
            }
            _ => Ok(()),
        }
    }

    /// A chunk's records, as far as they are whole, and its messages.
    fn unpack(&mut self, index: usize) -> (Vec<u8>, Vec<Entry>) {
        let mut records = Vec::new();
        let mut messages = Vec::new();
        let mut at = 0;
        let mut damage = self.decompress(index, &mut records).err();
        while at < records.len() {
            let mut next = || {
                let header = counted(&records, at)?;
                let data = counted(&records, header.end)?;
                let header = &records[header];
                match opcode(header)? {
                    MESSAGE => {
                        let stamp = field(header, "time")?;
                        let id = field(header, "conn")?;
                        messages.push((time(stamp)?, number(id)?, data.clone()));
                    }
                    CONNECTION => self.define(CONNECTION, header, &records[data.clone()])?,
                    _ => return None,
                }
                Some(data.end)
            };
            at = next().unwrap_or_else(|| {
                damage.get_or_insert("a chunk holds a broken record".into());
                usize::MAX
            });
        }
        self.damage = self.damage.take().or(damage);
        (records, messages)
    }

    /// The chunks that may hold a wanted message, each with the earliest time of one, in that order.
    fn schedule(&self, is_wanted: impl Fn(u32) -> bool) -> Vec<(i64, usize)> {
        let mut order = Vec::new();
        let mut latest = i64::MIN;
        for (index, Chunk { connections, .. }) in self.chunks.iter().enumerate() {
            let wanted = connections.iter().filter(|entry| is_wanted(entry.0));
            let earliest = wanted.map(|entry| entry.1).min();
            latest = latest.max(earliest.unwrap_or(latest));
            let start = earliest.or(connections.is_empty().then_some(latest));
            order.extend(start.map(|start| (start, index)));
        }
        order.sort_unstable();
        order
    }
}

pub(super) fn topics(path: &Path) -> Result<Vec<BagTopic>, Damage> {
    let Reader { connections, damage, .. } = Reader::open(path)?;
    match damage.filter(|_| connections.is_empty()) {
        Some(damage) => Err(format!("this ROS 1 bag cannot be read: {damage}").into()),
        None => Ok(connections.into_values().collect()),
    }
}

/// Merges the chunks by time, as `rosbag play` does. A script may have written one topic after another.
pub(super) fn read(path: &Path, wanted: Wanted<'_>, visit: Visitor<'_>) -> Result<(), Damage> {
    let mut reader = Reader::open(path)?;
    let mut topics = reader.connections.clone();
    topics.retain(|_, topic| wanted(&topic.name));
    let order = reader.schedule(|id| topics.contains_key(&id));
    let mut waiting = BinaryHeap::new();
    let mut held = 0;
    for (step, &(_, index)) in order.iter().enumerate() {
        let (records, messages) = reader.unpack(index);
        let records = Rc::new(records);
        for (time, id, data) in messages.into_iter().filter(|one| topics.contains_key(&one.1)) {
            waiting.push(Reverse((time, index, data.start, data.end, id, records.clone())));
        }
        held += if Rc::strong_count(&records) > 1 { records.len() } else { 0 };
        drop(records);
        let until = order.get(step + 1).map_or(i64::MAX, |next| next.0);
        while waiting.peek().is_some_and(|first| first.0.0 < until || held > MAX_HELD) {
            let Some(Reverse((time, _, start, end, id, records))) = waiting.pop() else { break };
            held -= if Rc::strong_count(&records) == 1 { records.len() } else { 0 };
            let progress = step as f64 / order.len() as f64;
            if visit(topics[&id].record(Stamp(time), &records[start..end], progress)).is_break() {
                return Ok(());
            }
        }
    }
    reader.damage.map_or(Ok(()), Err)
}
