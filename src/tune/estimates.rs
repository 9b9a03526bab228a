//! What a recording shows of its detectors, as changes to the settings.

use super::alignment::{MIN_HEIGHT, Pass};
use super::noise::{Alone, add_disagreement, track_alone};
use super::{Failure, Recording};
use crate::alignment::Finding;
use crate::config::Config;
use crate::engine::describe;
use crate::eval::Instants;
use crate::geometry::{Misalignment, Pose2};
use crate::settings::{Value, Values};
use crate::tracking::{DetectionSet, ObservationModel};

/// Noise is set this much above what was measured: it varies with range and has outliers, and a
/// setting that is too low costs far more than one that is too high.
const NOISE_MARGIN: f64 = 1.3;
/// The most times that a recording is measured.
const MAX_ROUNDS: usize = 4;

/// The keys that hold a detector's noise: the newer ones win where they are given.
pub(crate) fn noise_keys(config: &Config, detector: &str) -> [String; 2] {
    ["x", "y"].map(|axis| {
        let newer = format!("detectors.{detector}.noise_params.{axis}");
        match config.value(&newer) {
            Value::Unset => format!("detectors.{detector}.cartesian_noise_params.{axis}"),
            _ => newer,
        }
    })
}

/// To three decimals.
pub(crate) fn number(value: f64) -> Value {
    Value::Number((value * 1000.0).round() / 1000.0 + 0.0)
}

/// A setting's number, and some more.
fn plus(config: &Config, key: &str, more: f64) -> f64 {
    match config.value(key) {
        Value::Number(given) => given + more,
        _ => more,
    }
}

/// The height and the pitch that their boxes give the cameras that have none.
pub(crate) fn stances(config: &Config, recording: &Recording) -> Values {
    let mut changes = Values::new();
    for (input, sensor) in config.engine.inputs.iter().zip(&recording.sensors) {
        if let Some(figures) = sensor.by_boxes.filter(|[higher, _]| *higher >= MIN_HEIGHT) {
            for (key, more) in ["height_offset", "pitch_offset"].into_iter().zip(figures) {
                let key = format!("detectors.{}.{key}", input.name);
                changes.insert(key.clone(), number(plus(config, &key, more)));
            }
        }
    }
    changes
}

/// The settings that take a detector's misalignment away.
fn corrections(config: &Config, found: &[Finding]) -> Values {
    let mut changes = Values::new();
    for (input, finding) in config.engine.inputs.iter().zip(found) {
        let Misalignment { pose, latency, pitch, height } =
            input.misalignment().then(&finding.misalignment);
        let key = |key: &str| format!("detectors.{}.{key}", input.name);
        let [pitch_key, height_key] = ["pitch_offset", "height_offset"].map(key);
        let figures = [
            (key("latency"), latency.clamp(-2.0, 2.0)),
            (key("yaw_offset"), pose.yaw.to_degrees()),
            (key("offset.x"), pose.position.x),
            (key("offset.y"), pose.position.y),
            (pitch_key.clone(), plus(config, &pitch_key, pitch.to_degrees())),
            (height_key.clone(), plus(config, &height_key, height)),
        ];
        let known = figures.into_iter().filter(|(key, _)| config.declarations.contains_key(key));
        let known = known.filter(|_| !finding.misalignment.is_zero());
        changes.extend(known.map(|(key, figure)| (key, number(figure))));
    }
    changes
}

/// Reads the recording again, under other settings.
pub(crate) type Reread<'a> = &'a dyn Fn(&Config) -> Result<Recording, Failure>;

/// Where to find out about the detectors.
pub(crate) struct Source<'a> {
    /// As the settings to start from placed it.
    pub first: &'a Recording,
    pub reread: Reread<'a>,
    /// Only the messages up to this time count.
    pub until: f64,
    pub truth: Option<&'a Instants>,
}

impl Source<'_> {
    fn sets<'a>(&self, recording: &'a Recording) -> Vec<&'a DetectionSet> {
        let mut sets: Vec<_> = recording.sets.iter().collect();
        sets.retain(|set| set.stamp.seconds() <= self.until);
        sets.sort_by_key(|set| set.stamp);
        sets
    }

    /// A large latency, or a camera's pitch, does more to the detections than a rigid motion does. So
    /// the recording is read again with what has been found, until that no longer changes.
    fn measure(&self, config: &Config) -> Result<(Vec<Finding>, Vec<Alone>), Failure> {
        let tracker = &config.engine.tracker;
        let count = config.engine.inputs.len();
        let mut found = vec![Finding::default(); count];
        let mut again = None;
        let mut round = 0;
        loop {
            let sets = self.sets(again.as_ref().unwrap_or(self.first));
            let mut alone: Vec<_> =
                (0..count).map(|own| track_alone(tracker, own, &sets)).collect();
            let pass = Pass { sets: &sets, alone: &alone, truth: self.truth };
            let aligner = pass.align(&config.engine, self.first, &found);
            let better: Vec<_> = (0..count).map(|own| aligner.finding(own).clone()).collect();
            let is_settled =
                better.iter().zip(&found).all(|(a, b)| a.misalignment == b.misalignment);
            (found, round) = (better, round + 1);
            if is_settled || round == MAX_ROUNDS {
                let is_aligned = |set: &&DetectionSet| !found[set.detector].partners.is_empty();
                add_disagreement(tracker, sets.iter().copied().filter(is_aligned), &mut alone);
                for (detector, own) in alone.iter_mut().enumerate() {
                    let on_each_axis = aligner.lasting_error(detector) / 2f64.sqrt();
                    own.noise = own.noise.map(|noise| noise.map(|axis| axis.hypot(on_each_axis)));
                }
                return Ok((found, alone));
            }
            again = Some((self.reread)(&config.with(corrections(config, &found))?)?);
        }
    }

    /// The changes, and a sentence on each sensor that is off and on each thing that cannot be told.
    pub(crate) fn estimate(&self, config: &Config) -> Result<(Values, Vec<String>), Failure> {
        let (found, alone) = self.measure(config)?;
        let mut changes = corrections(config, &found);
        let mut notes = Vec::new();
        let names = config.detector_names();
        for (index, name) in names.iter().enumerate() {
            let finding = &found[index];
            let Alone { noise, range, .. } = &alone[index];
            let Some([along, across]) = *noise else {
                notes.push(format!("{name} saw too few people for anything to be estimated"));
                continue;
            };
            let levels = match config.engine.tracker.detectors[index].observation {
                ObservationModel::Cartesian => [along.hypot(across) / 2f64.sqrt(); 2],
                ObservationModel::Polar => [across / range.max(0.1), along],
            };
            // Boxes have `pixel_noise` in place of these keys, and what it is off by is learnt.
            if !config.declarations.contains_key(&format!("detectors.{name}.pixel_noise")) {
                let levels = levels.map(|level| number((NOISE_MARGIN * level).clamp(0.001, 100.0)));
                changes.extend(noise_keys(config, name).into_iter().zip(levels));
            }
            if finding.partners.is_empty() {
                notes.push(format!(
                    "{name} shares too few walkers with another detector for its alignment to show"
                ));
            } else if let Some(pose) = self.whole_pose(config, index, finding) {
                notes.push(format!(
                    "{name} is at `{pose}`; you can put that on tf or in a URDF, in place of its \
                     parent_frame and offsets"
                ));
            } else if !finding.misalignment.is_zero() {
                let other = |index: usize| names.get(index).cloned().unwrap_or("the truth".into());
                let mount = self.first.sensors[index].mount.as_ref();
                let mended = mount.filter(|_| finding.is_badly_mounted()).map(|mount| {
                    let given = config.engine.inputs[index].misalignment().pose;
                    let arguments = mount.mended(given, &finding.misalignment);
                    format!("; in place of its new offsets, you can put `{arguments}` on tf")
                });
                notes.push(format!(
                    "{name}: {}{}",
                    describe(finding, other),
                    mended.unwrap_or_default()
                ));
            }
        }
        changes.retain(|key, value| config.value(key) != value);
        Ok((changes, notes))
    }

    /// The arguments of `static_transform_publisher` for a sensor that tf does not place.
    fn whole_pose(&self, config: &Config, detector: usize, finding: &Finding) -> Option<String> {
        let input = &config.engine.inputs[detector];
        let mount = input.parent_frame.as_ref().and(self.first.sensors[detector].mount.as_ref())?;
        let given = |key: &str| plus(config, &format!("detectors.{}.{key}", input.name), 0.0);
        let pitch = given("pitch_offset").to_radians();
        let given = Misalignment { pitch, height: given("height_offset"), ..input.misalignment() };
        Some(mount.mended(Pose2::default(), &given.then(&finding.misalignment)))
    }

    /// `parent_frame` for each detector that tf does not place, if it can be found on the robot or
    /// in the room.
    pub(crate) fn parents(&self, config: &Config) -> Result<Values, Failure> {
        let sensors = &self.first.sensors;
        let mut parents = Values::new();
        // `init` puts such a sensor at the robot's origin, which is only a guess.
        let is_guessed = |at: usize| {
            let input = &config.engine.inputs[at];
            input.parent_frame.as_ref() == self.first.frames.first()
                && input.misalignment().is_zero()
        };
        let mut lost: Vec<usize> =
            (0..sensors.len()).filter(|&at| sensors[at].is_unlinked || is_guessed(at)).collect();
        for frame in &self.first.frames {
            if lost.is_empty() {
                break;
            }
            let entry = |&at: &usize| {
                let key = format!("detectors.{}.parent_frame", config.engine.inputs[at].name);
                (key, Value::Text(frame.clone()))
            };
            let config = config.with(lost.iter().map(entry).collect())?;
            let (found, _) =
                Source { first: &(self.reread)(&config)?, ..*self }.measure(&config)?;
            let placed = lost.extract_if(.., |at| !found[*at].partners.is_empty());
            parents.extend(placed.map(|at| entry(&at)));
        }
        Ok(parents)
    }
}
