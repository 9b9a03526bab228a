//! Recovers messages from an SQLite file that SQLite cannot walk.
//!
//! The inner pages of a table are written later than the rows that they lead to, so a file that
//! lost its tail can lose the way to every row. The leaves stand alone, and a recorder adds them
//! in order, so reading them page by page finds all that is left. The layout is that of
//! <https://sqlite.org/fileformat2.html>.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::Path;

use super::MAX_MESSAGE;

const TABLE_LEAF: u8 = 13;

/// A row of the table `messages`.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub id: i64,
    pub topic: i64,
    pub stamp: i64,
    pub bytes: &'a [u8],
}

/// An SQLite file as numbered pages.
pub(crate) struct Pages {
    file: File,
    size: usize,
    /// The part of each page that is not reserved for extensions.
    usable: usize,
    present: u64,
    promised: u64,
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*bytes.split_off_first()?))
}

fn integer(serial_type: u64, body: &mut &[u8]) -> Option<i64> {
    let width = match serial_type {
        1..=4 => serial_type as usize,
        5 => 6,
        6 => 8,
        8 | 9 => return Some(serial_type as i64 - 8),
        _ => return None,
    };
    let spare = 64 - 8 * width;
    Some((big_endian(body.split_off(..width)?) as i64) << spare >> spare)
}

/// No other table of a bag has the columns key, integer, integer, blob.
fn message(id: i64, payload: &[u8]) -> Option<Row<'_>> {
    let header_size = varint(&mut { payload })?;
    let (mut header, mut body) = payload.split_at_checked(header_size.try_into().ok()?)?;
    let [_, key, topic, stamp, data] = [(); 5].map(|()| varint(&mut header));
    let topic = integer(topic?, &mut body)?;
    let stamp = integer(stamp?, &mut body)?;
    let fits = key? == 0 && header.is_empty() && data? == 12 + 2 * body.len() as u64;
    fits.then_some(Row { id, topic, stamp, bytes: body })
}

impl Pages {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let mut header = [0; 100];
        file.read_exact(&mut header)?;
        let size = match big_endian(&header[16..18]) {
            1 => 1 << 16,
            size => size.max(512) as usize,
        };
        let present = file.metadata()?.len() / size as u64;
        let promised = big_endian(&header[28..32]);
        Ok(Self { file, size, usable: size - usize::from(header[20]), present, promised })
    }

    pub(crate) fn is_cut_short(&self) -> bool {
        self.present < self.promised
    }

    fn load(&mut self, number: u64, page: &mut [u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start((number - 1) * self.size as u64))?;
        self.file.read_exact(page)
    }

    /// Visits every whole message, with the share of the file that lies before it.
    pub(crate) fn scan(
        &mut self,
        visit: &mut dyn FnMut(Row<'_>, f64) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let mut page = vec![0; self.size];
        let mut payload = Vec::new();
        let mut last_id = i64::MIN;
        for number in 2..=self.present {
            self.load(number, &mut page)?;
            let cells = if page[0] == TABLE_LEAF { big_endian(&page[3..5]) as usize } else { 0 };
            for pointer in page[8..].chunks_exact(2).take(cells) {
                let cell = page.get(big_endian(pointer) as usize..).unwrap_or_default();
                let id = self.payload(cell, &mut payload);
                let row = id.filter(|&id| id != last_id).and_then(|id| message(id, &payload));
                let Some(row) = row else { continue };
                last_id = row.id;
                if visit(row, number as f64 / self.present as f64).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Gathers a cell's content, from its overflow pages too, and returns its key.
    fn payload(&mut self, mut cell: &[u8], payload: &mut Vec<u8>) -> Option<i64> {
        let length = varint(&mut cell).filter(|&length| length <= MAX_MESSAGE as u64)? as usize;
        let id = varint(&mut cell)? as i64;
        let most = self.usable - 35;
        let least = (self.usable - 12) * 32 / 255 - 23;
        let spilled = || Some(least + (length - least) % (self.usable - 4)).filter(|&k| k <= most);
        let local = if length <= most { length } else { spilled().unwrap_or(least) };
        payload.clear();
        payload.extend(cell.split_off(..local)?);
        if local < length {
            let mut next = big_endian(cell.get(..4)?);
            let mut page = vec![0; self.size];
            while payload.len() < length {
                if !(2..=self.present).contains(&next) {
                    return None;
                }
                self.load(next, &mut page).ok()?;
                next = big_endian(&page[..4]);
                payload.extend(&page[4..self.usable.min(4 + length - payload.len())]);
            }
        }
        Some(id)
    }
}
