//! A Pandar40P's tables of angles and of firetimes.

use std::path::Path;

use super::FileError;
use super::table::Table;
use crate::lidar::{CHANNELS, Calibration};

const CHANNEL: &str = "channel|laser id|laser|ring";

/// One number for each channel from each of `columns`, given with the limit of their size.
fn read<const N: usize>(
    path: &Path,
    columns: [(&str, f64); N],
) -> Result<[[f64; CHANNELS]; N], FileError> {
    let required: Vec<&str> = [CHANNEL].into_iter().chain(columns.map(|c| c.0)).collect();
    let mut table = Table::open(path, &required)?;
    let mut values = [[0.0; CHANNELS]; N];
    let mut given = [false; CHANNELS];
    while table.advance()? {
        let channel = table.number(table.column(CHANNEL))?;
        if channel.fract() != 0.0 || !(1.0..=CHANNELS as f64).contains(&channel) {
            return Err(table.error(format!("a Pandar40P has channels 1 to 40, not {channel}")));
        }
        let index = channel as usize - 1;
        if std::mem::replace(&mut given[index], true) {
            return Err(table.error(format!("channel {channel} is given twice")));
        }
        for (values, (name, limit)) in values.iter_mut().zip(columns) {
            values[index] = table.number(table.column(name))?;
            if values[index].abs() > limit {
                let name = name.split('|').next().unwrap_or(name);
                return Err(table.error(format!("{name} must be from -{limit} to {limit}")));
            }
        }
    }
    match given.iter().position(|given| !given) {
        Some(index) => Err(FileError::new(path, format!("channel {} is missing", index + 1))),
        None => Ok(values),
    }
}

/// Reads a table of angles. Returns a warning if they cannot be a Pandar40P's.
pub(crate) fn read_angles(
    path: &Path,
    into: &mut Calibration,
) -> Result<Option<String>, FileError> {
    let columns = [("elevation", 90.0), ("azimuth|azimuth offset", 180.0)];
    [into.elevations, into.azimuths] = read(path, columns)?;
    let nominal = Calibration::default().elevations;
    let worst = into.elevations.iter().zip(nominal).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    Ok((worst > 2.0).then(|| {
        let path = path.display();
        format!("{path} is up to {worst:.1} degrees from a Pandar40P's angles: another model's?")
    }))
}

/// Reads a table of firetimes. Older ones give the same times without their minus signs.
pub(crate) fn read_firetimes(path: &Path, into: &mut Calibration) -> Result<(), FileError> {
    let [firetimes] = read(path, [("fire time", 100.0)])?;
    into.firetimes = firetimes.map(|micros| -micros.abs());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs the recordings"]
    fn every_published_table_loads() {
        let folder = people_tracker_testing::data("lidar/calibration");
        let mut calibration = Calibration::default();
        for name in ["hesai_sdk", "velocity_report", "nebula", "pandar40_not_40p"] {
            let warning = read_angles(&folder.join(format!("angles_{name}.csv")), &mut calibration);
            assert_eq!(warning.unwrap().is_some(), name == "pandar40_not_40p");
            if name == "nebula" {
                assert_eq!(calibration.azimuths, Calibration::default().azimuths);
            }
        }
        for name in ["hesai_sdk", "hesai_sdk_2023_positive", "velocity_report"] {
            read_firetimes(&folder.join(format!("firetime_{name}.csv")), &mut calibration).unwrap();
            assert_eq!(calibration.firetimes[..4], [-42.22, -28.47, -16.04, -3.62]);
        }
    }

    #[test]
    fn names_the_channel_that_is_wrong() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for (rows, message) in [
            ("1,0,0", "channel 2 is missing"),
            ("1,0,0\n1,0,0", "line 3: channel 1 is given twice"),
            ("41,0,0", "line 2: a Pandar40P has channels 1 to 40, not 41"),
            ("1,1500,0", "line 2: elevation must be from -90 to 90"),
        ] {
            std::fs::write(file.path(), format!("Laser id,Elevation,Azimuth\n{rows}")).unwrap();
            let error = read_angles(file.path(), &mut Calibration::default()).unwrap_err();
            assert!(error.to_string().ends_with(message), "{error}");
        }
    }
}
