//! Invented scenes, each of one way in which a person can be lost, doubled or made up.

mod detectors;
mod furniture;
mod identity;
mod learning;
mod stage;

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use stage::{Actor, Detector, Random, Role, START};

use super::Input;
use crate::tracking::Parameters;

/// Seconds between two looks at the tracks.
const STEP: f64 = 0.2;
/// A person has this many seconds to be published, within this many metres.
const GRACE: f64 = 1.0;
const NEAR: f64 = 0.5;

/// How the leads were tracked, or the limits on that.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figures {
    /// The share of their time for which they were published.
    published: f64,
    /// The longest that one of them was not, in seconds.
    gap: f64,
    /// The mean number of ids that one had.
    ids: f64,
    /// The mean number of published tracks of nobody while a lead was there.
    extra: f64,
    /// The root mean square of the error of their positions, in metres.
    error: f64,
}

const USUAL: Figures = Figures { published: 0.95, gap: 2.0, ids: 1.15, extra: 0.2, error: 0.2 };

struct Script {
    actors: Vec<Actor>,
    detectors: Vec<Detector>,
    limits: Figures,
}

type Entry = (&'static str, fn(&mut Random) -> Script);

/// Lists functions with their names.
macro_rules! scenes {
    ($($name:ident),+ $(,)?) => {
        pub(super) const ALL: &[super::Entry] = &[$((stringify!($name), $name)),+];
    };
}
use scenes;

/// People who cross the view one after another, from `from` until `to`.
fn crossers(
    role: Role,
    [from, to, every]: [f64; 3],
    speed: f64,
    random: &mut Random,
) -> Vec<Actor> {
    let one = |time| {
        let side = if random.random() { 6.0 } else { -6.0 };
        let [start, end] = [side, -side].map(|y| [random.random_range(1.5..6.0), y]);
        Actor::new(role, time, start).go(end, speed)
    };
    (0..).map(|n| from + every * f64::from(n)).take_while(|&time| time < to).map(one).collect()
}

/// Such people every ten seconds, at a usual pace.
fn walkers(role: Role, from: f64, to: f64, random: &mut Random) -> Vec<Actor> {
    crossers(role, [from, to, 10.0], 1.2, random)
}

pub(super) struct Scene {
    pub name: &'static str,
    seed: u64,
    input: Input,
    actors: Vec<Actor>,
    seconds: f64,
    limits: Figures,
}

impl Scene {
    pub(super) fn all(seed: u64) -> Vec<Self> {
        let stage = |&(name, script): &Entry| {
            let Script { actors, detectors, limits } = script(&mut Random::seed_from_u64(!seed));
            let seconds =
                actors.iter().map(|actor| actor.path[actor.path.len() - 1].0).fold(0.0, f64::max);
            Self {
                name,
                seed,
                input: stage::record(&actors, &detectors, seconds, seed),
                actors,
                seconds,
                limits,
            }
        };
        [detectors::ALL, furniture::ALL, identity::ALL, learning::ALL]
            .concat()
            .iter()
            .map(stage)
            .collect()
    }

    pub(super) fn of_the_tests() -> Vec<Self> {
        (0..5).flat_map(Self::all).collect()
    }

    pub(super) fn failure(&self, model: &Parameters) -> Option<String> {
        let found = self.figures(model);
        (self.excess(&found, 1.0) > 1e-9)
            .then(|| format!("{}, seed {}: {found:.2?}", self.name, self.seed))
    }

    pub(super) fn figures(&self, model: &Parameters) -> Figures {
        let mut ids = vec![BTreeSet::new(); self.actors.len()];
        let mut unseen = vec![0.0; self.actors.len()];
        let [mut due, mut found, mut gap, mut looks, mut extra, mut squares] = [0.0; 6];
        let times = (0..(self.seconds / STEP) as u32).map(|step| START + f64::from(step) * STEP);
        self.input.track(model, times, |time, report| {
            let people =
                self.actors.iter().enumerate().filter(|(_, actor)| actor.role != Role::Furniture);
            let there: Vec<_> =
                people.filter_map(|(n, actor)| Some((n, actor.at(time - START)?))).collect();
            let mut pairs = Vec::new();
            for (n, place) in &there {
                pairs.extend(
                    report
                        .people
                        .iter()
                        .map(|track| ((track.position - place).norm(), *n, track.id)),
                );
            }
            pairs.retain(|pair| pair.0 < NEAR);
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut paired: Vec<(f64, usize, u64)> = Vec::new();
            for pair in pairs {
                if paired.iter().all(|other| other.1 != pair.1 && other.2 != pair.2) {
                    paired.push(pair);
                }
            }
            let is_due = |&n: &usize| {
                self.actors[n].role == Role::Lead
                    && time - START >= self.actors[n].path[0].0 + GRACE
            };
            let before = due;
            for n in there.iter().map(|person| person.0).filter(is_due) {
                (due, unseen[n]) = (due + 1.0, unseen[n] + STEP);
                if let Some(&(error, _, id)) = paired.iter().find(|pair| pair.1 == n) {
                    (found, squares, unseen[n]) = (found + 1.0, squares + error * error, 0.0);
                    // Two people who are this close can be paired with each other's tracks.
                    let place = self.actors[n].at(time - START).unwrap_or_default();
                    if there
                        .iter()
                        .all(|other| other.0 == n || (other.1 - place).norm() > 0.9 * NEAR)
                    {
                        ids[n].insert(id);
                    }
                }
                gap = f64::max(gap, unseen[n]);
            }
            if due > before {
                (looks, extra) = (looks + 1.0, extra + (report.people.len() - paired.len()) as f64);
            }
        });
        let leads = self.actors.iter().filter(|actor| actor.role == Role::Lead).count();
        let ids = ids.iter().map(BTreeSet::len).sum::<usize>() as f64 / leads as f64;
        Figures {
            published: found / due,
            gap,
            ids,
            extra: extra / looks,
            error: (squares / found.max(1.0)).sqrt(),
        }
    }

    /// By how much the figures are beyond their limits, as the sum of the shares of what each
    /// limit allows. Only `allowance` of that is granted.
    pub(super) fn excess(&self, found: &Figures, allowance: f64) -> f64 {
        let faults = |f: &Figures| [1.0 - f.published, f.gap, f.ids - 1.0, f.extra];
        let shares = faults(found)
            .into_iter()
            .zip(faults(&self.limits))
            .map(|(found, limit)| found / limit - allowance);
        shares.chain([found.error / self.limits.error - 1.0]).map(|share| share.max(0.0)).sum()
    }
}

#[test]
fn every_scene_holds_on_five_seeds() {
    let scenes = Scene::of_the_tests();
    let failures: Vec<String> =
        scenes.par_iter().filter_map(|scene| scene.failure(&Parameters::default())).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
