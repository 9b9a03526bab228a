//! Feeding the aligner, correcting what it finds, and telling the user.

use serde::{Deserialize, Serialize};

use super::health::Level;
use super::mount::{describe, remedy};
use super::{Engine, EngineSettings, OnMisalignment};
use crate::alignment::{Aligner, Difference, Finding, Prior, Sample};
use crate::geometry::{Misalignment, Pose2, Stamp};
use crate::tracking::{Fused, TrackerSettings};

/// Seconds between two looks at what has been found.
const PERIOD: f64 = 1.0;
/// A latency of this many seconds is warned of.
const LATE: f64 = 0.12;
/// The late window is widened for a detector that lags by this part of it, to this many seconds beyond the lag.
const NEARLY_LATE: f64 = 0.8;
const MARGIN: f64 = 0.3;
/// It is logged again when it has changed by this much in yaw, x, y or latency.
const NEWS: [f64; 4] = [0.0035, 0.02, 0.02, 0.01];

/// What comes before the remedy in the warning.
pub const TO_MEND: &str = "to mend it,";

/// One detector's entry in `alignment_file`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedAlignment {
    pub detector: String,
    /// Yaw, x, y and latency, in radians, metres and seconds.
    pub misalignment: [f64; 4],
    pub displacement: f64,
    /// It holds only while these stay as they were: the same four figures of the detector's
    /// settings, and the sensor's pose by tf's static transforms.
    pub configured: [f64; 4],
    pub mount: Option<[f64; 6]>,
}

fn planar(misalignment: Misalignment) -> [f64; 4] {
    misalignment.to_vector().fixed_rows::<4>(0).into()
}

fn is_same(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-6)
}

/// What the engine keeps of one detector's alignment.
#[derive(Clone, Default)]
struct Record {
    /// Its settings and its mount, as of the finding.
    configured: Misalignment,
    mount: Option<[f64; 6]>,
    /// Whether a message has been placed. Until then, a saved finding's mount may have changed unseen.
    is_placed: bool,
    logged: Misalignment,
    saved: Misalignment,
}

pub(super) struct Alignment {
    pub aligner: Aligner,
    records: Vec<Record>,
    last_look: Stamp,
}

impl EngineSettings {
    pub fn priors(&self) -> impl Iterator<Item = Prior> {
        self.inputs.iter().zip(&self.tracker.detectors).map(|(input, model)| Prior {
            noise: model.noise_in_metres(),
            is_reference: self.reference_detector.as_ref() == Some(&input.name),
            is_guessed: input.parent_frame.is_some(),
            height: None,
        })
    }
}

impl Alignment {
    pub(super) fn new(settings: &EngineSettings) -> Self {
        let record = |input: &super::InputSettings| Record {
            configured: input.misalignment(),
            ..Record::default()
        };
        Self {
            aligner: Aligner::live(settings.priors()),
            records: settings.inputs.iter().map(record).collect(),
            last_look: Stamp(i64::MIN),
        }
    }

    /// Forgets what new settings have made void.
    pub(super) fn configure(&mut self, settings: &EngineSettings) {
        let is_new = |(index, prior): (usize, Prior)| {
            self.aligner.prior(index).is_reference != prior.is_reference
        };
        let has_new_reference = settings.priors().enumerate().any(is_new);
        for (index, (prior, input)) in settings.priors().zip(&settings.inputs).enumerate() {
            let configured =
                std::mem::replace(&mut self.records[index].configured, input.misalignment());
            if has_new_reference || configured != input.misalignment() {
                self.aligner.restart(index, prior, Finding::default());
            } else if prior != self.aligner.prior(index) {
                self.aligner.restart(index, prior, self.aligner.finding(index).clone());
            }
        }
    }

    pub(super) fn forget(&mut self, detector: usize) {
        self.aligner.restart(detector, self.aligner.prior(detector), Finding::default());
    }
}

impl Engine {
    pub fn finding(&self, detector: usize) -> &Finding {
        self.alignment.aligner.finding(detector)
    }

    /// Places around a sensor, in its axes, each with how far its detections there are from the others'.
    pub fn differences(&self, detector: usize) -> Vec<Difference> {
        self.alignment.aligner.differences(detector)
    }

    /// What is taken off a detector's messages, besides what its settings say.
    pub(super) fn correction(&self, detector: usize) -> Misalignment {
        match self.settings.misalignment {
            OnMisalignment::Correct => self.finding(detector).misalignment,
            OnMisalignment::Warn | OnMisalignment::Ignore => Misalignment::default(),
        }
    }

    /// Passes on the messages that no late one can change any more.
    pub(super) fn pass_on_final(&mut self) {
        let is_aligning =
            self.detectors.len() > 1 && self.settings.misalignment != OnMisalignment::Ignore;
        let all = self.timeline.take_final(is_aligning || self.tap.fused.is_some());
        if is_aligning {
            for Fused { set, assignments } in &all {
                let samples = assignments.iter().map(|taken| Sample::of(set, taken));
                if self.alignment.aligner.add(set, samples) {
                    self.widen_window();
                }
            }
        }
        if let Some(tapped) = &mut self.tap.fused {
            tapped.extend(all);
        }
    }

    /// A message whose latency is corrected is that much older when it is fused. And unless the late
    /// window was made short on purpose, it holds a detector that is always later than that.
    pub(super) fn widen_window(&mut self) {
        let latencies = || (0..self.detectors.len()).map(|index| self.correction(index).latency);
        let spread = latencies().fold(0.0, f64::max) - latencies().fold(0.0, f64::min);
        let lags = (0..self.detectors.len()).filter_map(|index| self.clocks.lag(index, &self.time));
        // Stamps that are being shifted may yet turn out to have been right.
        let lags = lags.flat_map(|lag| [lag.corrected, lag.raw]);
        let lag = lags.filter(|&lag| lag <= self.settings.max_clock_offset).fold(0.0, f64::max);
        let window = self.settings.tracker.late_window;
        let is_late = window >= TrackerSettings::default().late_window
            && self.detectors.len() > 1
            && lag > NEARLY_LATE * window;
        let beyond = if is_late { lag + MARGIN - window } else { 0.0 };
        self.timeline.allow_latency(spread + beyond.max(0.0));
    }

    pub(super) fn check_alignment(&mut self) {
        if self.time.steady().since(self.alignment.last_look).abs() < PERIOD {
            return;
        }
        self.alignment.last_look = self.time.steady();
        self.widen_window();
        for detector in 0..self.detectors.len() {
            self.check_early_stamps(detector);
        }
        for detector in 0..self.detectors.len() {
            if self.alignment.records[detector].is_placed {
                self.tell_alignment(detector);
            }
        }
    }

    /// Drops a correction once the sensor's static transform has changed, as when the user has
    /// mended tf. Call it when a message has been placed, so that tf is known to be complete.
    pub(super) fn check_mounting(&mut self, detector: usize) {
        let is_off = !self.finding(detector).misalignment.is_zero();
        let now = is_off.then(|| self.static_pose(detector)).flatten();
        let Record { mount: then, is_placed, .. } = &mut self.alignment.records[detector];
        *is_placed = true;
        let has_changed = then.zip(now).is_some_and(|(then, now)| !is_same(&then, &now));
        *then = now.or(*then).filter(|_| is_off && !has_changed);
        if has_changed {
            // A partner's share of their difference has lost its ground too.
            for partner in self.finding(detector).partners.clone() {
                if self.finding(partner).is_shared {
                    self.alignment.forget(partner);
                }
            }
            self.alignment.forget(detector);
            let notice = "its transform has changed, so its alignment is measured anew";
            self.health.notices.push(format!("{}: {notice}", self.settings.inputs[detector].name));
        }
    }

    fn tell_alignment(&mut self, detector: usize) {
        let is_off = !self.finding(detector).misalignment.is_zero();
        let mount = is_off.then(|| self.mount(detector)).flatten();
        let name = |index: usize| self.settings.inputs[index].name.clone();
        let (finding, record) =
            (self.alignment.aligner.finding(detector), &mut self.alignment.records[detector]);
        let (error, status) = (finding.misalignment, &mut self.health.detectors[detector]);
        if !error.is_zero()
            || !finding.partners.is_empty()
            || status.figures.contains_key("latency_error_s")
        {
            status.figures.extend([
                ("yaw_error_deg", error.pose.yaw.to_degrees()),
                ("x_error_m", error.pose.position.x),
                ("y_error_m", error.pose.position.y),
                ("latency_error_s", error.latency),
            ]);
        }
        if error.is_zero() || self.settings.misalignment == OnMisalignment::Ignore {
            record.logged = Misalignment::default();
            return status.clear("misaligned");
        }
        let state = match self.settings.misalignment {
            OnMisalignment::Correct => "which is being corrected",
            _ => "which is not corrected",
        };
        let remedy = remedy(finding, record.configured, mount);
        let remedy = remedy.map(|remedy| format!("; {TO_MEND} {remedy}")).unwrap_or_default();
        let sentence = format!("{}, {state}{remedy}", describe(finding, name));
        let changes = planar(error).into_iter().zip(planar(record.logged)).zip(NEWS);
        let is_news = changes.into_iter().any(|((new, old), least)| (new - old).abs() >= least);
        if finding.is_out_of_place() || error.latency.abs() >= LATE {
            status.list(self.time.steady(), "misaligned", Level::Warn, sentence);
            if is_news && status.warn(self.time.steady(), "misaligned") {
                record.logged = error;
            }
        } else if is_news {
            status.clear("misaligned");
            record.logged = error;
            self.health.notices.push(format!("{}: {sentence}", status.name));
        }
    }

    /// All that has been found, if that has changed since it was last taken or restored.
    pub fn take_alignment(&mut self) -> Option<Vec<SavedAlignment>> {
        let Alignment { aligner, records, .. } = &mut self.alignment;
        let is_new =
            |(index, record): (usize, &Record)| aligner.finding(index).misalignment != record.saved;
        records.iter().enumerate().any(is_new).then_some(())?;
        let count = self.detectors.len();
        let entry = |detector: usize| {
            let Finding { misalignment, displacement, .. } = *self.finding(detector);
            self.alignment.records[detector].saved = misalignment;
            let mount = (!misalignment.is_zero()).then(|| self.static_pose(detector))?;
            let record = &self.alignment.records[detector];
            Some(SavedAlignment {
                detector: self.settings.inputs[detector].name.clone(),
                misalignment: planar(misalignment),
                displacement,
                configured: planar(record.configured),
                mount: record.mount.or(mount),
            })
        };
        Some((0..count).filter_map(entry).collect())
    }

    /// Takes on what was saved, for the detectors that still have the same name and settings.
    pub fn restore_alignment(&mut self, saved: &[SavedAlignment]) {
        for (index, input) in self.settings.inputs.iter().enumerate() {
            let (Alignment { aligner, records, .. }, configured) =
                (&mut self.alignment, planar(input.misalignment()));
            let holds = |entry: &&SavedAlignment| {
                entry.detector == input.name && is_same(&entry.configured, &configured)
            };
            let prior = aligner.prior(index);
            let Some(entry) = saved.iter().find(holds).filter(|_| !prior.is_reference) else {
                continue;
            };
            let [yaw, x, y, latency] = entry.misalignment;
            let misalignment =
                Misalignment { pose: Pose2::new(x, y, yaw), latency, ..<_>::default() };
            let finding =
                Finding { misalignment, displacement: entry.displacement, ..Finding::default() };
            aligner.restart(index, prior, finding);
            (records[index].mount, records[index].saved) = (entry.mount, misalignment);
        }
        self.widen_window();
    }
}
