//! `tracks.csv`: one row for each person at each instant, and one without an id for nobody.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::{AtPath, FileError};
use crate::pipeline::Report;

const HEADER: &str = "time,id,x,y,vx,vy,var_x,cov_xy,var_y,existence,seen,uuid";

pub struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
}

impl Writer {
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let mut file = BufWriter::with_capacity(1 << 16, File::create(path).at(path)?);
        writeln!(file, "{HEADER}").at(path)?;
        Ok(Self { path: path.into(), file })
    }

    pub fn write(&mut self, report: &Report) -> Result<(), FileError> {
        let time = report.stamp.to_string();
        if report.people.is_empty() {
            writeln!(self.file, "{time},,,,,,,,,,,").at(&self.path)?;
        }
        for person in &report.people {
            let (at, speed, spread) = (person.position, person.velocity, person.covariance);
            writeln!(
                self.file,
                "{time},{},{:.4},{:.4},{:.4},{:.4},{:.6},{:.6},{:.6},{:.4},{},{}",
                person.id,
                at.x,
                at.y,
                speed.x,
                speed.y,
                spread.m11,
                spread.m12,
                spread.m22,
                person.existence,
                u8::from(!person.seen_by.is_empty()),
                person.uuid,
            )
            .at(&self.path)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), FileError> {
        self.file.flush().at(&self.path)
    }
}
