//! HOTA (Luiten et al., 2021), CLEAR (Bernardin and Stiefelhagen, 2008) and identity (Ristani
//! et al., 2016) figures on the ground plane, and for boxes. Only pairs that are near each other
//! are held, so the cost follows the number of people, not its square.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Instants;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::Grid;

/// CLEAR and identity match a pair within this many metres.
const MATCH_METRES: f64 = 0.5;
/// HOTA's similarity falls from 1 to 0 over this many metres.
const HOTA_METRES: f64 = 1.0;
/// HOTA is a mean over the thresholds 1/20 to 19/20 on that similarity.
const THRESHOLDS: usize = 19;
/// What CLEAR adds to the weight of a pair that was matched at the last instant, so that it stays.
const KEPT_BONUS: f64 = 1000.0;
const EPSILON: f64 = 1e-12;

/// Percentages to two decimals, counts, and metres to four decimals.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub struct Scores {
    pub hota: f64,
    pub mota: f64,
    pub idf1: f64,
    pub idsw: usize,
    pub fp: usize,
    #[serde(rename = "FN")]
    pub misses: usize,
    /// Over the pairs that CLEAR matched, if there are any.
    pub rmse: Option<f64>,
    #[serde(rename = "DetA")]
    pub det_a: f64,
    #[serde(rename = "AssA")]
    pub ass_a: f64,
    pub gt: usize,
}

impl Scores {
    /// Whether tracks and truth hardly ever meet, though both have people.
    pub fn is_mismatched(&self) -> bool {
        let matched = self.gt - self.misses;
        4 * matched < self.gt.min(matched + self.fp)
    }
}

/// A true person is matched with another track than when they were last matched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switch {
    /// Of the truth's instant.
    pub time: f64,
    pub from: u64,
    pub to: u64,
}

/// A true person and a track that are near each other at one instant.
#[derive(Clone, Copy)]
struct Near {
    /// Their places in the instant's lists.
    row: usize,
    column: usize,
    /// Their numbers in the whole recording.
    ids: (usize, usize),
    distance: f64,
}

impl Near {
    fn similarity(&self) -> f64 {
        (1.0 - self.distance / HOTA_METRES).max(0.0)
    }

    fn is_match(&self) -> bool {
        self.distance <= MATCH_METRES + EPSILON
    }
}

/// One instant of the truth, with the tracks shown then.
struct Frame {
    time: f64,
    rows: usize,
    columns: usize,
    near: Vec<Near>,
}

impl Frame {
    /// The one-to-one pairs of the greatest total `weight`.
    fn best(&self, weight: impl Fn(&Near) -> f64) -> Vec<Near> {
        let pair = |near: &Near| Pair { row: near.row, column: near.column, weight: weight(near) };
        let pairs: Vec<Pair> = self.near.iter().map(pair).collect();
        let chosen = best_assignment(self.rows, self.columns, &pairs);
        self.near.iter().filter(|near| chosen[near.row] == Some(near.column)).copied().collect()
    }
}

/// Numbers one side's ids from 0, and counts the instants of each.
#[derive(Default)]
struct Side {
    numbers: FxHashMap<u64, usize>,
    ids: Vec<u64>,
    lengths: Vec<f64>,
}

impl Side {
    fn count(&mut self, people: &[u64]) -> Vec<usize> {
        let number = |id: &u64| {
            let number = *self.numbers.entry(*id).or_insert(self.lengths.len());
            self.ids.resize(self.numbers.len(), *id);
            self.lengths.resize(self.numbers.len(), 0.0);
            self.lengths[number] += 1.0;
            number
        };
        people.iter().map(number).collect()
    }

    fn total(&self) -> f64 {
        self.lengths.iter().sum()
    }
}

/// The truth's instants, each with the tracks shown then.
#[derive(Default)]
pub struct Aligned {
    frames: Vec<Frame>,
    truth: Side,
    tracks: Side,
}

type ByPair = FxHashMap<(usize, usize), f64>;

impl Aligned {
    pub fn new(truth: &Instants, tracks: &Instants) -> Self {
        let mut all = Self::default();
        for (time, real) in truth.iter() {
            let shown = tracks.shown_at(time);
            let grid = Grid::new(shown.iter().map(|(_, place)| *place), HOTA_METRES);
            let mut near = Vec::new();
            for (row, (_, place)) in real.iter().enumerate() {
                grid.near(*place, HOTA_METRES, |column, other| {
                    near.push((row, column, (place - other).norm()));
                });
            }
            let [real, shown] =
                [real, shown].map(|side| Vec::from_iter(side.iter().map(|(id, _)| *id)));
            all.push(time, &real, &shown, near.into_iter());
        }
        all
    }

    /// Adds an instant: each side's ids, and the row, column and distance of each near pair.
    pub fn push(
        &mut self,
        time: f64,
        real: &[u64],
        shown: &[u64],
        pairs: impl Iterator<Item = (usize, usize, f64)>,
    ) {
        let real = self.truth.count(real);
        let shown = self.tracks.count(shown);
        let near = pairs.map(|(row, column, distance)| Near {
            row,
            column,
            ids: (real[row], shown[column]),
            distance,
        });
        self.frames.push(Frame {
            time,
            rows: real.len(),
            columns: shown.len(),
            near: near.collect(),
        });
    }

    fn both(&self, (person, track): (usize, usize)) -> f64 {
        self.truth.lengths[person] + self.tracks.lengths[track]
    }

    /// HOTA, DetA and AssA, each a mean over the thresholds. At one threshold, where a person p and
    /// a track t are matched at n of their |p| and |t| instants, and TP = Σ n:
    ///
    /// ```text
    /// DetA = TP / (Σ |p| + Σ |t| − TP),    AssA = Σ n² / (|p| + |t| − n) / TP,    HOTA = √(DetA AssA)
    /// ```
    fn hota(&self) -> [f64; 3] {
        let mut overlap = ByPair::default();
        for frame in &self.frames {
            let mut rows = vec![0.0; frame.rows];
            let mut columns = vec![0.0; frame.columns];
            for near in &frame.near {
                rows[near.row] += near.similarity();
                columns[near.column] += near.similarity();
            }
            for near in &frame.near {
                let union = rows[near.row] + columns[near.column] - near.similarity();
                *overlap.entry(near.ids).or_default() += near.similarity() / union.max(EPSILON);
            }
        }
        let weight = |near: &Near| {
            let overlap = overlap[&near.ids];
            overlap / (self.both(near.ids) - overlap).max(EPSILON) * near.similarity()
        };
        let mut hits = FxHashMap::<(usize, usize), [f64; THRESHOLDS]>::default();
        for near in self.frames.iter().flat_map(|frame| frame.best(weight)) {
            for (step, count) in hits.entry(near.ids).or_default().iter_mut().enumerate() {
                *count += f64::from(
                    near.similarity() >= (step + 1) as f64 / (THRESHOLDS + 1) as f64 - EPSILON,
                );
            }
        }
        let mut means = [0.0; 3];
        for step in 0..THRESHOLDS {
            let mut found = 0.0;
            let mut linked = 0.0;
            for (&ids, counts) in &hits {
                found += counts[step];
                linked += counts[step].powi(2) / (self.both(ids) - counts[step]).max(1.0);
            }
            let detection = found / (self.truth.total() + self.tracks.total() - found).max(1.0);
            let association = linked / f64::max(found, 1.0);
            let figures = [(detection * association).sqrt(), detection, association];
            for (mean, figure) in means.iter_mut().zip(figures) {
                *mean += figure / THRESHOLDS as f64;
            }
        }
        means
    }

    /// CLEAR's matching, in which a pair that is still close stays matched. Visits each match
    /// with its instant's index, its two ids and its distance, and returns the identity switches.
    pub fn follow(&self, mut visit: impl FnMut(usize, (u64, u64), f64)) -> Vec<Switch> {
        // For each person: the track last matched, and in which frame.
        let mut last: Vec<Option<(usize, usize)>> = vec![None; self.truth.lengths.len()];
        let frames = self.frames.iter().enumerate().filter(|(_, f)| f.rows * f.columns > 0);
        let mut switches = Vec::new();
        for (turn, (instant, frame)) in (1..).zip(frames) {
            let weight = |near: &Near| {
                let (person, track) = near.ids;
                let kept = last[person] == Some((track, turn - 1));
                (KEPT_BONUS * f64::from(kept) + near.similarity()) * f64::from(near.is_match())
            };
            for Near { ids: (person, track), distance, .. } in frame.best(weight) {
                let before = last[person].replace((track, turn));
                if let Some((old, _)) = before.filter(|(old, _)| *old != track) {
                    let from = self.tracks.ids[old];
                    let to = self.tracks.ids[track];
                    switches.push(Switch { time: frame.time, from, to });
                }
                visit(instant, (self.truth.ids[person], self.tracks.ids[track]), distance);
            }
        }
        switches
    }

    /// How many instants are covered when each person is given one track for good.
    fn identity_matches(&self) -> f64 {
        let mut together = ByPair::default();
        for near in self.frames.iter().flat_map(|frame| &frame.near).filter(|n| n.is_match()) {
            *together.entry(near.ids).or_default() += 1.0;
        }
        let pair = |((row, column), weight)| Pair { row, column, weight };
        let mut pairs: Vec<Pair> = together.into_iter().map(pair).collect();
        pairs.sort_by_key(|pair| (pair.row, pair.column));
        let chosen = best_assignment(self.truth.lengths.len(), self.tracks.lengths.len(), &pairs);
        let kept = pairs.iter().filter(|pair| chosen[pair.row] == Some(pair.column));
        kept.fold(0.0, |sum, pair| sum + pair.weight)
    }

    /// The figures, with percentages to so many `decimals`, and the identity switches.
    pub fn scores(&self, decimals: usize) -> Option<(Scores, Vec<Switch>)> {
        let real = self.truth.total() as usize;
        let shown = self.tracks.total() as usize;
        if real == 0 {
            return None;
        }
        let percent = |share: f64| rounded(100.0 * share, decimals);
        let [hota, det_a, ass_a] = self.hota().map(percent);
        let mut matches = 0;
        let mut squares = 0.0;
        let switches = self.follow(|_, _, distance| {
            matches += 1;
            squares += distance * distance;
        });
        let fp = shown - matches;
        let misses = real - matches;
        let idsw = switches.len();
        let scores = Scores {
            hota,
            mota: percent(1.0 - (fp + misses + idsw) as f64 / real as f64),
            idf1: percent(2.0 * self.identity_matches() / (real + shown) as f64),
            idsw,
            fp,
            misses,
            rmse: (matches > 0).then(|| rounded((squares / matches as f64).sqrt(), 4)),
            det_a,
            ass_a,
            gt: real,
        };
        Some((scores, switches))
    }
}

fn rounded(value: f64, decimals: usize) -> f64 {
    format!("{value:.decimals$}").parse().unwrap_or(value)
}

/// Compares each instant of the truth with what the tracker showed then. There are no scores if
/// the truth holds nobody.
pub fn score(truth: &Instants, tracks: &Instants) -> Option<Scores> {
    score_with_switches(truth, tracks).map(|(scores, _)| scores)
}

/// The same, with each of the switches that IDSW counts, in order of time.
pub fn score_with_switches(truth: &Instants, tracks: &Instants) -> Option<(Scores, Vec<Switch>)> {
    Aligned::new(truth, tracks).scores(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec2;

    /// One walker for ten instants, under the id that `id` gives for each.
    fn walk(delay: f64, aside: f64, id: impl Fn(u64) -> u64) -> Instants {
        let mut instants = Instants::default();
        for step in 0..10 {
            instants.push(step as f64 + delay, [(id(step), Vec2::new(step as f64, aside))]);
        }
        instants
    }

    #[test]
    fn a_change_of_id_halves_the_association() {
        let scores = score(&walk(0.0, 0.0, |_| 7), &walk(0.0, 0.0, |step| step / 5)).unwrap();
        assert_eq!((scores.hota, scores.det_a, scores.ass_a), (70.71, 100.0, 50.0));
        assert_eq!((scores.mota, scores.idf1, scores.idsw), (90.0, 50.0, 1));
    }

    #[test]
    fn distance_costs_hota_before_it_costs_mota() {
        let scores = score(&walk(0.0, 0.0, |_| 1), &walk(-0.1, 0.5, |_| 1)).unwrap();
        assert_eq!((scores.hota, scores.mota, scores.rmse), (52.63, 100.0, Some(0.5)));
    }

    #[test]
    fn stale_and_future_instants_count_as_nobody() {
        for delay in [-0.2, 0.01] {
            let scores = score(&walk(0.0, 0.0, |_| 1), &walk(delay, 0.0, |_| 1)).unwrap();
            assert_eq!((scores.hota, scores.misses, scores.fp, scores.rmse), (0.0, 10, 0, None));
        }
        assert_eq!(score(&Instants::default(), &walk(0.0, 0.0, |_| 1)), None);
    }
}
