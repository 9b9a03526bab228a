//! Watching each detector for the reasons why detections give no tracks.

use super::health::Status;
use super::scatter::Scatter;
use super::settings::EngineSettings;
use super::trial::obstacle;
use crate::geometry::Stamp;
use crate::tracking::{DetectionSet, DetectorSettings, Learnt, ObservationModel};

/// Seconds of messages that one judgement rests on.
const PERIOD: f64 = 3.0;
/// Noise is warned of once it is this many times what is set.
const NOISY: f64 = 3.0;
/// The warning's figure changes, and is logged at once, when it is wrong by this factor.
const REVISION: f64 = 1.2;

/// `min_score` is blamed once it has left out this many detections, and kept none.
const MANY: u64 = 20;
/// No delay explains stamps that are this many seconds in the future, nor does a coarse `/clock`.
const AHEAD: f64 = 0.25;

/// What one detector did in the current period.
#[derive(Clone, Debug, Default)]
pub(crate) struct Checkup {
    since: Option<Stamp>,
    messages: u32,
    delays: f64,
    has_covariances: bool,
    with_detections: u32,
    pub has_seen_someone: bool,
    /// The rate at which the settings were last tried, and what stood in the way. It outlasts the period.
    pub trial: Option<(f64, Option<String>)>,
    noise: NoiseWatch,
}

/// What is known of a detector's noise. It outlasts the period.
#[derive(Clone, Debug, Default)]
struct NoiseWatch {
    scatter: Scatter,
    /// Whether the detector saw someone in the last period.
    had_seen_someone: bool,
    has_ever_seen_someone: bool,
    /// The figure in the last warning.
    told: f64,
}

impl Checkup {
    pub(crate) fn count_message(&mut self, now: Stamp, delay: f64) {
        // The first message only opens the period.
        if self.since.is_some() {
            self.messages += 1;
            self.delays += delay;
        }
        self.since.get_or_insert(now);
    }

    pub(crate) fn count_set(&mut self, set: &DetectionSet) {
        self.with_detections += u32::from(!set.detections.is_empty());
        self.has_covariances |= set.detections.iter().any(|one| one.covariance.is_some());
        self.noise.scatter.add(set);
    }

    pub(crate) fn is_due(&self, now: Stamp) -> bool {
        self.since.is_some_and(|since| now.since(since) >= PERIOD)
    }

    /// Ends the period: updates the figures, and raises what looks wrong.
    pub(crate) fn judge(
        &mut self,
        now: Stamp,
        (settings, detector): (&EngineSettings, usize),
        learnt: &Learnt,
        status: &mut Status,
    ) {
        let seconds = self.since.map_or(PERIOD, |since| now.since(since));
        let rate = f64::from(self.messages) / seconds;
        let delay = self.delays / f64::from(self.messages.max(1));
        if delay < -AHEAD && settings.inputs[detector].latency < 0.0 {
            let sentence = format!(
                "its latency puts its stamps {:.1} s in the future, which makes other detectors \
                 seem late; raise it by that much",
                -delay
            );
            status.raise(now, "ahead", sentence);
        }
        status.figures.extend([
            ("rate_hz", rate),
            ("delay_s", delay),
            ("detection_probability", learnt.detection_probability),
            ("field_of_view_deg", learnt.field_of_view.to_degrees()),
            ("range_m", learnt.rings.last().map_or(0.0, |ring| ring.range[1])),
            ("noise_along_m", learnt.noise[0]),
            ("noise_across_m", learnt.noise[1]),
            ("fixed_objects", learnt.fixed_objects.len() as f64),
        ]);
        if let Some([along, across]) = learnt.covariance_scale {
            status
                .figures
                .extend([("covariance_scale_along", along), ("covariance_scale_across", across)]);
        }
        if learnt.placeholder_covariance {
            let sentence = "its covariances are under 5 mm or over 3 m, and so are taken for placeholders and ignored";
            status.raise(now, "placeholder", sentence.into());
        }
        let (left_out, kept) = (status.counter("below_min_score"), status.counter("detections"));
        if kept == 0 && left_out >= MANY {
            status.raise(now, "min_score", format!("min_score has left out all {left_out} of its detections; lower it or leave it out"));
        }
        if let Some((cause, sentence)) = self.diagnose(rate, (settings, detector)) {
            status.raise(now, cause, sentence);
        } else if !self.has_covariances || learnt.placeholder_covariance {
            self.judge_noise(now, &settings.tracker.detectors[detector], learnt, status);
        }
        let (trial, noise) = (self.trial.take(), std::mem::take(&mut self.noise));
        *self = Self { since: Some(now), trial, noise, ..Self::default() };
    }

    /// Warns if the detections are far noisier than the settings say.
    fn judge_noise(
        &mut self,
        now: Stamp,
        settings: &DetectorSettings,
        learnt: &Learnt,
        status: &mut Status,
    ) {
        let (watch, has_seen_someone) = (&mut self.noise, self.has_seen_someone);
        // With nobody about, the detections are probably false, and say nothing of the noise. But a
        // detector that has never seen anyone may be kept from it by its noise setting.
        if !std::mem::replace(&mut watch.had_seen_someone, has_seen_someone) && has_seen_someone {
            watch.scatter.keep_last(self.messages as usize);
        }
        watch.has_ever_seen_someone |= has_seen_someone;
        if self.with_detections == 0 || watch.has_ever_seen_someone && !has_seen_someone {
            return;
        }
        let is_polar = matches!(settings.observation, ObservationModel::Polar);
        let size = |[along, across]: [f64; 2]| if is_polar { along } else { along.max(across) };
        let (configured, key) = match is_polar {
            true => (settings.noise.y, "cartesian_noise_params.y"),
            false => (settings.noise.max(), "cartesian_noise_params"),
        };
        let (tracked, scatter) = (size(learnt.noise), watch.scatter.deviations());
        // False detections scatter by metres, so the scatter is believed only if the tracks also
        // find more noise than is set. Without learning, their gates hide most of it.
        let is_borne_out = tracked > configured * if settings.learn_noise { 2.0 } else { 1.5 };
        let is_believed = |scatter: &f64| is_borne_out || !has_seen_someone && *scatter < 1.0;
        let scatter = scatter.map(|found| size(found.into())).filter(is_believed);
        let found = tracked.max(scatter.unwrap_or(0.0));
        status.figures.insert("scatter_m", found);
        if found <= NOISY * configured {
            return;
        }
        if (found / watch.told).ln().abs() > REVISION.ln() {
            watch.told = found;
            status.revise("noise");
        }
        let (told, decimals) = (watch.told, if watch.told < 0.02 { 4 } else { 2 });
        let sentence = format!(
            "its detections scatter by about {told:.decimals$} m, but its noise is set to \
             {configured} m; raise {key} to that (or noise_params, if it has those)"
        );
        status.raise(now, "noise", sentence);
    }

    fn diagnose(
        &mut self,
        rate: f64,
        (engine, detector): (&EngineSettings, usize),
    ) -> Option<(&'static str, String)> {
        if self.messages == 0 {
            return Some((
                "silent",
                "its messages have stopped; check that the detector still runs".into(),
            ));
        }
        let settings = &engine.tracker.detectors[detector];
        if self.has_seen_someone || self.with_detections == 0 {
            return None;
        }
        if let Some(gap) = settings.seq_time.filter(|gap| gap * rate < 1.0) {
            let sentence = format!(
                "its messages are {:.2} s apart, but seq_time allows {gap} s, so it can never start \
                 a track alone; raise seq_time or leave it out",
                1.0 / rate
            );
            return Some(("seq_time", sentence));
        }
        let rate = rate.min(1.0 / engine.time_chunk);
        self.trial.take_if(|(tried, _)| (rate / *tried).ln().abs() > 0.3);
        let (_, found) =
            self.trial.get_or_insert_with(|| (rate, obstacle(&engine.tracker, detector, rate)));
        found.clone().map(|sentence| ("obstacle", sentence))
    }
}
