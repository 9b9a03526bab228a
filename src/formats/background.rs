//! A learnt background in a file.
//!
//! After the first line, all is little-endian: the image's rows and the number of beams as `u32`;
//! then for each beam its row as `u32`, its elevation, and for each column the range and the slack
//! of the baseline and of the former baseline, all as `f32`.

use std::path::Path;

use super::{AtPath, FileError, file, output};
use crate::lidar::{Beam, CLOUD_ROWS, COLUMNS, Layer, Snapshot};

const FIRST_LINE: &[u8] = b"people_tracker background 1\n";
const BEAM_WORDS: usize = 2 + 4 * COLUMNS;
const MAX_BYTES: usize = FIRST_LINE.len() + 8 + 4 * BEAM_WORDS * CLOUD_ROWS;

/// The background in a file, or `None` if the file is not there yet or is empty.
pub(crate) fn read(path: &Path) -> Result<Option<Snapshot>, FileError> {
    let bytes = match path.try_exists().at(path)? {
        true => file::read(path, MAX_BYTES as u64)?,
        false => Vec::new(),
    };
    if bytes.is_empty() {
        return Ok(None);
    }
    let body = bytes.strip_prefix(FIRST_LINE).ok_or("not a saved background").at(path)?;
    parse(body).map(Some).ok_or("this background is damaged; delete it to learn a new one").at(path)
}

fn parse(body: &[u8]) -> Option<Snapshot> {
    let ([rows, count, words @ ..], []) = body.as_chunks() else { return None };
    let [rows, count] = [rows, count].map(|word| u32::from_le_bytes(*word) as usize);
    if rows > CLOUD_ROWS || count > rows || words.len() != count * BEAM_WORDS {
        return None;
    }
    let beam = |words: &[[u8; 4]]| {
        let (row, elevation) = (u32::from_le_bytes(words[0]), f32::from_le_bytes(words[1]));
        let layer = |words: &[[u8; 4]]| {
            let [range, slack] = [words[0], words[1]].map(f32::from_le_bytes);
            let layer = Layer { range, slack };
            (range >= 0.0 && slack < 10.0 && (range.is_finite() || !layer.is_known()))
                .then_some(layer)
        };
        let cell = |words: &[[u8; 4]]| Some([layer(words)?, layer(&words[2..])?]);
        let cells = words[2..].chunks_exact(4).map(cell).collect::<Option<_>>()?;
        ((row as usize) < rows && elevation.abs() < 2.0)
            .then_some((Beam { row: row as u16, elevation }, cells))
    };
    Some(Snapshot { rows, beams: words.chunks_exact(BEAM_WORDS).map(beam).collect::<Option<_>>()? })
}

pub(crate) fn write(path: &Path, snapshot: &Snapshot) -> Result<(), FileError> {
    let mut bytes = FIRST_LINE.to_vec();
    bytes.extend([snapshot.rows, snapshot.beams.len()].map(|n| (n as u32).to_le_bytes()).concat());
    for (beam, cells) in &snapshot.beams {
        bytes.extend(u32::from(beam.row).to_le_bytes());
        let layers = cells.as_flattened().iter().flat_map(|layer| [layer.range, layer.slack]);
        bytes.extend([beam.elevation].into_iter().chain(layers).flat_map(f32::to_le_bytes));
    }
    output::replace(path, &bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_it_wrote_and_refuses_anything_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/hall.background");
        assert_eq!(read(&path).unwrap(), None);
        let cells = vec![[Layer { range: 4.5, slack: 0.03 }, Layer::SKY]; COLUMNS];
        let snapshot =
            Snapshot { rows: 40, beams: vec![(Beam { row: 39, elevation: -0.4 }, cells)] };
        write(&path, &snapshot).unwrap();
        assert_eq!(read(&path).unwrap(), Some(snapshot));

        let good = std::fs::read(&path).unwrap();
        let mut wrong_row = good.clone();
        wrong_row[FIRST_LINE.len() + 8] = 40;
        for (bytes, cause) in
            [(&good[..500], "damaged"), (&wrong_row, "damaged"), (b"a: 1", "not a saved")]
        {
            std::fs::write(&path, bytes).unwrap();
            assert!(read(&path).unwrap_err().to_string().contains(cause));
        }
    }
}
