//! Training the LiDAR's network, on ray-cast scenes alone.

mod people;
mod snapshots;
mod things;

use std::path::PathBuf;

use people_tracker::sim::Random;
use people_tracker_core::estimation::descent::{self, Schedule, descend, huber};
use people_tracker_core::estimation::network::logistic;
use people_tracker_range::lidar::{
    Candidate, ClusterSettings, Cutout, HEIGHTS, INPUTS, Network, OFFSET_SCALE, Obstacle, Part,
    Position, Rays, split,
};
use rand::{RngExt, SeedableRng};

use self::snapshots::Snapshot;
use crate::Failure;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where the weights go
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    Ok(std::fs::write(&arguments.out, train(arguments.seed).into_weights())?)
}

struct Round {
    /// How many are ray-cast on each of two threads.
    scenes: usize,
    schedule: Schedule,
}

/// The first round only serves to tell the second what is easy.
const ROUNDS: [Round; 2] = [
    Round { scenes: 10_000, schedule: Schedule { batches: 10_000, peak_rate: 2e-3 } },
    Round { scenes: 250_000, schedule: Schedule { batches: 250_000, peak_rate: 1.5e-3 } },
];
/// The examples of each round that are not trained on, to measure it by.
const CHECKS: usize = 20_000;
/// What is plainly no person is kept with this probability, which leaves room for what is not plain.
const EASY: f64 = 0.05;
/// Inputs are kept as whole numbers, of which this many are 1.
const UNIT: f32 = 127.0;
/// A part belongs to whoever has more than this share of its points.
const OWNED: f64 = 0.5;
/// It is no person if people have less than this share.
const UNOWNED: f64 = 0.2;

struct Example {
    inputs: [i8; INPUTS],
    is_person: bool,
    is_whole: bool,
    /// To the middle of the body, along the cutout's axes.
    offset: Option<[f32; 2]>,
}

impl descent::Example<INPUTS, 4> for Example {
    fn inputs(&self) -> [f32; INPUTS] {
        self.inputs.map(|input| f32::from(input) / UNIT)
    }

    /// The loss is the cross-entropy of both classes, plus Huber's loss of the offset.
    fn errors(&self, outputs: &[f32; 4]) -> [f32; 4] {
        let class = |output: f32, is_so: bool| logistic(output.into()) as f32 - f32::from(is_so);
        let offset = |axis: usize| {
            self.offset.map_or(0.0, |offset| huber(outputs[2 + axis] - offset[axis] * OFFSET_SCALE))
        };
        [
            class(outputs[0], self.is_person),
            0.5 * class(outputs[1], self.is_whole),
            offset(0),
            offset(1),
        ]
    }
}

/// `None` for a part that is partly a person.
fn label(snapshot: &Snapshot, part: &Part, cutout: &Cutout) -> Option<Example> {
    let mut shares = vec![0.0; snapshot.owners.len()];
    for owner in part.points.iter().filter_map(|point| snapshot.points[point.point as usize].1) {
        shares[owner] += 1.0 / part.points.len() as f64;
    }
    let owners = || snapshot.owners.iter().zip(&shares);
    let people: f64 = owners().filter(|(owner, _)| owner.is_person).map(|(_, share)| share).sum();
    let is_person = people > OWNED;
    let (owner, &share) = owners()
        .filter(|(owner, _)| owner.is_person == is_person)
        .max_by(|a, b| a.1.total_cmp(b.1))?;
    let offset = owner.centre.cast() - cutout.centre;
    // A suitcase or a wheel that has come apart from its person is neither.
    let is_clear = if is_person { offset.norm() < 0.55 } else { people < UNOWNED };
    let is_whole = is_person || owner.is_whole && share > OWNED;
    is_clear.then(|| Example {
        inputs: cutout.inputs.map(|input| (input * UNIT).round() as i8),
        is_person,
        is_whole,
        offset: (is_whole && share > 0.75).then(|| cutout.axes.map(|axis| axis.dot(&offset))),
    })
}

fn examples(scenes: usize, network: &Network, mut random: Random) -> Vec<Example> {
    let mut examples = Vec::new();
    let mut rays = Rays::default();
    for _ in 0..scenes {
        let snapshot = Snapshot::new(&mut random);
        // A cloud in another frame leaves the sensor's place uncertain.
        let error = if random.random_bool(0.1) { random.random_range(-0.5..0.5) } else { 0.0 };
        rays.clear((snapshot.sensor_height as f32 + error).max(0.2));
        let ends = || snapshot.points.iter().map(|point| -> Position { point.0.cast() });
        // Of a dense scan only some columns are gathered.
        let stride = if random.random_bool(0.4) {
            (0.11 / 0.007 / snapshot.distance).clamp(1.0, 8.0) as i32
        } else {
            1
        };
        let is_gathered = |end: &Position| {
            stride == 1 || ((end.y.atan2(end.x) / 0.007).floor() as i32) % stride == 0
        };
        for end in ends().filter(is_gathered) {
            rays.add(end);
        }
        let obstacles = (0..).zip(ends()).map(|(point, position)| Obstacle { position, point });
        let obstacles: Vec<Obstacle> =
            obstacles.filter(|obstacle| HEIGHTS.contains(&obstacle.position.z)).collect();
        for candidate in Candidate::all(split(&obstacles, &ClusterSettings::default())) {
            let Some(cutout) = candidate.cutout(&rays) else { continue };
            let example = label(&snapshot, &candidate.part, &cutout).filter(|example| {
                let [person, whole, ..] =
                    network.activations(&cutout.inputs).2.map(|odds| logistic(odds.into()));
                example.is_person || random.random::<f64>() < EASY + 30.0 * person + whole
            });
            examples.extend(example);
        }
    }
    examples
}

/// In per cent.
fn taken_for_people<'a>(
    network: &Network,
    examples: impl Iterator<Item = &'a Example> + Clone,
) -> f64 {
    let is_taken =
        |example: &&Example| network.activations(&descent::Example::inputs(*example)).2[0] > 0.0;
    100.0 * examples.clone().filter(is_taken).count() as f64 / examples.count() as f64
}

fn train(seed: u64) -> Box<Network> {
    let mut random = Random::seed_from_u64(seed);
    let mut network: Box<Network> = Box::new(descent::initial(&mut random));
    for Round { scenes, schedule } in ROUNDS {
        let [first, second] = [(); 2].map(|()| Random::from_rng(&mut random));
        let all: Vec<Example> = std::thread::scope(|scope| {
            let other = scope.spawn(|| examples(scenes, &network, second));
            examples(scenes, &network, first)
                .into_iter()
                .chain(other.join().unwrap_or_default())
                .collect()
        });
        let (checks, lessons) = all.split_at(CHECKS);
        descend(&mut network, &[(lessons, 1.0)], schedule, &mut random);
        let [found, mistaken] = [true, false].map(|is_person| {
            taken_for_people(
                &network,
                checks.iter().filter(|example| example.is_person == is_person),
            )
        });
        eprintln!("taken for people: {found:.1} % of people, {mistaken:.1} % of other things");
    }
    network
}
