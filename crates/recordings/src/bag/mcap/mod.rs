//! Reads mcap storage: by its index if it has one, and otherwise from front to back.

mod chunk;
mod reader;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::ops::ControlFlow;
use std::path::Path;

use mcap::sans_io::{SummaryReadEvent, SummaryReader, SummaryReaderOptions};
use mcap::{Channel, Summary};
use reader::Reader;

use super::{BagTopic, Damage, Definition, MAX_MESSAGE, Record, Visitor, Wanted};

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
    match &channel.schema {
        Some(schema) => {
            let definition = Definition::new(&schema.encoding, &schema.data);
            BagTopic::new(&channel.topic, &schema.name, definition)
        }
        None => BagTopic::new(&channel.topic, "", Definition::default()),
    }
}

pub(crate) fn topics(path: &Path) -> Result<Vec<BagTopic>, Damage> {
    if let Some(summary) = summary(path) {
        return Ok(summary.channels.values().map(|channel| topic(channel)).collect());
    }
    let mut ignore = |_: Record<'_>| ControlFlow::Continue(());
    let mut reader = Reader::open(path, None, &|_| false, &mut ignore)?;
    if reader.scan()?.is_continue() && reader.channels.is_empty() {
        reader.verdict()?;
    }
    Ok(reader.channels.into_values().map(|(topic, _)| topic).collect())
}

pub(crate) fn read(path: &Path, wanted: Wanted<'_>, visit: Visitor<'_>) -> Result<(), Damage> {
    let summary = summary(path);
    let mut visit = |record: Record<'_>| visit(record);
    let mut reader = Reader::open(path, summary.as_ref(), wanted, &mut visit)?;
    let flow = match summary.filter(|summary| !summary.chunk_indexes.is_empty()) {
        Some(summary) => reader.read_indexed(summary)?,
        None => reader.scan()?,
    };
    if flow.is_break() { Ok(()) } else { reader.verdict() }
}
