//! Watching each detector for the reasons why detections give no tracks.

use super::health::Status;
use super::settings::EngineSettings;
use super::trial::obstacle;
use crate::geometry::{Stamp, Vec2};
use crate::tracking::{DetectionSet, Learnt, ObservationModel};

/// Seconds of messages that one judgement rests on.
const PERIOD: f64 = 3.0;
/// The detections of a message that are compared with the next one's.
const SAMPLE: usize = 4;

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
    /// Some detections of the last two messages, the older first.
    recent: [Vec<Vec2>; 2],
    /// How far detections lay from the midpoint of their neighbours in time.
    wobbles: Vec<f64>,
    with_detections: u32,
    pub has_seen_someone: bool,
    /// The rate at which the settings were last tried, and what stood in the way. It outlasts the period.
    pub trial: Option<(f64, Option<String>)>,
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
        let positions = || set.detections.iter().map(|detection| detection.position);
        if self.has_seen_someone || self.wobbles.len() > 1000 {
            return self.recent.iter_mut().for_each(Vec::clear);
        }
        for &middle in self.recent[1].iter().take(SAMPLE) {
            let nearer = |a: &Vec2, b: &Vec2| (a - middle).norm().total_cmp(&(b - middle).norm());
            let before = self.recent[0].iter().copied().min_by(nearer);
            if let (Some(before), Some(after)) = (before, positions().min_by(nearer)) {
                self.wobbles.push((middle - (before + after) / 2.0).norm());
            }
        }
        self.recent = [std::mem::take(&mut self.recent[1]), positions().collect()];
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
        if delay < -AHEAD {
            let sentence = format!(
                "its stamps are {:.1} s in the future, which makes other detectors seem late; \
                 synchronise the clocks, or raise its latency by that much",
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
        if let Some((cause, sentence)) = self.diagnose(rate, (settings, detector), learnt) {
            status.raise(now, cause, sentence);
        }
        *self = Self { since: Some(now), trial: self.trial.take(), ..Self::default() };
    }

    fn diagnose(
        &mut self,
        rate: f64,
        (engine, detector): (&EngineSettings, usize),
        learnt: &Learnt,
    ) -> Option<(&'static str, String)> {
        if self.messages == 0 {
            return Some((
                "silent",
                "its messages have stopped; check that the detector still runs".into(),
            ));
        }
        let settings = &engine.tracker.detectors[detector];
        let configured = match settings.observation {
            ObservationModel::Cartesian => settings.noise.max(),
            ObservationModel::Polar => settings.noise.y,
        };
        let too_low = |found: f64| {
            let sentence = format!(
                "its detections scatter by about {found:.2} m, but its noise is set to {configured} m; \
                 raise cartesian_noise_params"
            );
            (found > 3.0 * configured && found < 1.0).then_some(("noise", sentence))
        };
        if self.has_seen_someone || self.with_detections == 0 {
            return too_low(learnt.noise[0]);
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
        if let Some(sentence) = found {
            return Some(("obstacle", sentence.clone()));
        }
        self.wobbles.sort_by(f64::total_cmp);
        // The median wobble of points with noise σ on each axis is 1.44 σ.
        too_low(
            self.wobbles.get(self.wobbles.len() / 2).filter(|_| self.wobbles.len() >= 10)? / 1.44,
        )
    }
}
