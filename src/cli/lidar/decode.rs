//! `lidar decode`: every return in a recording of packets.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::prepare;
use crate::cli::Failure;
use crate::cli::progress::Progress;
use crate::detectors::lidar::findings::{FIELDS, row};
use crate::detectors::lidar::source::unpack;
use crate::engine::{DATAGRAM, Message, Outbox};
use crate::formats::bag::{Bag, BagTopic, Record};
use crate::formats::pcd::CloudFormat;
use crate::formats::{AtPath, FileError, OutFile, calibration, pcap};
use crate::geometry::Stamp;
use crate::lidar::{BLOCKS, Calibration, Clock, Decoder, Packet, Scan, TURN, Timestamps};
use crate::messages::packets;

/// Azimuth that falls by less than this has only come out of order; by more, it starts a turn.
const REORDERED: i64 = TURN / 18;
/// A sensor that has stopped turning never ends its turn, so a scan ends at this many points.
const MAX_POINTS: usize = 1_000_000;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker lidar decode capture.pcap --angles my_unit.csv --out scans"
)]
pub(crate) struct Arguments {
    /// A pcap, a pcapng or a bag
    input: PathBuf,
    /// The topic to read, in a bag that has packets on several
    #[arg(long)]
    topic: Option<String>,
    /// The unit's table of angles [default: the nominal angles]
    #[arg(long, value_name = "CSV")]
    angles: Option<PathBuf>,
    /// The table of firetimes, which then enter each point's azimuth and time
    #[arg(long, value_name = "CSV")]
    firetimes: Option<PathBuf>,
    /// The clock for the points' times: system, ptp, gps, internal or lidar
    #[arg(long, value_name = "MODE", default_value = "system", value_parser = timestamps)]
    timestamps: Timestamps,
    /// A .csv file, or a folder for one cloud a turn
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// The format of the clouds in a folder
    #[arg(long, value_enum, default_value_t)]
    format: CloudFormat,
}

fn timestamps(name: &str) -> Result<Timestamps, String> {
    let known = Timestamps::NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name));
    known.map(|known| known.1).ok_or_else(|| "no such mode".into())
}

/// Where decoded points go. Nothing is written before the first packet has been found.
struct Sink<'a> {
    arguments: &'a Arguments,
    decoder: Decoder,
    table: Option<OutFile>,
    /// The turn so far, with times from its first packet's stamp.
    scan: Scan,
    azimuth: Option<i64>,
    turns: u64,
    packets: u64,
    points: usize,
}

impl Sink<'_> {
    fn open(&mut self) -> Result<(), FileError> {
        let Arguments { input, angles, firetimes, out, .. } = self.arguments;
        let inputs = [Some(input.as_path()), angles.as_deref(), firetimes.as_deref()];
        prepare(&inputs.into_iter().flatten().collect::<Vec<_>>(), out)?;
        if !out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
            return std::fs::create_dir_all(out).at(out);
        }
        let columns = "scan,packet,block,channel,x,y,z,intensity,time";
        self.table = Some(OutFile::with_header(out, columns)?);
        Ok(())
    }

    fn take(&mut self, packet: &Packet, stamp: Stamp) -> Result<(), FileError> {
        if self.packets == 0 {
            self.open()?;
        }
        for block in 0..BLOCKS {
            let azimuth = packet.azimuth(block);
            let step = azimuth - self.azimuth.unwrap_or(azimuth);
            if step < -REORDERED || self.scan.points.len() > MAX_POINTS {
                self.end_turn()?;
            }
            // A straggler from the end of the last turn must not end this one too.
            self.azimuth = if step > TURN - REORDERED { self.azimuth } else { Some(azimuth) };
            if self.scan.points.is_empty() {
                self.scan.stamp = stamp;
            }
            let before = self.scan.points.len();
            let time = stamp.since(self.scan.stamp);
            self.decoder.add(packet, 0, block..block + 1, time, &mut self.scan);
            self.points += self.scan.points.len() - before;
            let Some(table) = &mut self.table else { continue };
            for point in self.scan.points.drain(..) {
                let [x, y, z] = point.position.into();
                let channel = point.row + 1;
                let intensity = point.intensity;
                let time = stamp.plus(point.time.into());
                let turn = self.turns;
                let packet = self.packets;
                writeln!(
                    table,
                    "{turn},{packet},{block},{channel},{x:.5},{y:.5},{z:.5},{intensity},{time}"
                )?;
            }
        }
        self.packets += 1;
        Ok(())
    }

    fn end_turn(&mut self) -> Result<(), FileError> {
        let Arguments { out, format, .. } = self.arguments;
        if let Some(table) = &mut self.table {
            table.flush()?;
        } else {
            let path = out.join(format!("scan_{:06}.{}", self.turns, format.extension()));
            format.write(&path, FIELDS, self.scan.points.drain(..).map(|point| row(&point)))?;
        }
        self.turns += 1;
        Ok(())
    }
}

/// Calls `take` with each message of a recording that may hold packets.
fn replay(
    input: &Path,
    topic: Option<&str>,
    mut take: impl FnMut(Message<'_>) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let bar = Progress::new();
    if Bag::is_at(input) {
        let bag = Bag::open(input)?;
        let holds_packets = |topic: &&BagTopic| packets::TYPES.contains(&topic.type_name.as_str());
        let names: Vec<&str> =
            bag.topics().iter().filter(holds_packets).map(|t| &*t.name).collect();
        let chosen = topic.map(|topic| format!("/{}", topic.trim_start_matches('/')));
        let wanted =
            |name: &str| names.contains(&name) && chosen.as_ref().is_none_or(|c| c == name);
        if !names.is_empty() && names.iter().filter(|name| wanted(name)).count() != 1 {
            let cause = format!("choose one of {} with --topic", names.join(", "));
            return Err(FileError::new(input, cause));
        }
        let flaws =
            bag.read(wanted, |Record { type_name, bytes, received, progress, .. }| {
                bar.show(progress);
                take(Message { input: 0, type_name, bytes, received }).map(ControlFlow::Continue)
            })?;
        bar.clear();
        for flaw in &flaws {
            tracing::warn!("{flaw}");
        }
        return Ok(());
    }
    if topic.is_some() {
        return Err(FileError::new(input, "--topic is for bags, and this is not one"));
    }
    let mut capture = pcap::Reader::open(input)?;
    while let Some(pcap::Datagram { captured, payload, .. }) = capture.read()? {
        take(Message { input: 0, type_name: DATAGRAM, bytes: payload, received: captured })?;
    }
    if capture.is_cut_short {
        tracing::warn!("{} ends within a record", input.display());
    }
    Ok(())
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut calibration = Calibration::default();
    if let Some(path) = &arguments.angles
        && let Some(warning) = calibration::read_angles(path, &mut calibration)?
    {
        tracing::warn!("{warning}");
    }
    if let Some(path) = &arguments.firetimes {
        calibration::read_firetimes(path, &mut calibration)?;
    }
    let (table, scan, azimuth, turns, packets, points) = Default::default();
    let decoder = Decoder::new(&calibration);
    let mut sink = Sink { arguments, decoder, table, scan, azimuth, turns, packets, points };
    sink.decoder.begin(&mut sink.scan);
    let mut clock = Clock::new(arguments.timestamps);
    let mut dropped = 0;
    let mut first_dropped = None;
    replay(&arguments.input, arguments.topic.as_deref(), |message| {
        let mut outbox = Outbox::default();
        let mut packets = Vec::new();
        unpack(&message, &mut outbox, |packet, host| packets.push((packet, host)));
        dropped += outbox.problems.len();
        first_dropped = first_dropped.take().or(outbox.problems.into_iter().next());
        let mut packets = packets.iter();
        packets.try_for_each(|(packet, host)| sink.take(packet, clock.stamp(packet.time(), *host)))
    })?;
    if let Some(first) = first_dropped {
        tracing::warn!("{first} ({dropped} dropped in all)");
    }
    if sink.packets == 0 {
        return Err(FileError::new(&arguments.input, "it holds no Pandar40P packets").into());
    }
    sink.end_turn()?;
    sink.table.map(OutFile::finish).transpose()?;
    eprintln!("{} points in {} turns, from {} packets", sink.points, sink.turns, sink.packets);
    Ok(())
}
