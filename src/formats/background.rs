//! A learnt background in a file.
//!
//! After the first line, all is little-endian: the image's rows and the number of beams as `u32`;
//! then for each beam its row as `u32`, its elevation, and for each column the range and the slack
//! of the baseline and of the former baseline, all as `f32`. Format 1 ends there. Format 2 goes on
//! with the number of voxels of foliage as `u32`, and for each its three indices as `i32` and its
//! share of reversals as `f32`.

use super::learnt::{Learnt, Unusable};
use crate::lidar::{Beam, CLOUD_ROWS, COLUMNS, Layer, MAX_VOXELS, Snapshot, Voxel};

const SIGNATURE: &str = "people_tracker background ";
const FORMAT: u64 = 2;
const BEAM_WORDS: usize = 2 + 4 * COLUMNS;

impl Learnt for Snapshot {
    const MAX_BYTES: u64 = (100 + 4 * BEAM_WORDS * CLOUD_ROWS + 16 * MAX_VOXELS) as u64;

    fn parse(bytes: &[u8]) -> Result<Self, Unusable> {
        let damaged = || Unusable::Damaged("it is cut short, or has impossible values".into());
        let Some(rest) = bytes.strip_prefix(SIGNATURE.as_bytes()) else {
            let is_cut_short = SIGNATURE.as_bytes().starts_with(bytes);
            return Err(if is_cut_short { damaged() } else { Unusable::of_unknown(bytes) });
        };
        let mut parts = rest.splitn(2, |&byte| byte == b'\n');
        let format = parts.next().and_then(|digits| str::from_utf8(digits).ok()?.parse().ok());
        match (format, parts.next()) {
            (Some(format @ 1..=FORMAT), Some(body)) => parse(body, format > 1).ok_or_else(damaged),
            (Some(format), _) if format > FORMAT => Err(Unusable::Newer(format)),
            _ => Err(damaged()),
        }
    }

    fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        let mut bytes = format!("{SIGNATURE}{FORMAT}\n").into_bytes();
        bytes.extend([self.rows, self.beams.len()].map(|n| (n as u32).to_le_bytes()).concat());
        for (beam, cells) in &self.beams {
            bytes.extend(u32::from(beam.row).to_le_bytes());
            let layers = cells.as_flattened().iter().flat_map(|layer| [layer.range, layer.slack]);
            bytes.extend([beam.elevation].into_iter().chain(layers).flat_map(f32::to_le_bytes));
        }
        bytes.extend((self.foliage.len() as u32).to_le_bytes());
        for (voxel, share) in &self.foliage {
            bytes.extend(voxel.iter().flat_map(|&index| i32::from(index).to_le_bytes()));
            bytes.extend(share.to_le_bytes());
        }
        Ok(bytes)
    }
}

fn parse_foliage(words: &[[u8; 4]]) -> Option<Vec<(Voxel, f32)>> {
    let (count, words) = words.split_first()?;
    let (count, (voxels, [])) = (u32::from_le_bytes(*count) as usize, words.as_chunks()) else {
        return None;
    };
    let voxel = |&[x, y, z, share]: &[[u8; 4]; 4]| {
        let share = f32::from_le_bytes(share);
        let [x, y, z] = [x, y, z].map(|word| i16::try_from(i32::from_le_bytes(word)).ok());
        (0.0..=1.0).contains(&share).then_some(([x?, y?, z?], share))
    };
    (count == voxels.len() && count <= MAX_VOXELS).then(|| voxels.iter().map(voxel).collect())?
}

fn parse(body: &[u8], has_foliage: bool) -> Option<Snapshot> {
    let ([rows, count, words @ ..], []) = body.as_chunks() else { return None };
    let [rows, count] = [rows, count].map(|word| u32::from_le_bytes(*word) as usize);
    if rows > CLOUD_ROWS || count > rows {
        return None;
    }
    let (words, rest) = words.split_at_checked(count * BEAM_WORDS)?;
    let foliage = if has_foliage { parse_foliage(rest) } else { rest.is_empty().then(Vec::new) }?;
    let beam = |words: &[[u8; 4]]| {
        let row = u32::from_le_bytes(words[0]);
        let elevation = f32::from_le_bytes(words[1]);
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
    Some(Snapshot {
        rows,
        beams: words.chunks_exact(BEAM_WORDS).map(beam).collect::<Option<_>>()?,
        foliage,
    })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::formats::FileError;
    use crate::formats::learnt::{self, Access};

    fn read(path: &Path) -> Result<Option<Snapshot>, FileError> {
        learnt::load(path, Access::Read)
    }

    #[test]
    fn reads_what_it_wrote_and_refuses_anything_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/hall.background");
        assert_eq!(read(&path).unwrap(), None);
        let cells = vec![[Layer { range: 4.5, slack: 0.03 }, Layer::SKY]; COLUMNS];
        let snapshot = Snapshot {
            rows: 40,
            beams: vec![(Beam { row: 39, elevation: -0.4 }, cells)],
            foliage: vec![([-3, 20, 1], 0.25)],
        };
        learnt::save(&path, |_| snapshot.clone()).unwrap();
        assert_eq!(read(&path).unwrap(), Some(snapshot));

        let good = std::fs::read(&path).unwrap();
        let mut wrong_row = good.clone();
        wrong_row[SIGNATURE.len() + 10] = 40;
        for (bytes, cause) in [
            (&good[..500], "damaged"),
            (&wrong_row, "damaged"),
            (&good[..20], "damaged"),
            (b"a: 1", "another kind"),
            (b"people_tracker background 3\n", "format 3"),
        ] {
            std::fs::write(&path, bytes).unwrap();
            assert!(read(&path).unwrap_err().to_string().contains(cause));
        }
        std::fs::write(&path, &good[..good.len() - 16]).unwrap();
        assert!(read(&path).unwrap_err().to_string().contains("damaged"));
    }

    #[test]
    fn a_file_of_format_1_loads() {
        let mut bytes = b"people_tracker background 1\n".to_vec();
        bytes.extend([40u32, 1, 39].map(u32::to_le_bytes).concat());
        let cells = [4.5, 0.03, f32::INFINITY, f32::NEG_INFINITY].repeat(900);
        bytes.extend([-0.4].into_iter().chain(cells).flat_map(f32::to_le_bytes));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let cells = vec![[Layer { range: 4.5, slack: 0.03 }, Layer::SKY]; COLUMNS];
        let beams = vec![(Beam { row: 39, elevation: -0.4 }, cells)];
        let expected = Snapshot { rows: 40, beams, foliage: Vec::new() };
        assert_eq!(read(file.path()).unwrap(), Some(expected));
    }
}
