//! A search for the settings with the best HOTA.
//!
//! Each round tries every setting's neighbouring values, one setting at a time, and then the
//! gainful ones together. What is tried depends only on earlier results, so a search that finds
//! those in the store takes the same path at no cost, on any number of cores.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::mpsc;

use rayon::prelude::*;

use super::steps::{changes_detections, neighbours};
use super::{Failure, Recording};
use crate::config::Config;
use crate::eval::{Instants, score};
use crate::formats::FileError;
use crate::settings::Values;
use crate::store::{Store, Sweep, Trial};

const ROUNDS: usize = 4;
/// A change must gain this much HOTA. Less is as likely to be luck.
const MIN_GAIN: f64 = 0.25;
/// The most changes that one round puts together.
const MAX_TOGETHER: usize = 6;
/// The share of the truth's positions that is tuned on.
const TUNING_SHARE: f64 = 2.0 / 3.0;

/// The truth, cut in two in time.
pub(crate) struct Split {
    pub tuning: Instants,
    held_out: Instants,
    /// The last instant of the first part.
    pub time: f64,
}

impl Split {
    /// Nothing unless both parts have people in them.
    pub(crate) fn new(truth: &Instants) -> Option<Self> {
        let total = truth.iter().map(|(_, people)| people.len()).sum::<usize>();
        let mut count = 0;
        let (time, _) = truth.iter().find(|(_, people)| {
            count += people.len();
            count as f64 >= TUNING_SHARE * total as f64
        })?;
        let part = |from, to| truth.select(from, to, |_, _| true);
        (count < total).then(|| Self {
            tuning: part(f64::MIN, time),
            held_out: part(time.next_up(), f64::MAX),
            time,
        })
    }

    /// The HOTA of both parts under these settings.
    pub(crate) fn trial(&self, recording: &Recording, config: &Config) -> Result<Trial, FileError> {
        let tracks = recording.track(config)?;
        let hota = |part| score(part, &tracks).map_or(0.0, |scores| scores.hota);
        Ok(Trial { tuning: hota(&self.tuning), held_out: hota(&self.held_out) })
    }
}

fn merged(under: &Values, over: &Values) -> Values {
    under.clone().into_iter().chain(over.clone()).collect()
}

fn describe(changes: &Values) -> String {
    let pairs: Vec<String> = changes.iter().map(|(key, value)| format!("{key}: {value}")).collect();
    format!("{{{}}}", pairs.join(", "))
}

pub(crate) struct Search<'a> {
    config: &'a Config,
    input: &'a Path,
    /// The input as `config` reads it.
    recording: &'a Recording,
    truth: &'a Split,
    store: &'a Store,
    /// The sweep's id in the store.
    pub id: i64,
    pub trials: BTreeMap<String, Trial>,
}

impl<'a> Search<'a> {
    /// Picks up any trials that `store` has of the same search.
    pub(crate) fn resume(
        config: &'a Config,
        recording: &'a Recording,
        truth: &'a Split,
        store: &'a Store,
        [input, truth_path]: [&'a Path; 2],
    ) -> Result<Self, Failure> {
        let mut hasher = DefaultHasher::new();
        let settings = config.yaml_in_force();
        (env!("CARGO_PKG_VERSION"), &settings).hash(&mut hasher);
        recording.hash(&mut hasher);
        for (time, people) in truth.tuning.iter().chain(truth.held_out.iter()) {
            time.to_bits().hash(&mut hasher);
            for (id, at) in people.iter() {
                (id, at.x.to_bits(), at.y.to_bits()).hash(&mut hasher);
            }
        }
        let fingerprint = &format!("{:016x}", hasher.finish());
        let (id, trials) = store.resume_sweep(&Sweep {
            fingerprint,
            input: &input.to_string_lossy(),
            truth: &truth_path.to_string_lossy(),
            config: &settings,
        })?;
        Ok(Self { config, input, recording, truth, store, id, trials })
    }

    /// The result of each set of changes, on all cores; none for a set that is not valid.
    pub(crate) fn try_all(
        &mut self,
        all: &[Values],
        progress: &mut dyn FnMut(f64),
    ) -> Result<Vec<Option<Trial>>, Failure> {
        let new = all.iter().filter(|changes| !self.trials.contains_key(&describe(changes)));
        // Trials that agree on a LiDAR's thresholds share one reading of the input.
        let mut work = BTreeMap::<String, (Values, BTreeMap<String, Config>)>::new();
        for changes in new {
            let Ok(config) = self.config.with(changes.clone()) else { continue };
            let mut thresholds = changes.clone();
            thresholds.retain(|key, _| changes_detections(key));
            let (_, trials) =
                work.entry(describe(&thresholds)).or_insert((thresholds, <_>::default()));
            trials.insert(describe(changes), config);
        }
        let count: usize = work.values().map(|(_, trials)| trials.len()).sum();
        let Self { config, input, recording, truth, .. } = *self;
        let (sender, results) = mpsc::channel();
        let reread =
            move |thresholds: &Values| Recording::reread(input, &config.with(thresholds.clone())?);
        let attempt = move |(_, (thresholds, trials)): (_, &(Values, BTreeMap<String, Config>))| {
            let own = match (!thresholds.is_empty()).then(|| reread(thresholds)).transpose() {
                Ok(own) => own,
                Err(failure) => return sender.send(Err(failure)).ok(),
            };
            trials.par_iter().try_for_each(|(name, config)| {
                let trial = truth.trial(own.as_ref().unwrap_or(recording), config);
                sender.send(trial.map(|trial| (name.clone(), trial)).map_err(Failure::from)).ok()
            })
        };
        // This thread stores each trial as it ends.
        std::thread::scope(|scope| {
            scope.spawn(|| work.par_iter().try_for_each(attempt));
            for (done, result) in (1..).zip(results) {
                let (name, trial) = result?;
                self.store.add_trial(self.id, &name, trial)?;
                self.trials.insert(name, trial);
                progress(f64::from(done) / count as f64);
            }
            Ok::<_, Failure>(())
        })?;
        Ok(all.iter().map(|changes| self.trials.get(&describe(changes)).copied()).collect())
    }

    /// The best of `all` on the tuning part. A later one must beat an earlier by `margin`.
    pub(crate) fn best_of(
        &mut self,
        all: &[Values],
        margin: f64,
        progress: &mut dyn FnMut(f64),
    ) -> Result<(Values, Trial), Failure> {
        let tried = all
            .iter()
            .zip(self.try_all(all, progress)?)
            .filter_map(|(c, trial)| Some((c.clone(), trial?)));
        let best = tried.reduce(
            |best, other| if other.1.tuning > best.1.tuning + margin { other } else { best },
        );
        best.ok_or_else(|| "no set of settings to try is valid".into())
    }

    /// Climbs from `start` for as long as that gains anything.
    pub(crate) fn climb(
        &mut self,
        start: (Values, Trial),
        progress: &mut dyn FnMut(f64),
    ) -> Result<(Values, Trial), Failure> {
        let (mut changes, mut best) = start;
        for round in 0..ROUNDS {
            let groups = neighbours(&self.config.with(changes.clone())?);
            let all: Vec<Values> =
                groups.iter().flatten().map(|step| merged(&changes, step)).collect();
            let mut results = self
                .try_all(&all, &mut |share| progress((round as f64 + share) / ROUNDS as f64))?
                .into_iter();
            let best_step = |group: Vec<Values>| {
                let tried = group
                    .into_iter()
                    .zip(&mut results)
                    .filter_map(|(step, trial)| Some((trial?.tuning, step)));
                tried
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .filter(|(hota, _)| *hota >= best.tuning + MIN_GAIN)
            };
            let mut steps: Vec<(f64, Values)> = groups.into_iter().filter_map(best_step).collect();
            if steps.is_empty() {
                break;
            }
            steps.sort_by(|a, b| b.0.total_cmp(&a.0));
            let together = steps.iter().take(MAX_TOGETHER).scan(changes, |sum, (_, step)| {
                *sum = merged(sum, step);
                Some(sum.clone())
            });
            (changes, best) = self.best_of(&together.collect::<Vec<_>>(), MIN_GAIN, &mut |_| ())?;
        }
        Ok((changes, best))
    }
}
