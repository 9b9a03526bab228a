//! Labelled segments: from ray-cast scans, and from a recording by what moves and what does not.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use rand::RngExt;
use rustc_hash::FxHashSet;

use super::Tally;
use crate::estimation::descent;
use crate::formats::FileError;
use crate::formats::bag::Bag;
use crate::geometry::{Stamp, Vec2};
use crate::laser::network as laser_network;
use crate::laser::{
    Beams, Cutout, Finder, Findings, INPUTS, Network, Scan, Segments, Surroundings, Twist, cutouts,
    logistic,
};
use crate::messages::{cdr, laser_scan};
use crate::sim::Random;
use crate::sim::laser::Snapshot;

/// What has walked this many metres through free space is a person, from first to last.
const SURELY_WALKED: f64 = 1.0;
/// What is at least this surely still, and never walks, is not.
const SURELY_STILL: f64 = 0.8;
/// A person's segment that is wider than these metres is a body, and not a leg.
const BODY_WIDTH: f64 = 0.25;
/// A body counts this many times: it is one segment where legs are two, and no recording that may
/// be trained on has any.
const BODY_COPIES: usize = 4;
/// The least seconds between two scans that are learnt from.
const INTERVAL: f64 = 0.09;
/// The most segments that are kept of one recording.
const MAX_EXAMPLES: usize = 200_000;

#[derive(Clone)]
pub struct Example {
    inputs: [f32; INPUTS],
    pub(super) is_person: bool,
    /// To the person's centre, if that is known.
    offset: Option<Vec2>,
}

impl descent::Example<INPUTS, 3> for Example {
    fn inputs(&self) -> [f32; INPUTS] {
        self.inputs
    }

    /// The loss is the cross-entropy of the class, plus Huber's loss of the offset.
    fn errors(&self, outputs: &[f32; 3]) -> [f32; 3] {
        let offset = |axis: usize| {
            self.offset.map_or(0.0, |offset| {
                descent::huber(
                    outputs[axis + 1] - (offset[axis] * laser_network::OFFSET_SCALE) as f32,
                )
            })
        };
        [logistic(outputs[0].into()) as f32 - f32::from(self.is_person), offset(0), offset(1)]
    }
}

/// The segments of this many scans of random rooms.
pub fn simulated(scans: usize, random: &mut Random) -> Vec<Example> {
    let mut examples = Vec::new();
    for Snapshot { scan, people } in (0..scans).map(|_| Snapshot::random(random)) {
        let Ok((_, beams)) = laser_scan::decode(&cdr::encode(&scan)) else { continue };
        let scan = Scan::new(&beams, Twist::default());
        let segments = Segments::of(&scan);
        for (segment, cutout) in segments.small.iter().zip(cutouts(&scan, &segments)) {
            let centre = people[segments.middle_beam(segment)];
            let offset = centre.map(|centre| cutout.local(centre - segment.centre));
            // A mixed return, well behind someone's edge, is neither.
            if offset.is_none_or(|offset| offset.norm() < 0.5) {
                let is_person = centre.is_some();
                let copies = if is_person && segment.width > BODY_WIDTH { BODY_COPIES } else { 1 };
                let example = Example { inputs: cutout.inputs, is_person, offset };
                examples.extend(std::iter::repeat_n(example, copies));
            }
        }
    }
    examples
}

/// A recording to learn from.
pub struct Source<'a> {
    bag: &'a Path,
    /// The laser's topic, if not every LaserScan topic is wanted.
    topic: Option<&'a str>,
    /// Whether the user says that nobody is in it.
    is_empty: bool,
}

impl<'a> Source<'a> {
    /// Opens each bag once, so that one which cannot be used is refused before the long part.
    pub fn all(
        busy: &'a [PathBuf],
        empty: &'a [PathBuf],
        topic: Option<&'a str>,
    ) -> Result<Vec<Self>, FileError> {
        let busy = busy.iter().map(|bag| Self { bag, topic, is_empty: false });
        let empty = empty.iter().map(|bag| Self { bag, topic, is_empty: true });
        busy.chain(empty).map(|source| source.open().map(|_| source)).collect()
    }

    /// The bag, and the topics to learn from.
    fn open(&self) -> Result<(Bag, Vec<String>), FileError> {
        let bag = Bag::open(self.bag)?;
        let lasers = bag.topics().iter().filter(|topic| topic.type_name == laser_scan::TYPE);
        let lasers: Vec<String> = lasers.map(|topic| topic.name.to_string()).collect();
        let wanted = match self.topic {
            _ if lasers.is_empty() => Err(format!("it has no topic of type {}", laser_scan::TYPE)),
            None => Ok(lasers),
            Some(topic) if lasers.iter().any(|name| name == topic) => Ok(vec![topic.into()]),
            Some(topic) => {
                Err(format!("it has no laser on {topic}, but has {}", lasers.join(", ")))
            }
        };
        Ok((bag, wanted.map_err(|sentence| FileError::new(self.bag, sentence))?))
    }
}

/// A segment whose label waits for the end of the recording.
struct Pending {
    inputs: [f32; INPUTS],
    /// The candidate track that it was part of.
    track: Option<u64>,
    is_still: bool,
    is_furniture: bool,
}

struct Labeller {
    finder: Finder,
    last_taken: Stamp,
    walkers: FxHashSet<u64>,
    /// An even sample of the `offered` segments.
    pending: Vec<Pending>,
    offered: usize,
}

impl Labeller {
    fn new(network: &Network) -> Self {
        Self {
            finder: Finder::new(network.clone(), Finder::STILL_THRESHOLD),
            last_taken: Stamp::default(),
            walkers: FxHashSet::default(),
            pending: Vec::new(),
            offered: 0,
        }
    }

    fn add(&mut self, stamp: Stamp, beams: Beams, random: &mut Random) {
        let Ok(Findings { scan, segments, votes, candidates, .. }) =
            self.finder.find(beams, Surroundings { stamp, ..Surroundings::default() })
        else {
            return;
        };
        let mut tracks = vec![None; votes.len()];
        for (track, index) in self.finder.seen() {
            if track.evidence.is_person && track.evidence.walked > SURELY_WALKED {
                self.walkers.insert(track.id);
            }
            for &segment in &candidates[index].segments {
                tracks[segment] = Some(track.id);
            }
        }
        if stamp.since(self.last_taken).abs() < INTERVAL {
            return;
        }
        self.last_taken = stamp;
        for ((Cutout { inputs, .. }, vote), track) in
            cutouts(&scan, &segments).zip(&votes).zip(tracks)
        {
            let pending = Pending {
                inputs,
                track,
                is_still: vote.past.stillness > SURELY_STILL,
                is_furniture: vote.past.furniture > 0.3,
            };
            self.offered += 1;
            if self.pending.len() < MAX_EXAMPLES {
                self.pending.push(pending);
            } else if let Some(old) = self.pending.get_mut(random.random_range(0..self.offered)) {
                *old = pending;
            }
        }
    }

    fn finish(self, is_empty: bool) -> impl Iterator<Item = Example> {
        self.pending.into_iter().filter_map(
            move |Pending { inputs, track, is_still, is_furniture }| {
                let is_person = !is_empty && track.is_some_and(|id| self.walkers.contains(&id));
                let is_sure = if is_person { !is_furniture } else { is_empty || is_still };
                is_sure.then_some(Example { inputs, is_person, offset: None })
            },
        )
    }
}

/// `network` helps to follow whatever moves.
pub(super) fn recorded(
    source: &Source<'_>,
    network: &Network,
    random: &mut Random,
) -> Result<(Vec<Example>, Tally), FileError> {
    let (bag, wanted) = source.open()?;
    let mut examples = Vec::new();
    let mut tally = Tally { bag: source.bag.into(), ..Tally::default() };
    for topic in wanted {
        let mut labeller = Labeller::new(network);
        let mut refused = 0;
        let mut last_refusal = None;
        let Ok(flaws) = bag.read(
            |name| name == topic,
            |record| {
                match laser_scan::decode(record.bytes) {
                    Ok((header, beams)) => {
                        let stamp =
                            Some(Stamp::from(header.stamp)).filter(|&stamp| stamp != Stamp(0));
                        labeller.add(stamp.unwrap_or(record.received), beams, random);
                        tally.scans += 1;
                    }
                    Err(problem) => {
                        refused += 1;
                        last_refusal = Some(problem.to_string());
                    }
                }
                Ok::<_, Infallible>(ControlFlow::Continue(()))
            },
        );
        tally.flaws.extend(flaws);
        if let Some(sentence) = last_refusal {
            tally.flaws.push(format!("{topic}: {sentence} ({refused} in all)"));
        }
        examples.extend(labeller.finish(source.is_empty));
    }
    if examples.is_empty() {
        let cause =
            "nothing in its scans either walks or stays in place for long enough to learn from";
        return Err(FileError::new(source.bag, cause));
    }
    tally.people = examples.iter().filter(|example| example.is_person).count();
    tally.others = examples.len() - tally.people;
    Ok((examples, tally))
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::estimation::descent::{add_gradient, initial};

    #[test]
    fn the_gradient_is_the_slope_of_the_loss() {
        let mut random = Random::seed_from_u64(1);
        let network: Network = initial(&mut random);
        let inputs = std::array::from_fn(|_| random.random_range(-0.3..0.3));
        let example = Example { inputs, is_person: true, offset: Some(Vec2::new(0.05, -0.3)) };
        let loss = |network: &Network| {
            let [log_odds, x, y] = network.activations(&inputs).2;
            let huber = |error: f32| {
                if error.abs() < 1.0 { error * error / 2.0 } else { error.abs() - 0.5 }
            };
            (-log_odds).exp().ln_1p() + 0.5 * (huber(x - 0.4) + huber(y + 2.4))
        };
        let mut gradient = Network::ZERO;
        add_gradient(&network, &example, &mut gradient);
        for (index, slope) in gradient.numbers().into_iter().flatten().enumerate().step_by(29) {
            let moved = |by: f32| {
                let mut network = network.clone();
                *network.numbers().into_iter().flatten().nth(index).unwrap() += by;
                loss(&network)
            };
            assert!(((moved(1e-3) - moved(-1e-3)) / 2e-3 - *slope).abs() < 0.01, "{index}");
        }
    }
}
