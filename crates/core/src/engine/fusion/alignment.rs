//! Feeding the aligner, correcting what it finds, and telling the user.

use serde::{Deserialize, Serialize};

use super::mount::{Mount, describe, remedy, static_pose};
use crate::alignment::{Aligner, Difference, Finding, Prior, Sample};
use crate::engine::health::{Health, Problem};
use crate::engine::intake::Intake;
use crate::engine::settings::{EngineSettings, InputSettings, OnMisalignment};
use crate::geometry::{Misalignment, Pose2, Stamp};
use crate::tracking::Fused;

/// Seconds between two reviews of what has been found.
const PERIOD: f64 = 1.0;
/// A latency of this many seconds is warned of.
const LATE: f64 = 0.12;
/// A finding is logged again when it has changed by this much in yaw, in x or y, or in latency.
const NEWS_RADIANS: f64 = 0.0035;
const NEWS_METRES: f64 = 0.02;
const NEWS_SECONDS: f64 = 0.01;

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

fn is_news(new: Misalignment, old: Misalignment) -> bool {
    (new.pose.yaw - old.pose.yaw).abs() >= NEWS_RADIANS
        || (new.pose.position - old.pose.position).amax() >= NEWS_METRES
        || (new.latency - old.latency).abs() >= NEWS_SECONDS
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

pub(crate) struct Alignment {
    aligner: Aligner,
    policy: OnMisalignment,
    records: Vec<Record>,
    last_review: Stamp,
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
        let record = |input: &InputSettings| Record {
            configured: input.misalignment(),
            ..Record::default()
        };
        Self {
            aligner: Aligner::live(settings.priors()),
            policy: settings.misalignment,
            records: settings.inputs.iter().map(record).collect(),
            last_review: Stamp(i64::MIN),
        }
    }

    /// Forgets what new settings have made void.
    pub(super) fn configure(&mut self, settings: &EngineSettings) {
        self.policy = settings.misalignment;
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

    pub(super) fn is_measured(&self) -> bool {
        self.records.len() > 1 && self.policy != OnMisalignment::Ignore
    }

    /// Takes a message that has become final. Returns whether a finding may have changed.
    pub(super) fn add(&mut self, Fused { set, assignments }: &Fused) -> bool {
        self.aligner.add(set, assignments.iter().map(|taken| Sample::of(set, taken)))
    }

    pub(crate) fn finding(&self, detector: usize) -> &Finding {
        self.aligner.finding(detector)
    }

    pub(crate) fn differences(&self, detector: usize) -> Vec<Difference> {
        self.aligner.differences(detector)
    }

    /// What is taken off a detector's messages, besides what its settings say.
    pub(crate) fn correction(&self, detector: usize) -> Misalignment {
        match self.policy {
            OnMisalignment::Correct => self.finding(detector).misalignment,
            OnMisalignment::Warn | OnMisalignment::Ignore => Misalignment::default(),
        }
    }

    fn forget(&mut self, detector: usize) {
        self.aligner.restart(detector, self.aligner.prior(detector), Finding::default());
    }

    pub(crate) fn forget_all(&mut self) {
        for detector in 0..self.records.len() {
            self.forget(detector);
        }
    }

    pub(crate) fn forget_latency(&mut self, detector: usize) {
        self.aligner.forget_latency(detector);
    }

    pub(super) fn forget_walkers(&mut self) {
        self.aligner.forget_walkers();
    }

    /// Drops a correction once the sensor's static transform has changed, as when the user has
    /// mended tf. Call it when a message has been placed, so that tf is known to be complete.
    pub(super) fn check_mounting(&mut self, detector: usize, intake: &Intake, health: &mut Health) {
        let record = &mut self.records[detector];
        record.is_placed = true;
        if self.aligner.finding(detector).misalignment.is_zero() {
            record.mount = None;
            return;
        }
        let Some(mount) = static_pose(detector, intake) else { return };
        if record.mount.replace(mount).is_none_or(|before| is_same(&before, &mount)) {
            return;
        }
        record.mount = None;
        // A partner's share of their difference has lost its ground too.
        for partner in self.finding(detector).partners.clone() {
            if self.finding(partner).is_shared {
                self.forget(partner);
            }
        }
        self.forget(detector);
        let name = &intake.settings().inputs[detector].name;
        let notice =
            format!("{name}: its transform has changed, so its alignment is measured anew");
        health.notices.push(notice);
    }

    /// Returns whether it is time to look at what has been found. If so, the next time is later.
    pub(crate) fn begin_review(&mut self, now: Stamp) -> bool {
        let is_due = now.since(self.last_review).abs() >= PERIOD;
        if is_due {
            self.last_review = now;
        }
        is_due
    }

    /// Puts the findings into the diagnostics, and logs those that are news.
    pub(crate) fn tell_user(&mut self, intake: &Intake, health: &mut Health) {
        for detector in intake.detectors() {
            if self.records[detector].is_placed {
                self.tell_of(detector, intake, health);
            }
        }
    }

    fn tell_of(&mut self, detector: usize, intake: &Intake, health: &mut Health) {
        let finding = self.aligner.finding(detector);
        let error = finding.misalignment;
        let record = &mut self.records[detector];
        let status = &mut health.detectors[detector];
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
        let is_misaligned = |problem: &Problem| matches!(problem, Problem::Misaligned { .. });
        if error.is_zero() || self.policy == OnMisalignment::Ignore {
            record.logged = Misalignment::default();
            return status.clear(is_misaligned);
        }
        let description = describe(finding, |other| intake.settings().inputs[other].name.clone());
        let state = match self.policy {
            OnMisalignment::Correct => "which is being corrected",
            _ => "which is not corrected",
        };
        let account = match remedy(finding, record.configured, Mount::of(detector, intake)) {
            Some(remedy) => format!("{description}, {state}; {TO_MEND} {remedy}"),
            None => format!("{description}, {state}"),
        };
        let is_fault = finding.is_out_of_place() || error.latency.abs() >= LATE;
        match (is_fault, is_news(error, record.logged)) {
            (true, true) => {
                if status.raise(intake.now(), Problem::Misaligned { account }) {
                    record.logged = error;
                }
            }
            (true, false) => status.list(intake.now(), Problem::Misaligned { account }),
            (false, true) => {
                status.clear(is_misaligned);
                record.logged = error;
                health.notices.push(format!("{}: {account}", status.name));
            }
            (false, false) => {}
        }
    }

    /// All that has been found, if that has changed since it was last taken or restored.
    pub(crate) fn take_saved(&mut self, intake: &Intake) -> Option<Vec<SavedAlignment>> {
        let is_saved = |index| self.finding(index).misalignment == self.records[index].saved;
        if intake.detectors().all(is_saved) {
            return None;
        }
        let mut entries = Vec::new();
        for (detector, record) in self.records.iter_mut().enumerate() {
            let Finding { misalignment, displacement, .. } = *self.aligner.finding(detector);
            record.saved = misalignment;
            if !misalignment.is_zero() {
                entries.push(SavedAlignment {
                    detector: intake.settings().inputs[detector].name.clone(),
                    misalignment: planar(misalignment),
                    displacement,
                    configured: planar(record.configured),
                    mount: record.mount.or_else(|| static_pose(detector, intake)),
                });
            }
        }
        Some(entries)
    }

    /// Takes on what was saved, for the detectors that still have the same name and settings.
    pub(crate) fn restore(&mut self, saved: &[SavedAlignment], settings: &EngineSettings) {
        for (detector, input) in settings.inputs.iter().enumerate() {
            let configured = planar(input.misalignment());
            let holds = |entry: &&SavedAlignment| {
                entry.detector == input.name && is_same(&entry.configured, &configured)
            };
            let prior = self.aligner.prior(detector);
            let Some(entry) = saved.iter().find(holds).filter(|_| !prior.is_reference) else {
                continue;
            };
            let [yaw, x, y, latency] = entry.misalignment;
            let misalignment =
                Misalignment { pose: Pose2::new(x, y, yaw), latency, ..Misalignment::default() };
            let finding =
                Finding { misalignment, displacement: entry.displacement, ..Finding::default() };
            self.aligner.restart(detector, prior, finding);
            self.records[detector].mount = entry.mount;
            self.records[detector].saved = misalignment;
        }
    }
}
