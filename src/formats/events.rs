//! The CSV file of zones' and lines' events.

use std::path::Path;

use super::text::csv_cell;
use super::{FileError, OutFile};
use crate::analytics::Event;

pub(crate) struct Writer(OutFile);

impl Writer {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        OutFile::with_header(path, "time,id,kind,name,dwell,uuid").map(Self)
    }

    pub(crate) fn write(&mut self, events: &[Event]) -> Result<(), FileError> {
        events.iter().try_for_each(|Event { stamp, id, uuid, kind, name, dwell, .. }| {
            let dwell = dwell.map_or(String::new(), |seconds| format!("{seconds:.3}"));
            writeln!(self.0, "{stamp},{id},{},{},{dwell},{uuid}", kind.name(), csv_cell(name))
        })
    }

    pub(crate) fn into_file(self) -> OutFile {
        self.0
    }
}
