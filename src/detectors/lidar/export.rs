//! Writing what the detector sees to files, and its foreground as packets.

use std::fs;
use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::findings::{FIELDS, Findings, LABELLED_FIELDS, Life, Lives, row};
use super::settings::ExportSettings;
use crate::formats::{AtPath, FileError, OutFile, pcap};
use crate::lidar::{Background, Class, Patch, Summary};

/// An object seen in fewer scans than this is not listed.
const MIN_SCANS: u32 = 5;
/// The points kept for one track, and for all that are going on: 5 MB and 100 MB.
const MAX_TRACK_POINTS: usize = 250_000;
const MAX_HELD_POINTS: usize = 5_000_000;
const OBJECT_COLUMNS: &str = "object,person,class,confidence,start,end,scans,length,width,height,\
    speed_p50,speed_p85,speed_p95,distance,mean_points,coverage,occlusions,longest_occlusion,quality,cloud";

/// Sends the foreground's packets to the address that the user has set.
pub(crate) struct Forwarder {
    socket: UdpSocket,
    address: SocketAddr,
}

impl Forwarder {
    pub(crate) fn new(address: SocketAddr) -> std::io::Result<Self> {
        let socket = match address {
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
        };
        socket.set_broadcast(address.is_ipv4())?;
        Ok(Self { socket, address })
    }

    pub(crate) fn send(&self, findings: &Findings<'_>) -> Result<(), String> {
        let send = |(_, bytes): (_, Vec<u8>)| self.socket.send_to(&bytes, self.address).map(drop);
        let sent = findings.foreground_packets().into_iter().try_for_each(send);
        sent.map_err(|error| format!("cannot send to {}: {error}", self.address))
    }
}

/// One run's folder.
pub(crate) struct Exporter {
    settings: ExportSettings,
    folder: PathBuf,
    objects: OutFile,
    scans: OutFile,
    capture: Option<pcap::Writer>,
    /// The points so far of each track, with their seconds from its start.
    held: FxHashMap<u64, Vec<[f32; 5]>>,
}

/// Makes the first of `run_001`, `run_002` and so on that is not there, so that nothing is
/// ever written over.
fn new_run(parent: &Path) -> Result<PathBuf, FileError> {
    fs::create_dir_all(parent).at(parent)?;
    let mut folders = (1u64..).map(|number| parent.join(format!("run_{number:03}")));
    let made = folders.find_map(|folder| match fs::create_dir(&folder) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
        result => Some(result.at(&folder).map(|()| folder)),
    });
    made.unwrap_or_else(|| Err(FileError::new(parent, "it has no room for another run")))
}

impl Exporter {
    pub(crate) fn create(parent: &Path, settings: &ExportSettings) -> Result<Self, FileError> {
        let folder = new_run(parent)?;
        let wanted = [
            ("scans", settings.scans),
            ("foreground", settings.foreground),
            ("tracks", settings.tracks),
        ];
        for (name, _) in wanted.into_iter().filter(|kind| kind.1) {
            fs::create_dir(folder.join(name)).at(&folder)?;
        }
        let capture = settings
            .pcap
            .then(|| pcap::Writer::new(OutFile::growing(&folder.join("foreground.pcap"))?));
        let log = |name: &str, columns: &str| {
            let mut file = OutFile::growing(&folder.join(name))?;
            writeln!(file, "{columns}").map(|()| file)
        };
        let columns = "scan,time,points,foreground_points,objects,people";
        Ok(Self {
            settings: settings.clone(),
            objects: log("objects.csv", OBJECT_COLUMNS)?,
            scans: log("scans.csv", columns)?,
            capture: capture.transpose()?,
            held: FxHashMap::default(),
            folder,
        })
    }

    /// Returns the file's name within the run's folder.
    fn write_cloud<const N: usize>(
        &self,
        stem: &str,
        names: [&str; N],
        points: impl Iterator<Item = [f32; N]>,
    ) -> Result<String, FileError> {
        let name = format!("{stem}.{}", self.settings.format.extension());
        self.settings.format.write(&self.folder.join(&name), names, points).map(|()| name)
    }

    /// With `is_requested`, it writes the scan's cloud whatever the settings are.
    pub(crate) fn add_scan(
        &mut self,
        findings: &Findings<'_>,
        lives: &Lives,
        is_requested: bool,
    ) -> Result<(), FileError> {
        let Findings { number, scan, objects, finder, .. } = findings;
        if is_requested {
            fs::create_dir_all(self.folder.join("scans")).at(&self.folder)?;
        }
        if self.settings.scans || is_requested {
            self.write_cloud(&format!("scans/{number:06}"), FIELDS, scan.points.iter().map(row))?;
        }
        if self.settings.foreground {
            let stem = format!("foreground/{number:06}");
            self.write_cloud(&stem, LABELLED_FIELDS, findings.labelled_foreground())?;
        }
        if self.settings.tracks {
            self.hold_points(findings, lives);
        }
        if let Some(capture) = &mut self.capture {
            let packets = findings.foreground_packets();
            packets.iter().try_for_each(|(stamp, bytes)| capture.write(*stamp, bytes))?;
            capture.flush()?;
        }
        let people = objects.iter().filter(|object| object.class == Class::Pedestrian).count();
        let stamp = scan.stamp;
        let points = scan.points.len();
        let foreground = finder.foreground().len();
        let objects = objects.len();
        writeln!(self.scans, "{number},{stamp},{points},{foreground},{objects},{people}")?;
        self.scans.flush()
    }

    fn hold_points(&mut self, findings: &Findings<'_>, lives: &Lives) {
        let mut room = MAX_HELD_POINTS.saturating_sub(self.held.values().map(Vec::len).sum());
        for object in findings.objects.iter().filter(|object| object.class != Class::Other) {
            let Some(Life { summary, .. }) = lives.get(&object.id) else { continue };
            let held = self.held.entry(object.id).or_default();
            let count = object.points.len();
            if count <= room && held.len() + count <= MAX_TRACK_POINTS {
                room -= count;
                let age = findings.scan.stamp.since(summary.start) as f32;
                let points =
                    object.points.iter().map(|&index| row(&findings.scan.points[index as usize]));
                held.extend(points.map(|[x, y, z, intensity, ..]| [x, y, z, intensity, age]));
            }
        }
    }

    /// Lists an object whose life is over. `person` is the id under which it was published.
    pub(crate) fn add_object(
        &mut self,
        id: u64,
        summary: &Summary,
        person: Option<u64>,
    ) -> Result<(), FileError> {
        let points = self.held.remove(&id);
        if summary.scans < MIN_SCANS {
            return Ok(());
        }
        let (class, confidence) = summary.class();
        let quality = summary.quality();
        let cloud = match points
            .filter(|_| class != Class::Other && quality >= self.settings.min_quality)
        {
            Some(points) => {
                let stem = format!("tracks/{}_{id:06}", class.name());
                self.write_cloud(&stem, ["x", "y", "z", "intensity", "time"], points.into_iter())?
            }
            None => String::new(),
        };
        let Summary { start, end, scans, distance, occlusions, longest_occlusion, .. } = summary;
        let person = person.map(|id| id.to_string()).unwrap_or_default();
        let class = class.name();
        let [length, width, height] = summary.size();
        let [p50, p85, p95] = summary.speeds();
        let points = summary.mean_points();
        let coverage = summary.coverage();
        writeln!(
            self.objects,
            "{id},{person},{class},{confidence:.2},{start},{end},{scans},{length:.2},{width:.2},\
             {height:.2},{p50:.2},{p85:.2},{p95:.2},{distance:.1},{points:.0},{coverage:.2},\
             {occlusions},{longest_occlusion:.2},{quality:.2},{cloud}"
        )?;
        self.objects.flush()
    }

    /// Writes the background's points, foliage, heat map and acceptance, over those written before.
    pub(crate) fn set_background(&self, background: &Background) -> Result<(), FileError> {
        self.write_cloud("background", Background::FIELDS, background.points())?;
        let columns = "x_low,x_high,y_low,y_high,z_low,z_high,volume";
        let mut sheet = OutFile::with_header(&self.folder.join("foliage.csv"), columns)?;
        for Patch { low, high, volume } in background.foliage.patches() {
            let [x, y, z] = [0, 1, 2].map(|axis| format!("{:.1},{:.1}", low[axis], high[axis]));
            writeln!(sheet, "{x},{y},{z},{volume:.3}")?;
        }
        sheet.finish()?;
        let columns = "ring,azimuth,filled_cells,frozen_cells,range,scatter,activity";
        let mut sheet = OutFile::with_header(&self.folder.join("heat_map.csv"), columns)?;
        for (ring, azimuth, tally) in background.heat_map() {
            let [range, scatter] = tally.means();
            let activity = tally.activity();
            let filled = tally.filled;
            let frozen = tally.frozen;
            writeln!(
                sheet,
                "{ring},{azimuth},{filled},{frozen},{range:.2},{scatter:.3},{activity:.4}"
            )?;
        }
        sheet.finish()?;
        let mut sheet = OutFile::with_header(
            &self.folder.join("acceptance.csv"),
            "up_to,cells,accepted,rejected",
        )?;
        for (end, tally) in background.acceptance_by_range() {
            writeln!(sheet, "{end},{},{},{}", tally.filled, tally.accepted, tally.rejected)?;
        }
        sheet.finish()
    }
}
