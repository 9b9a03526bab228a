//! Feeding a session from a pcap or a pcapng.

use std::path::Path;

use super::session::Session;
use crate::engine::{DATAGRAM, Message};
use crate::formats::FileError;
use crate::formats::pcap::{Datagram, Reader};
use crate::messages::packets::PANDAR_SCAN;

/// One `pandar40p` detector gets every datagram; several each get those sent to their `udp` port.
pub(crate) fn play(path: &Path, session: &mut Session<'_>) -> Result<Vec<String>, FileError> {
    let takers: Vec<(usize, Option<u16>)> = (session.inputs.iter().enumerate())
        .filter(|(_, (topics, _))| topics[0].types.contains(&PANDAR_SCAN))
        .map(|(index, (_, port))| (index, *port))
        .collect();
    if takers.is_empty() {
        return Err(FileError::new(path, "a capture needs a detector of type pandar40p"));
    }
    if takers.len() > 1 && takers.iter().any(|taker| taker.1.is_none()) {
        return Err(FileError::new(
            path,
            "give each pandar40p detector its sensor's port as `udp`",
        ));
    }
    let mut reader = Reader::open(path)?;
    let size = path.metadata().map_or(0, |about| about.len()).max(1) as f64;
    let mut count = 0u64;
    session.engine.use_first_frame();
    while let Some(Datagram { captured, port, payload }) = reader.read()? {
        for &(index, _) in takers.iter().filter(|t| takers.len() == 1 || t.1 == Some(port)) {
            session.advance(captured)?;
            let message =
                Message { input: 0, type_name: DATAGRAM, bytes: payload, received: captured };
            session.message(|engine| engine.push_message(index, message))?;
        }
        count += 1;
        if count.is_multiple_of(4096) {
            session.sink.progress(reader.position() as f64 / size);
        }
    }
    if session.messages == 0 {
        return Err(FileError::new(path, "it holds no UDP packets for the configured detectors"));
    }
    let flaw = format!("{} ends within a record", path.display());
    Ok(reader.is_cut_short.then_some(flaw).into_iter().collect())
}
