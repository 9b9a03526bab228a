//! All that a LiDAR detector gives besides detections: topics, exports and the saved background.

use std::path::PathBuf;

use super::display::{CLUSTERS, Display};
use super::export::{Exporter, Forwarder};
use super::findings::{Findings, Life, Lives};
use super::settings::{ExportSettings, LidarSettings};
use crate::engine::{Labels, Outbox, Problem};
use crate::formats::learnt::{self, Access};
use crate::formats::{AtPath, FileError};
use crate::geometry::{Stamp, Transform, apply};
use crate::lidar::{Background, Class, Finder};

/// Seconds until the background is saved again, after a save and after a failure.
const SAVE_INTERVAL: f64 = 300.0;
const RETRY_INTERVAL: f64 = 5.0;
/// An object is the published person who is within this many metres.
const SAME_PERSON: f64 = 0.4;

pub(crate) struct Outputs {
    /// For each topic, whether anyone listens.
    pub listening: Vec<bool>,
    /// The latest, for naming the people among the exported objects.
    pub labels: Labels,
    export: ExportSettings,
    background_file: Option<PathBuf>,
    /// When saving the background was last tried, if it has been since it was learnt.
    saved: Option<Stamp>,
    save_interval: f64,
    display: Display,
    /// Made at the first scan, so that checking a configuration leaves nothing behind.
    exporter: Option<Exporter>,
    /// Whether to try that at the next scan.
    wants_exporter: bool,
    /// The scans that have been requested and are yet to be written.
    requested: u32,
    forwarder: Option<Forwarder>,
    /// Kept only while someone wants the figures.
    lives: Lives,
}

fn report<T>(result: Result<T, impl ToString>, outbox: &mut Outbox) -> Option<T> {
    let result = result.map_err(|error| error.to_string());
    result.map_err(|cause| outbox.problems.push(Problem::ExportFailed { cause })).ok()
}

impl Outputs {
    pub(crate) fn new(settings: &LidarSettings) -> Result<Self, FileError> {
        let forwarder = settings.export.udp.map(Forwarder::new).transpose();
        Ok(Self {
            listening: Vec::new(),
            labels: Labels::default(),
            export: settings.export.clone(),
            background_file: settings
                .background_file
                .clone()
                .filter(|_| settings.background_access == Access::ReadWrite),
            saved: None,
            save_interval: SAVE_INTERVAL,
            display: Display::default(),
            exporter: None,
            wants_exporter: true,
            requested: 0,
            forwarder: forwarder.at("export.udp".as_ref())?,
            lives: Lives::default(),
        })
    }

    /// Has the next `count` scans written, in place of any that are still to come.
    pub(crate) fn request_scans(&mut self, count: u32) {
        self.requested = count;
        self.wants_exporter = self.exporter.is_none();
    }

    /// Takes in a scan's findings. `placement` takes the sensor's frame to the fixed one.
    pub(crate) fn add(
        &mut self,
        findings: Findings<'_>,
        placement: Option<&Transform>,
        outbox: &mut Outbox,
    ) {
        if std::mem::take(&mut self.wants_exporter)
            && let Some(folder) = &self.export.folder
        {
            self.exporter = report(Exporter::create(folder, &self.export), outbox);
        }
        for &id in findings.finder.ended() {
            self.end(id, outbox);
        }
        if self.exporter.is_some() || self.listening.get(CLUSTERS) == Some(&true) {
            for object in findings.objects {
                let Life { summary, person } = self.lives.entry(object.id).or_default();
                summary.add(object, findings.scan.stamp, findings.number);
                if let Some(placement) = placement.filter(|_| object.class == Class::Pedestrian) {
                    let at = apply(&(self.labels.from_fixed * placement), object.position).xy();
                    let mut people = self.labels.people.iter();
                    let same = people.find(|(_, position)| (position - at).norm() < SAME_PERSON);
                    *person = same.map(|&(id, _)| id).or(*person);
                }
            }
        }
        self.display.show(&findings, &self.lives, &self.listening, outbox);
        if let Some(exporter) = &mut self.exporter {
            report(exporter.add_scan(&findings, &self.lives, self.requested > 0), outbox);
            self.requested = self.requested.saturating_sub(1);
        }
        if let Some(forwarder) = &self.forwarder {
            report(forwarder.send(&findings), outbox);
        }

        let stamp = findings.scan.stamp;
        match findings.finder.background.as_ref().filter(|background| background.is_warm()) {
            None => self.saved = None,
            Some(_)
                if self
                    .saved
                    .is_some_and(|saved| stamp.since(saved).abs() < self.save_interval) => {}
            Some(background) => {
                self.saved = Some(stamp);
                self.save(background, outbox);
            }
        }
    }

    fn end(&mut self, id: u64, outbox: &mut Outbox) {
        if let Some((Life { summary, person }, exporter)) =
            self.lives.remove(&id).zip(self.exporter.as_mut())
        {
            report(exporter.add_object(id, &summary, person), outbox);
        }
    }

    fn save(&mut self, background: &Background, outbox: &mut Outbox) {
        if let Some(path) = &self.background_file {
            self.save_interval = SAVE_INTERVAL;
            if let Err(error) = learnt::save(path, |_| background.snapshot()) {
                self.save_interval = RETRY_INTERVAL;
                outbox.problems.push(Problem::BackgroundUnsaved { cause: error.to_string() });
            }
        }
        if let Some(exporter) = &self.exporter {
            report(exporter.set_background(background), outbox);
        }
    }

    pub(crate) fn finish(&mut self, finder: &Finder, outbox: &mut Outbox) {
        if let Some(background) =
            finder.background.as_ref().filter(|background| background.is_warm())
        {
            self.save(background, outbox);
        }
        let mut ids: Vec<u64> = self.lives.keys().copied().collect();
        ids.sort_unstable();
        for id in ids {
            self.end(id, outbox);
        }
    }
}
