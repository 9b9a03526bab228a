//! Reads mcap storage: by its index if it has one, and otherwise from front to back.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::Path;

use mcap::records::{MessageHeader, Record as Entry};
use mcap::sans_io::{
    IndexedReadEvent, IndexedReader, IndexedReaderOptions, LinearReadEvent, LinearReader,
    LinearReaderOptions, SummaryReadEvent, SummaryReader, SummaryReaderOptions,
};
use mcap::{Channel, Summary};
use rustc_hash::FxHashMap;

use super::{BagTopic, Damage, MAX_MESSAGE, Record, Visitor, Wanted};
use crate::geometry::Stamp;

type Channels = FxHashMap<u16, BagTopic>;

/// The summary at the end of the file, if it is there, whole, and indexes the messages.
fn summary(path: &Path) -> Option<Summary> {
    let mut file = BufReader::new(File::open(path).ok()?);
    let options = SummaryReaderOptions::default().with_record_length_limit(MAX_MESSAGE);
    let mut reader =
        SummaryReader::new_with_options(options.with_file_size(path.metadata().ok()?.len()));
    while let Some(event) = reader.next_event() {
        match event.ok()? {
            SummaryReadEvent::ReadRequest(wanted) => {
                let count = file.read(reader.insert(wanted)).ok()?;
                reader.notify_read(count);
            }
            SummaryReadEvent::SeekRequest(to) => reader.notify_seeked(file.seek(to).ok()?),
        }
    }
    reader.finish().filter(|summary| !summary.channels.is_empty())
}

fn topic(channel: &Channel<'_>) -> BagTopic {
    let type_name = channel.schema.as_ref().map(|schema| schema.name.clone());
    BagTopic { name: channel.topic.clone(), type_name: type_name.unwrap_or_default() }
}

fn record<'a>(topic: &'a BagTopic, header: &MessageHeader, bytes: &'a [u8], at: f64) -> Record<'a> {
    let received = Stamp(header.log_time.try_into().unwrap_or(i64::MAX));
    Record { topic: &topic.name, type_name: &topic.type_name, received, bytes, progress: at }
}

pub(crate) fn topics(path: &Path) -> Result<Vec<BagTopic>, Damage> {
    if let Some(summary) = summary(path) {
        return Ok(summary.channels.values().map(|channel| topic(channel)).collect());
    }
    let mut channels = Channels::default();
    match scan(path, &mut channels, &|_| false, &mut |_| ControlFlow::Continue(())) {
        Err(damage) if channels.is_empty() => Err(damage),
        _ => Ok(channels.into_values().collect()),
    }
}

pub(crate) fn read(path: &Path, wanted: Wanted<'_>, visit: Visitor<'_>) -> Result<(), Damage> {
    match summary(path).filter(|summary| !summary.chunk_indexes.is_empty()) {
        Some(summary) => read_indexed(path, summary, wanted, visit),
        None => scan(path, &mut Channels::default(), wanted, visit),
    }
}

/// Merges the chunks by time, and never touches one that holds no wanted topic.
fn read_indexed(
    path: &Path,
    summary: Summary,
    wanted: Wanted<'_>,
    visit: Visitor<'_>,
) -> Result<(), Damage> {
    let chosen = summary.channels.iter().filter(|(_, channel)| wanted(&channel.topic));
    let channels: Channels = chosen.map(|(&id, channel)| (id, topic(channel))).collect();
    if channels.is_empty() {
        return Ok(());
    }
    let mut options = IndexedReaderOptions::new();
    options.include_topics = Some(channels.values().map(|topic| topic.name.clone()).collect());
    options.record_length_limit = Some(MAX_MESSAGE);
    let mut reader = IndexedReader::new_with_options(&summary, options)?;
    let chunks = summary.chunk_indexes.iter();
    let start = chunks.clone().map(|chunk| chunk.message_start_time).min().unwrap_or(0);
    let end = chunks.map(|chunk| chunk.message_end_time).max().unwrap_or(0);
    drop(summary);

    let (mut file, mut chunk) = (File::open(path)?, Vec::new());
    while let Some(event) = reader.next_event() {
        match event? {
            IndexedReadEvent::ReadChunkRequest { offset, length } => {
                chunk.resize(length, 0);
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut chunk)?;
                reader.insert_chunk_record_data(offset, &chunk)?;
            }
            IndexedReadEvent::Message { header, data } => {
                let Some(topic) = channels.get(&header.channel_id) else { continue };
                let span = end.saturating_sub(start).max(1) as f64;
                let progress = header.log_time.saturating_sub(start) as f64 / span;
                if visit(record(topic, &header, data, progress)).is_break() {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// Goes in the file's own order, which for a recorder's file is the order of arrival.
fn scan(
    path: &Path,
    channels: &mut Channels,
    wanted: Wanted<'_>,
    visit: Visitor<'_>,
) -> Result<(), Damage> {
    let size = path.metadata()?.len().max(1) as f64;
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let options = LinearReaderOptions::default().with_record_length_limit(MAX_MESSAGE);
    let mut reader = LinearReader::new_with_options(options);
    let (mut types, mut position) = (FxHashMap::default(), 0);
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(needed) => {
                let count = file.read(reader.insert(needed.min(1 << 16)))?;
                reader.notify_read(count);
                position += count;
            }
            LinearReadEvent::Record { opcode, data } => match mcap::parse_record(opcode, data)? {
                Entry::Schema { header, .. } => drop(types.insert(header.id, header.name)),
                Entry::Channel(channel) => {
                    let type_name = types.get(&channel.schema_id).cloned().unwrap_or_default();
                    channels.insert(channel.id, BagTopic { name: channel.topic, type_name });
                }
                Entry::Message { header, data } => {
                    let topic = channels.get(&header.channel_id);
                    if let Some(topic) = topic.filter(|topic| wanted(&topic.name))
                        && visit(record(topic, &header, &data, position as f64 / size)).is_break()
                    {
                        break;
                    }
                }
                _ => {}
            },
        }
    }
    Ok(())
}
