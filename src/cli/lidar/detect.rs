//! `lidar detect`: the people in one cloud.

use std::path::PathBuf;

use super::prepare;
use crate::cli::{Failure, within};
use crate::formats::{FileError, output, pcd};
use crate::lidar::{Class, Finder, FinderSettings, Mounting};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker lidar detect scans/scan_000001.pcd --out detections.csv"
)]
pub(crate) struct Arguments {
    /// A PCD file, with the sensor at the origin and z roughly up
    cloud: PathBuf,
    /// The sensor's height above the ground in metres, for a cloud that shows too little of it
    #[arg(long, value_parser = within(0.1, 50.0))]
    height: Option<f64>,
    /// The CSV file to write, which `track` can read
    #[arg(long, value_name = "CSV")]
    out: PathBuf,
}

pub(crate) fn run(Arguments { cloud, height, out }: &Arguments) -> Result<(), Failure> {
    let scan = pcd::read(cloud)?;
    if scan.points.is_empty() {
        return Err(FileError::new(cloud, "it holds no returns").into());
    }
    let mounting = Mounting::Moving;
    let height = height.map(|height| height as f32);
    let mut finder = Finder::new(FinderSettings { mounting, height, ..FinderSettings::default() });
    let objects = finder.find(&scan, None);
    if finder.guesses_heights() {
        tracing::warn!(
            "{} shows neither the ground nor anyone who stands on it; give --height",
            cloud.display()
        );
    }
    let mut rows = Vec::new();
    for person in objects.iter().filter(|object| object.class == Class::Pedestrian) {
        let [x, y, z] = person.position.into();
        let [length, width, height] = person.size;
        let score = person.confidence;
        let points = person.points.len();
        rows.push(format!(
            "0,lidar,{x:.3},{y:.3},{z:.3},{score:.3},{length:.2},{width:.2},{height:.2},{points}\n"
        ));
    }
    eprintln!("{} people among {} points", rows.len(), scan.points.len());
    let rows = if rows.is_empty() { "0,lidar,,,,,,,,\n".into() } else { rows.concat() };
    prepare(&[cloud], out)?;
    let header = "time,detector,x,y,z,score,length,width,height,points";
    Ok(output::write(out, format!("{header}\n{rows}"))?)
}
