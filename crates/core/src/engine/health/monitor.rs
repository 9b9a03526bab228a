//! Watching one detector for the reasons why its detections give no tracks, or poor ones.

use super::problem::Problem;
use super::scatter::Scatter;
use super::status::Status;
use super::trial::obstacle;
use crate::engine::settings::EngineSettings;
use crate::geometry::Stamp;
use crate::tracking::{DetectionSet, DetectorSettings, Learnt, ObservationModel};

/// Seconds of messages that one judgement rests on.
const PERIOD: f64 = 3.0;
/// Noise is warned of once measured > NOISY × configured.
const NOISY: f64 = 3.0;
/// The warning's figure changes, and is logged at once, when it is wrong by this factor.
const REVISION: f64 = 1.2;
/// The settings are tried again once |ln(rate / rate that was tried)| exceeds this.
const OTHER_RATE: f64 = 0.3;
/// `min_score` is blamed once it has left out this many detections, and kept none.
const MANY: u64 = 20;
/// No delay explains stamps that are this many seconds in the future, nor does a coarse `/clock`.
const AHEAD: f64 = 0.25;

#[derive(Clone, Debug, Default)]
pub(super) struct Monitor {
    period: Period,
    trial: Option<Trial>,
    scatter: Scatter,
    saw_someone_last_period: bool,
    has_ever_seen_someone: bool,
    /// The noise in the last warning, in metres.
    warned_noise: f64,
}

/// What the detector has done since it was last judged.
#[derive(Clone, Debug, Default)]
struct Period {
    start: Option<Stamp>,
    messages: u32,
    /// The sum of their delays, in seconds.
    delays: f64,
    has_detections: bool,
    has_covariances: bool,
    has_seen_someone: bool,
}

/// What stood in the way of a track when the settings were last tried, and at which rate that was.
#[derive(Clone, Debug)]
struct Trial {
    rate: f64,
    obstacle: Option<String>,
}

impl Monitor {
    pub(super) fn count_message(&mut self, now: Stamp, delay: f64) {
        // The first message only opens the period.
        if self.period.start.is_none() {
            self.period.start = Some(now);
        } else {
            self.period.messages += 1;
            self.period.delays += delay;
        }
    }

    pub(super) fn count_set(&mut self, set: &DetectionSet) {
        self.period.has_detections |= !set.detections.is_empty();
        self.period.has_covariances |= set.detections.iter().any(|one| one.covariance.is_some());
        self.scatter.add(set);
    }

    pub(super) fn count_sighting(&mut self) {
        self.period.has_seen_someone = true;
    }

    pub(super) fn forget_trial(&mut self) {
        self.trial = None;
    }

    pub(super) fn is_due(&self, now: Stamp) -> bool {
        self.period.start.is_some_and(|start| now.since(start) >= PERIOD)
    }

    /// Ends the period: updates the figures, and raises what looks wrong.
    pub(super) fn judge(
        &mut self,
        now: Stamp,
        settings: &EngineSettings,
        detector: usize,
        learnt: &Learnt,
        status: &mut Status,
    ) {
        let seconds = self.period.start.map_or(PERIOD, |start| now.since(start));
        let rate = f64::from(self.period.messages) / seconds;
        let delay = self.period.delays / f64::from(self.period.messages.max(1));
        if delay < -AHEAD && settings.inputs[detector].latency < 0.0 {
            status.raise(now, Problem::LatencyAhead { seconds: -delay });
        }
        status.figures.extend([
            ("rate_hz", rate),
            ("delay_s", delay),
            ("detection_probability", learnt.detection_probability),
            ("field_of_view_deg", learnt.field_of_view.to_degrees()),
            ("range_m", learnt.range),
            ("noise_along_m", learnt.noise[0]),
            ("noise_across_m", learnt.noise[1]),
            ("fixed_objects", learnt.fixed_objects.len() as f64),
        ]);
        if let Some([along, across]) = learnt.covariance_scale {
            status.figures.insert("covariance_scale_along", along);
            status.figures.insert("covariance_scale_across", across);
        }
        if learnt.placeholder_covariance {
            status.raise(now, Problem::PlaceholderCovariances);
        }
        let left_out = status.counter("below_min_score");
        if left_out >= MANY && status.counter("detections") == 0 {
            status.raise(now, Problem::AllBelowMinScore { count: left_out });
        }
        if let Some(problem) = self.why_no_tracks(rate, settings, detector) {
            status.raise(now, problem);
        } else if !self.period.has_covariances || learnt.placeholder_covariance {
            self.judge_noise(now, &settings.tracker.detectors[detector], learnt, status);
        }
        self.period = Period { start: Some(now), ..Period::default() };
    }

    /// Warns if the detections are far noisier than the settings say.
    fn judge_noise(
        &mut self,
        now: Stamp,
        settings: &DetectorSettings,
        learnt: &Learnt,
        status: &mut Status,
    ) {
        // With nobody about, the detections are probably false, and say nothing of the noise. But a
        // detector that has never seen anyone may be kept from it by its noise setting.
        let has_seen_someone = self.period.has_seen_someone;
        if has_seen_someone && !self.saw_someone_last_period {
            self.scatter.keep_last(self.period.messages as usize);
        }
        self.saw_someone_last_period = has_seen_someone;
        self.has_ever_seen_someone |= has_seen_someone;
        if !self.period.has_detections || self.has_ever_seen_someone && !has_seen_someone {
            return;
        }
        let is_polar = matches!(settings.observation, ObservationModel::Polar);
        let size = |[along, across]: [f64; 2]| if is_polar { along } else { along.max(across) };
        let configured = if is_polar { settings.noise.y } else { settings.noise.max() };
        let tracked = size(learnt.noise);
        // False detections scatter by metres, so a large scatter is believed only if the tracks also
        // find more noise than is set. They cannot if there are none, or if their gates never widen.
        let is_borne_out = tracked > configured * if settings.learn_noise { 2.0 } else { 1.5 };
        let can_tell = has_seen_someone && settings.learn_noise;
        let is_believed = |scatter: &f64| is_borne_out || !can_tell && *scatter < 1.0;
        let scatter = self.scatter.deviations().map(|found| size(found.into())).filter(is_believed);
        let measured = tracked.max(scatter.unwrap_or(0.0));
        status.figures.insert("scatter_m", measured);
        if measured <= NOISY * configured {
            return;
        }
        let key = if is_polar { "cartesian_noise_params.y" } else { "cartesian_noise_params" };
        if (measured / self.warned_noise).ln().abs() > REVISION.ln() {
            self.warned_noise = measured;
            status.raise_anew(now, Problem::Noisy { scatter: measured, configured, key });
        } else {
            status.raise(now, Problem::Noisy { scatter: self.warned_noise, configured, key });
        }
    }

    fn why_no_tracks(
        &mut self,
        rate: f64,
        settings: &EngineSettings,
        detector: usize,
    ) -> Option<Problem> {
        if self.period.messages == 0 {
            return Some(Problem::Silent);
        }
        if self.period.has_seen_someone || !self.period.has_detections {
            return None;
        }
        if let Some(allowed) = settings.tracker.detectors[detector].seq_time
            && allowed * rate < 1.0
        {
            return Some(Problem::SlowerThanSeqTime { interval: 1.0 / rate, allowed });
        }
        let rate = rate.min(1.0 / settings.time_chunk);
        self.trial.take_if(|trial| (rate / trial.rate).ln().abs() > OTHER_RATE);
        let try_settings = || Trial { rate, obstacle: obstacle(&settings.tracker, detector, rate) };
        let cause = self.trial.get_or_insert_with(try_settings).obstacle.clone()?;
        Some(Problem::Obstacle { cause })
    }
}
