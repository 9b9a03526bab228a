//! Simulated scenes, drawn at random, and how well their people are tracked.

pub(crate) mod cast;
mod families;
pub(crate) mod stage;
mod world;

use std::collections::BTreeSet;

pub(crate) use families::{FAMILIES, Family};
use people_tracker_core::geometry::Vec2;
use people_tracker_core::tracking::Judge;
use rand::SeedableRng;
use rayon::prelude::*;
use stage::{Role, Scene, TRUTH_STEP};

use crate::Random;
use crate::recording::{Recording, START, pair_up};

pub(crate) const ANYTHING: Family = Family { name: "anything", draw: world::anything };
pub(crate) const STREET: Family = Family { name: "a_street", draw: world::a_street };

/// The seeds of the published figures.
const MEASURED_SEEDS: std::ops::Range<u64> = 1000..1040;
/// A person has this many seconds to be published, within this many metres.
const GRACE: f64 = 1.0;
const NEAR: f64 = 0.5;

impl Family {
    /// No two families share a scene, whatever the seeds.
    pub(crate) fn scene(&self, seed: u64) -> (Scene, Recording) {
        let of_name =
            self.name.bytes().fold(0u64, |sum, byte| sum.wrapping_mul(31) ^ u64::from(byte));
        let mut random = Random::seed_from_u64(seed ^ of_name.rotate_left(32));
        let scene = (self.draw)(&mut random);
        let recording = scene.record(&mut random);
        (scene, recording)
    }

    /// The means over the scenes of these seeds.
    pub(crate) fn figures(&self, seeds: std::ops::Range<u64>, judge: &Judge) -> Figures {
        let of_seed = |seed| {
            let (scene, recording) = self.scene(seed);
            Figures::of(&scene, &recording, judge)
        };
        let all: Vec<Figures> = seeds.into_par_iter().map(of_seed).collect();
        let mean =
            |figure: fn(&Figures) -> f64| all.iter().map(figure).sum::<f64>() / all.len() as f64;
        Figures {
            published: mean(|one| one.published),
            ids: mean(|one| one.ids),
            extra: mean(|one| one.extra),
        }
    }
}

/// Prints each family's figures.
pub(crate) fn run() {
    println!("| family | published, % | ids a person | extra tracks |\n|---|---|---|---|");
    for family in FAMILIES {
        let Figures { published, ids, extra } = family.figures(MEASURED_SEEDS, &Judge::default());
        println!("| {} | {published:.1} | {ids:.2} | {extra:.2} |", family.name);
    }
}

/// How a scene's leads were tracked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figures {
    /// The percentage of their time for which they were published.
    pub published: f64,
    /// The mean number of ids that one had.
    pub ids: f64,
    /// The mean number of published tracks of nobody while a lead was there.
    pub extra: f64,
}

impl Figures {
    fn of(scene: &Scene, recording: &Recording, judge: &Judge) -> Self {
        let mut ids = vec![BTreeSet::new(); scene.actors.len()];
        let [mut due, mut found, mut instants, mut extra] = [0.0; 4];
        recording.track(judge, |time, people, report| {
            let places: Vec<Vec2> = report.people.iter().map(|person| person.position).collect();
            let partners = pair_up(&places, people, NEAR, |_| 0.0);
            let due_before = due;
            for (column, &(number, _)) in people.iter().enumerate() {
                let actor = &scene.actors[number as usize];
                if actor.role != Role::Lead
                    || time - START + TRUTH_STEP / 2.0 < actor.start() + GRACE
                {
                    continue;
                }
                due += 1.0;
                if let Some(row) = partners.iter().position(|partner| *partner == Some(column)) {
                    found += 1.0;
                    ids[number as usize].insert(report.people[row].id);
                }
            }
            if due > due_before {
                instants += 1.0;
                extra += partners.iter().filter(|partner| partner.is_none()).count() as f64;
            }
        });
        ids.retain(|own| !own.is_empty());
        Self {
            published: 100.0 * found / f64::max(due, 1.0),
            ids: ids.iter().map(BTreeSet::len).sum::<usize>() as f64 / ids.len().max(1) as f64,
            extra: extra / f64::max(instants, 1.0),
        }
    }
}
