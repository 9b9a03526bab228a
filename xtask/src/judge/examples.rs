//! What the judge learns from: tracks' statistics, each with what the track really was.

use people_tracker_core::geometry::Vec2;
use people_tracker_core::tracking::Judge;
use people_tracker_core::tracking::judge::{INPUTS, Inputs, probabilities};
use rand::{RngExt, SeedableRng};

use crate::Random;
use crate::recording::{Recording, START, pair_up};
use crate::scenes::Family;
use crate::scenes::cast::pick;
use crate::scenes::stage::{Role, Scale, Scene};
use people_tracker_core::estimation::descent;

/// A track is wholly a person's within the first distance, in metres, and not at all beyond the second.
const RIGHT: f64 = 0.35;
const WRONG: f64 = 0.85;
/// They grow in proportion where even the best detector has a larger standard deviation than this.
const USUAL_DEVIATION: f64 = 0.35;
/// Of two tracks on one body, the person's is the one that is no duplicate of the other.
const SAME_BODY: f64 = 0.35;
/// A false track is of a source within this many metres.
const OF_SOURCE: f64 = 0.5;

/// Each input is moved by up to this much, so that the judge cannot rest on a fine distinction.
const JITTER: f32 = 0.1;
/// The largest share of another example that one is mixed with.
const MOST_MIXED: f32 = 0.7;

/// The index of a class among the judge's outputs.
const FIXED_OBJECT: usize = 1;
const DUPLICATE: usize = 2;
const NOTHING: usize = 3;

#[derive(Clone)]
pub(super) struct Example {
    pub inputs: Inputs,
    /// How far it is a person, from 0 to 1.
    pub person: f32,
    /// The class that it is otherwise. Only a simulation knows that.
    pub otherwise: Option<usize>,
}

impl descent::Example<INPUTS, 4> for Example {
    fn inputs(&self) -> Inputs {
        self.inputs
    }

    /// The slope of the cross entropy. Where the class of a false track is unknown, that is the
    /// entropy of the three classes together.
    fn errors(&self, outputs: &[f32; 4]) -> [f32; 4] {
        let found = probabilities(outputs);
        let of_others = (found[FIXED_OBJECT] + found[DUPLICATE] + found[NOTHING]).max(1e-20);
        std::array::from_fn(|class| {
            let wanted = match self.otherwise {
                _ if class == 0 => self.person,
                Some(otherwise) => (1.0 - self.person) * f32::from(class == otherwise),
                None => (1.0 - self.person) * found[class] / of_others,
            };
            found[class] - wanted
        })
    }
}

/// About `wanted` examples of a recording's tracks. `class_at` tells what a false track is of.
fn examples(
    recording: &Recording,
    wanted: usize,
    class_at: impl Fn(f64, Vec2, bool) -> Option<usize>,
    random: &mut Random,
) -> Vec<Example> {
    let mut all = Vec::new();
    recording.replay(
        &Judge::default(),
        |_| {},
        |time, people, engine| {
            let tracks = engine.examine();
            let places: Vec<Vec2> = tracks.iter().map(|track| track.position).collect();
            let bonus = |row: usize| if tracks[row].from_rival < SAME_BODY { 0.0 } else { 0.5 };
            // Nobody can be placed better than the most precise detector there allows.
            let leeway = |row: usize| (tracks[row].finest / USUAL_DEVIATION).max(1.0);
            let reach = (0..tracks.len()).map(leeway).fold(1.0, f64::max);
            let partners = pair_up(&places, people, reach, bonus);
            for (row, partner) in partners.into_iter().enumerate() {
                let place = &places[row];
                let error = partner.map(|column| (people[column].1 - place).norm() / leeway(row));
                let partner = error.filter(|error| *error < 1.0);
                if partner.is_none() && recording.is_unlabelled(time, *place) {
                    continue;
                }
                let error = partner.unwrap_or(WRONG);
                let person = ((WRONG - error) / (WRONG - RIGHT)).clamp(0.0, 1.0) as f32;
                let otherwise = class_at(time, *place, partner.is_some());
                all.push(Example { inputs: tracks[row].inputs, person, otherwise });
            }
        },
    );
    let share = wanted as f64 / all.len().max(wanted) as f64;
    all.retain(|_| random.random_bool(share));
    all.shrink_to_fit();
    for example in &mut all {
        // An input that is zero stands for something that is absent.
        for input in example.inputs.iter_mut().filter(|input| **input != 0.0) {
            *input += random.random_range(-JITTER..JITTER);
        }
    }
    all
}

fn class_in(scene: &Scene, time: f64, place: Vec2) -> usize {
    let sources = scene
        .actors
        .iter()
        .filter_map(|actor| Some(((actor.at(time)? - place).norm(), actor.role)));
    match sources.filter(|(distance, _)| *distance < OF_SOURCE).min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, Role::FixedObject)) => FIXED_OBJECT,
        Some((_, Role::Lead | Role::Extra | Role::Echo)) => DUPLICATE,
        Some((_, Role::Flicker)) | None => NOTHING,
    }
}

pub(super) fn simulated(family: &Family, seed: u64, wanted: usize) -> Vec<Example> {
    let (scene, recording) = family.scene(seed);
    let class_at = |time, place, is_paired| {
        Some(if is_paired { NOTHING } else { class_in(&scene, time - START, place) })
    };
    examples(&recording, wanted, class_at, &mut Random::seed_from_u64(seed))
}

/// Gives one detector's scores another calibration, scale and threshold.
fn rescore(recording: &mut Recording, detector: usize, random: &mut Random) {
    let own = |entry: &&mut (usize, _)| entry.0 == detector;
    let mut scores =
        recording.messages.iter_mut().filter(own).flat_map(|(_, message)| &message.people);
    let are_logits = scores.any(|one| one.score.is_some_and(|score| score > 1.0));
    let centre =
        if are_logits { random.random_range(1.2..3.8) } else { random.random_range(-0.8..0.5) };
    let gain = random.random_range(0.7..1.5) * if are_logits { 0.6 } else { 1.0 };
    let scale = Scale::draw(random);
    let threshold = random.random_range(-3.0..0.0);
    for (_, message) in recording.messages.iter_mut().filter(own) {
        message.people.retain_mut(|detection| {
            let Some(score) = detection.score else { return true };
            let logit = if are_logits { score } else { (score / (1.0 - score)).ln() };
            let logit = gain * (logit - centre);
            detection.score = Some(scale.write(logit));
            logit >= threshold
        });
    }
}

/// The recording as other detectors of the same kind might have made it.
fn varied(recording: &Recording, random: &mut Random) -> Recording {
    let count = recording.settings.inputs.len();
    let dropped = random.random_range(0..3 * count);
    let mut varied = recording.with_detectors(|detector| count == 1 || detector != dropped);
    if random.random_bool(0.3) {
        varied = varied.reversed();
    }
    varied.lose_detections(pick(&[0.0, 0.0, 0.03, 0.1], random), random);
    let seconds = varied.truth.iter().last().map_or(0.0, |(time, _)| time - START);
    let hertz = varied.messages.len() as f64 / count as f64 / seconds;
    let every = pick(&[1, 1, 1, 2, 3, 5], random).min((hertz / 1.9).max(1.0) as usize);
    // Starting later gives the judge more beginnings, when nothing has been learnt.
    let first = START + seconds * pick(&[0.0, 0.0, 0.2, 0.4, 0.6], random);
    let mut sent = vec![random.random_range(0..every); count];
    varied.messages.retain(|(detector, message)| {
        sent[*detector] += 1;
        sent[*detector] % every == 0 && message.stamp.seconds() >= first
    });
    for detector in 0..count {
        if random.random_bool(0.6) {
            rescore(&mut varied, detector, random);
        }
    }
    varied
}

pub(super) fn recorded(recording: &Recording, seed: u64, wanted: usize) -> Vec<Example> {
    let mut random = Random::seed_from_u64(seed);
    examples(&varied(recording, &mut random), wanted, |_, _, _| None, &mut random)
}

/// Mixup (Zhang and others, 2018): moves each example part of the way to another. Recordings are few,
/// and this keeps the judge from learning their peculiarities.
pub(super) fn mix_up(examples: &mut [Example], random: &mut Random) {
    let originals = examples.to_vec();
    for example in examples {
        let other = &originals[random.random_range(0..originals.len())];
        let share = MOST_MIXED * random.random::<f32>().powi(2);
        for (input, towards) in example.inputs.iter_mut().zip(other.inputs) {
            *input += (towards - *input) * share;
        }
        example.person += (other.person - example.person) * share;
    }
}
