//! Where each person is over time: the truth of a scene.

use std::collections::BTreeMap;
use std::path::Path;

use crate::formats::tracks::{self, Positions};
use crate::formats::{FileError, OutFile};
use crate::geometry::Vec2;

/// Instants of truth that are written for each second.
const TRUTH_RATE: f64 = 10.0;
/// A person with no position for longer than this, in seconds, is away in between.
const MAX_GAP: f64 = 1.0;

/// For each person, times and positions in order of time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paths(pub Vec<Vec<(f64, Vec2)>>);

impl Paths {
    /// Reads the columns `time,id,x,y`. Times are counted from the first.
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        let Positions { names, rows } = tracks::read(path)?;
        let mut people = BTreeMap::<&str, Vec<_>>::new();
        for (time, (id, position)) in rows.iter().filter_map(|row| Some((row.0, row.1?))) {
            people.entry(&names[id as usize]).or_default().push((time - rows[0].0, position));
        }
        if people.is_empty() {
            return Err(FileError::new(path, "it holds nobody"));
        }
        Ok(Self(people.into_values().collect()))
    }

    /// Writes the first `seconds` as `truth.csv`.
    pub(crate) fn write(&self, path: &Path, seconds: f64) -> Result<(), FileError> {
        let mut file = OutFile::with_header(path, "time,id,x,y")?;
        for time in (0..(seconds * TRUTH_RATE).ceil() as u64).map(|step| step as f64 / TRUTH_RATE) {
            let people = self.at(time);
            if people.is_empty() {
                writeln!(file, "{time:.1},,,")?;
            }
            for (id, position) in people {
                writeln!(file, "{time:.1},{id},{:.4},{:.4}", position.x, position.y)?;
            }
        }
        file.finish()
    }

    /// The id and position of everyone who is present at `time`.
    pub(crate) fn at(&self, time: f64) -> Vec<(u64, Vec2)> {
        let position = |samples: &[(f64, Vec2)]| {
            if samples.first()?.0 > time + 1e-9 || samples.last()?.0 < time - 1e-9 {
                return None;
            }
            let next = samples.partition_point(|sample| sample.0 < time - 1e-9);
            let (end, after) = samples[next];
            if end <= time + 1e-9 {
                return Some(after);
            }
            let (start, before) = samples[next - 1];
            (end - start <= MAX_GAP).then(|| before.lerp(&after, (time - start) / (end - start)))
        };
        (1..).zip(&self.0).filter_map(|(id, samples)| Some((id, position(samples)?))).collect()
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.0.iter().filter_map(|samples| samples.last()).map(|last| last.0).fold(0.0, f64::max)
    }

    /// The lowest and the highest corner of the ground that is walked on, stragglers apart.
    pub(crate) fn bounds(&self) -> (Vec2, Vec2) {
        let [x, y] = [0, 1].map(|axis| {
            let mut values: Vec<f64> =
                self.0.iter().flatten().map(|sample| sample.1[axis]).collect();
            values.sort_by(f64::total_cmp);
            let at = |share: f64| values.get((values.len() as f64 * share) as usize).copied();
            (at(0.02).unwrap_or(-5.0), at(0.98).unwrap_or(5.0))
        });
        (Vec2::new(x.0, y.0), Vec2::new(x.1, y.1))
    }
}
