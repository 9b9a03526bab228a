//! The messages of a detections CSV, in order of arrival.
//!
//! A file's own order is kept wherever it can be that order: it shows how late each message came,
//! which clock is off, and where time starts again. But rows that are sorted by detector, or joined
//! from a file for each, say nothing of arrival. A first pass finds such detectors. Each then gets a
//! reader of its own, and the readers are merged by time, so memory does not grow with the file.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use crate::engine::SensorDetections;
use crate::formats::detections::Reader;
use crate::formats::{AtPath, FileError};
use crate::geometry::Stamp;

/// In order of arrival, two detectors that both run take turns within this many seconds.
const TURN: f64 = 2.0;
/// Latency explains a step back of this many seconds from one detector's row to another's.
const LATENCY: f64 = 0.5;

/// The detector's index in the configuration, and its message.
type Message = (usize, SensorDetections);

fn index_of(names: &[&str], name: &str) -> Option<usize> {
    let exact = names.iter().position(|known| *known == name);
    exact.or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name)))
}

/// One detector's blocks, which are the stretches of rows that no other detector interrupts.
#[derive(Clone, Default)]
struct Blocks {
    count: u64,
    /// The time that they cover in all.
    seconds: f64,
    /// Whether time steps back at the start or at the end of one.
    overlap: bool,
}

impl Blocks {
    fn are_long(&self) -> bool {
        self.count <= 1 || self.seconds > TURN * self.count as f64
    }
}

/// The detectors whose rows stand apart from the others' of the same time.
fn detectors_apart(mut reader: Reader, names: &[&str]) -> Result<Vec<usize>, FileError> {
    let mut all = vec![Blocks::default(); names.len()];
    let mut last: Option<(usize, f64)> = None;
    while let Some((detector, time)) = reader.skim(|name| index_of(names, name))? {
        match last.replace((detector, time)) {
            None => all[detector].count += 1,
            Some((same, before)) if same == detector => {
                all[detector].seconds += (time - before).clamp(0.0, TURN);
            }
            Some((other, before)) => {
                all[detector].count += 1;
                all[detector].overlap |= before - time > LATENCY;
                all[other].overlap |= before - time > LATENCY;
            }
        }
    }
    let is_grouped = all.iter().all(Blocks::are_long) && all.iter().any(|blocks| blocks.overlap);
    let is_apart = |blocks: &Blocks| match blocks.count {
        0 => false,
        1 => is_grouped || blocks.overlap,
        _ => is_grouped,
    };
    Ok((0..names.len()).filter(|&detector| is_apart(&all[detector])).collect())
}

/// Some detectors' messages, in the file's order.
struct Stream<'a> {
    reader: Reader,
    names: &'a [&'a str],
    /// Whether it holds each detector.
    holds: Vec<bool>,
    /// The first detector that it has met and the configuration lacks.
    stranger: Option<String>,
    /// A step back of more seconds than this, if it lasts, is time starting again.
    limit: f64,
    head: Option<Message>,
    next: Option<Message>,
    /// How often time has started again before the head, and the last time that was in line.
    restarts: u64,
    time: Stamp,
}

impl Stream<'_> {
    /// Takes the head, and moves on.
    fn pop(&mut self) -> Result<Option<Message>, FileError> {
        let wanted = |name: &str| {
            let index = index_of(self.names, name);
            if index.is_none() {
                self.stranger.get_or_insert_with(|| name.into());
            }
            index.filter(|&index| self.holds[index])
        };
        let next = std::mem::replace(&mut self.next, self.reader.read(wanted)?);
        let popped = std::mem::replace(&mut self.head, next);
        let Some((_, head)) = &self.head else { return Ok(popped) };
        // One wrong time must neither hold the stream back nor count as a restart.
        let after = self.next.as_ref().map_or(head.stamp, |next| next.1.stamp);
        let is_back = |stamp| self.time.since(stamp) > self.limit;
        match (is_back(head.stamp), is_back(after)) {
            (true, true) => {
                self.restarts += 1;
                self.time = head.stamp;
            }
            (true, false) => {}
            (false, true) => self.time = head.stamp,
            (false, false) => self.time = head.stamp.min(after),
        }
        Ok(popped)
    }
}

pub(super) struct Messages<'a> {
    streams: Vec<Stream<'a>>,
}

impl<'a> Messages<'a> {
    /// `names` are the configured detectors, and `limit` is `max_clock_offset`.
    pub(super) fn open(path: &Path, names: &'a [&'a str], limit: f64) -> Result<Self, FileError> {
        // A pipe can be read only once. Its copy has no name, so nothing is left if the run is killed.
        let mut copy = None;
        if names.len() > 1 && !path.is_file() {
            let file = copy.insert(tempfile::tempfile().at(&std::env::temp_dir())?);
            let copied = std::io::copy(&mut File::open(path).at(path)?, file);
            copied.map_err(|error| format!("it cannot be copied to TMPDIR: {error}")).at(path)?;
        }
        let source: PathBuf = copy
            .as_ref()
            .map_or(path.into(), |file| format!("/dev/fd/{}", file.as_raw_fd()).into());
        let open = || Reader::open(&source, path);
        let apart = if names.len() > 1 { detectors_apart(open()?, names)? } else { Vec::new() };
        let mut streams = Vec::new();
        // The first stream has all the detectors that do not stand apart.
        for own in [None].into_iter().chain(apart.iter().map(Some)) {
            let holds = |index| own.map_or(!apart.contains(&index), |own| *own == index);
            let mut stream = Stream {
                reader: open()?,
                names,
                holds: (0..names.len()).map(holds).collect(),
                stranger: None,
                limit,
                head: None,
                next: None,
                restarts: 0,
                time: Stamp(i64::MIN),
            };
            stream.pop()?;
            stream.pop()?;
            streams.push(stream);
        }
        Ok(Self { streams })
    }

    pub(super) fn read(&mut self) -> Result<Option<Message>, FileError> {
        let unfinished = self.streams.iter_mut().filter(|stream| stream.head.is_some());
        unfinished.min_by_key(|stream| (stream.restarts, stream.time)).map_or(Ok(None), Stream::pop)
    }

    /// Once all has been read: a sentence on the rows of detectors that are not configured.
    pub(super) fn strangers(&self) -> Option<String> {
        let Stream { stranger: Some(stranger), names, .. } = &self.streams[0] else { return None };
        Some(format!(
            "it has rows of detectors such as {stranger:?} that the configuration lacks; it has {}",
            names.join(", ")
        ))
    }

    /// Sentences on columns that are probably misspelt.
    pub(super) fn slips(&self) -> Vec<String> {
        self.streams[0].reader.slips()
    }
}
