//! `detections.csv`: one row for each detection, and one without x and y for an empty message.

use std::path::{Path, PathBuf};

use super::output::Destination;
use super::table::Table;
use super::{AtPath, FileError};
use crate::engine::{MAX_DETECTIONS, SensorDetection, SensorDetections};
use crate::geometry::{Pose2, Stamp, Vec3};

/// What the fixed frame of such a file is called.
pub(crate) const FRAME: &str = "odom";
const COLUMNS: [&str; 9] =
    ["time", "detector", "x", "y", "sensor_x", "sensor_y", "sensor_yaw", "score", "id"];
/// Seconds. A larger time is in other units, and would not fit a ROS stamp.
const MAX_TIME: f64 = 4e9;

pub(crate) struct Reader {
    table: Table,
    columns: [Option<usize>; 9],
    /// Whether the table stands on a row that has not been used.
    has_row: bool,
}

impl Reader {
    /// Reads `source`, which is `path` or a copy of it.
    pub(crate) fn open(source: &Path, path: &Path) -> Result<Self, FileError> {
        let mut table = Table::open_copy(source, path, &COLUMNS[..4])?;
        Ok(Self {
            columns: COLUMNS.map(|name| table.column(name)),
            has_row: table.advance()?,
            table,
        })
    }

    /// Sentences on columns that are probably misspelt.
    pub(crate) fn slips(&self) -> Vec<String> {
        self.table.slips(&COLUMNS[..8])
    }

    /// Moves on to a row whose detector `choose` has an index for.
    fn seek(
        &mut self,
        mut choose: impl FnMut(&str) -> Option<usize>,
    ) -> Result<Option<usize>, FileError> {
        let [_, detector, ..] = self.columns;
        while self.has_row {
            if let Some(index) = choose(self.table.text(detector)) {
                return Ok(Some(index));
            }
            self.has_row = self.table.advance()?;
        }
        Ok(None)
    }

    /// Only the detector and the time of the next row that is chosen.
    pub(crate) fn skim(
        &mut self,
        choose: impl FnMut(&str) -> Option<usize>,
    ) -> Result<Option<(usize, f64)>, FileError> {
        let Some(index) = self.seek(choose)? else { return Ok(None) };
        let [time, ..] = self.columns;
        let seconds = self.table.number(time)?;
        self.has_row = self.table.advance()?;
        Ok(Some((index, seconds)))
    }

    /// The next message of a detector that `choose` has an index for, and that index.
    pub(crate) fn read(
        &mut self,
        choose: impl FnMut(&str) -> Option<usize>,
    ) -> Result<Option<(usize, SensorDetections)>, FileError> {
        let Some(index) = self.seek(choose)? else { return Ok(None) };
        let [time, detector, x, y, sensor_x, sensor_y, sensor_yaw, score, id] = self.columns;
        let table = &mut self.table;
        let seconds = table.number(time)?;
        let name = table.text(detector).to_owned();
        if seconds.abs() > MAX_TIME {
            return Err(table.error(format!("time must be in seconds, up to {MAX_TIME:e}")));
        }
        let [a, b, c] =
            [sensor_x, sensor_y, sensor_yaw].map(|column| table.optional_number(column));
        let sensor = match (a?, b?, c?) {
            (Some(x), Some(y), yaw) => Some(Pose2::new(x, y, yaw.unwrap_or_default())),
            _ => None,
        };
        let mut people = Vec::new();
        while self.has_row
            && table.number(time)? == seconds
            && table.text(detector).eq_ignore_ascii_case(&name)
        {
            match (table.optional_number(x)?, table.optional_number(y)?) {
                (None, None) => {}
                // One past the limit is enough for the engine to refuse the message.
                _ if people.len() > MAX_DETECTIONS => {}
                (x, y) => {
                    let position = Vec3::new(x.unwrap_or(f64::NAN), y.unwrap_or(f64::NAN), 0.0);
                    people.push(SensorDetection {
                        score: table.optional_number(score)?,
                        id: SensorDetection::id_of(table.text(id)),
                        ..SensorDetection::at(position)
                    });
                }
            }
            self.has_row = table.advance()?;
        }
        Ok(Some((
            index,
            SensorDetections {
                stamp: Stamp::from_seconds(seconds),
                frame: FRAME.into(),
                sensor,
                people,
                ..SensorDetections::default()
            },
        )))
    }
}

pub(crate) struct Writer {
    path: PathBuf,
    csv: csv::Writer<Destination>,
}

impl Writer {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        let mut csv = csv::Writer::from_writer(Destination::create(path)?);
        csv.write_record(&COLUMNS[..7]).at(path)?;
        Ok(Self { path: path.into(), csv })
    }

    pub(crate) fn write(
        &mut self,
        detector: &str,
        message: &SensorDetections,
    ) -> Result<(), FileError> {
        let cell =
            |value: Option<f64>| value.map(|value| format!("{value:.4}")).unwrap_or_default();
        let sensor = message.sensor.map(|pose| pose.position.push(pose.yaw));
        let positions = message.people.iter().map(|person| Some(person.position));
        for position in positions.chain(message.people.is_empty().then_some(None)) {
            let numbers = [0, 1].map(|axis| cell(position.map(|position| position[axis])));
            let pose = [0, 1, 2].map(|axis| cell(sensor.map(|sensor| sensor[axis])));
            let row =
                [message.stamp.to_string(), detector.into()].into_iter().chain(numbers).chain(pose);
            self.csv.write_record(row).at(&self.path)?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        self.csv.into_inner().at(&self.path)?.finish().at(&self.path)
    }
}
