//! The filters of all the tracks that one message concerns, side by side in [lanes].
//!
//! [lanes]: crate::lanes

use std::array::from_fn;

use multiversion::multiversion;

use super::belief::{Beliefs, Observed};
use super::motion::{Model, Modes, density};
use super::track::Track;
use crate::geometry::Vec2;
use crate::lanes::{LANES, Lanes};

/// What a lane without a detection works on, to no effect.
const NOTHING: Observed = Observed { position: [0.0; 2], noise: [1.0, 0.0, 1.0] };

/// A detection that may be of a track, which is the bank's `row`.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub row: usize,
    pub column: usize,
    pub seen: Observed,
    /// Per square metre, under the modes in whose gates it is.
    pub density: f32,
}

/// The modes of one track in each lane.
#[derive(Clone, Copy)]
struct Group {
    beliefs: [Beliefs; 3],
    weights: Lanes<4>,
    widest: Lanes<1>,
}

impl Group {
    const ZERO: Self =
        Self { beliefs: [Beliefs::ZERO; 3], weights: Lanes::ZERO, widest: Lanes::ZERO };

    #[inline(always)]
    fn get(&self, lane: usize) -> Modes {
        let [standing, walking, turning] = &self.beliefs;
        let beliefs = [standing.get(lane), walking.get(lane), turning.get(lane)];
        Modes { beliefs, weights: self.weights.get(lane) }
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, modes: &Modes) {
        let [standing, walking, turning] = &mut self.beliefs;
        standing.set(lane, &modes.beliefs[0]);
        walking.set(lane, &modes.beliefs[1]);
        turning.set(lane, &modes.beliefs[2]);
        self.weights.set(lane, modes.weights);
    }
}

/// From [`Bank::predict`] until [`Bank::correct`], the tracks' modes are here. Their mixtures
/// are kept up to date.
pub(super) struct Bank(Vec<Group>);

impl Bank {
    /// `steps` has the seconds by which each track moves on, and its restlessness.
    pub(super) fn predict(tracks: &mut [&mut Track], steps: &[[f32; 2]], model: Model) -> Self {
        let mut groups = vec![Group::ZERO; tracks.len().div_ceil(LANES)];
        let inputs = tracks.chunks_mut(LANES).zip(steps.chunks(LANES));
        for (group, (tracks, steps)) in groups.iter_mut().zip(inputs) {
            predict(group, tracks, steps, model);
        }
        Self(groups)
    }

    /// A variance that no possible mode of a track exceeds in any direction.
    #[inline]
    pub(super) fn widest(&self, row: usize) -> f64 {
        self.0[row / LANES].widest.get(row % LANES)[0].into()
    }

    #[inline(always)]
    pub(super) fn modes(&self, row: usize) -> Modes {
        self.0[row / LANES].get(row % LANES)
    }

    /// Fills in the densities. `gate` is a squared Mahalanobis distance.
    pub(super) fn weigh(&self, candidates: &mut [Candidate], gate: f32) {
        candidates.chunks_mut(LANES).for_each(|candidates| weigh(self, candidates, gate));
    }

    /// Corrects each track that has been `seen`, and gives all of them their modes back. Their
    /// origins move to where they now are.
    pub(super) fn correct(mut self, tracks: &mut [&mut Track], seen: &[Option<Observed>]) {
        let inputs = tracks.chunks_mut(LANES).zip(seen.chunks(LANES));
        for (group, (tracks, seen)) in self.0.iter_mut().zip(inputs) {
            correct(group, tracks, seen);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn predict(group: &mut Group, tracks: &mut [&mut Track], steps: &[[f32; 2]], model: Model) {
    // Spare lanes repeat the last track.
    let modes: [_; LANES] = from_fn(|lane| &tracks[lane.min(tracks.len() - 1)].motion.modes);
    for (mode, beliefs) in group.beliefs.iter_mut().enumerate() {
        beliefs.gather(from_fn(|lane| &modes[lane].beliefs[mode]));
    }
    group.weights.gather(|lane| modes[lane].weights);
    let (steps, mut mixtures) = (Lanes::of(steps.iter().copied()), Beliefs::ZERO);
    for lane in 0..LANES {
        let (mut modes, [dt, restlessness]) = (group.get(lane), steps.get(lane));
        modes.predict(&model, dt, restlessness);
        group.set(lane, &modes);
        group.widest.set(lane, [modes.widest()]);
        mixtures.set(lane, &modes.mixture());
    }
    mixtures.scatter(tracks, |track| &mut track.motion.mixture.belief);
}

#[multiversion(targets("x86_64+avx2"))]
fn weigh(bank: &Bank, candidates: &mut [Candidate], gate: f32) {
    let (mut expected, mut weights) = ([Lanes::ZERO; 3], Lanes::ZERO);
    for (lane, candidate) in (0..LANES).zip(&*candidates) {
        let modes = bank.modes(candidate.row);
        for (expected, belief) in expected.iter_mut().zip(&modes.beliefs) {
            expected.set(lane, belief.expected().numbers());
        }
        weights.set(lane, [modes.weights[0], modes.weights[1], modes.weights[2]]);
    }
    let seen = Lanes::of(candidates.iter().map(|candidate| candidate.seen.numbers()));
    let mut densities = [0.0; LANES];
    for (lane, sum) in densities.iter_mut().enumerate() {
        let (seen, weights) = (Observed::from_numbers(seen.get(lane)), weights.get(lane));
        let [standing, walking, turning] = &expected;
        *sum = density(&Observed::from_numbers(standing.get(lane)), weights[0], &seen, gate)
            + density(&Observed::from_numbers(walking.get(lane)), weights[1], &seen, gate)
            + density(&Observed::from_numbers(turning.get(lane)), weights[2], &seen, gate);
    }
    for (candidate, density) in candidates.iter_mut().zip(densities) {
        candidate.density = density;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn correct(group: &mut Group, tracks: &mut [&mut Track], seen: &[Option<Observed>]) {
    let gains = Lanes::of(seen.iter().map(|seen| [u8::from(seen.is_some()).into()]));
    let seen = Lanes::of(seen.iter().map(|seen| seen.as_ref().unwrap_or(&NOTHING).numbers()));
    let (mut mixtures, mut shifts) = (Beliefs::ZERO, Lanes::ZERO);
    for lane in 0..LANES {
        let mut modes = group.get(lane);
        modes.correct(&Observed::from_numbers(seen.get(lane)), gains.get(lane)[0]);
        let mut mixture = modes.mixture();
        let [x, y, ..] = mixture.mean;
        let [standing, walking, turning] = &mut modes.beliefs;
        for belief in [standing, walking, turning, &mut mixture] {
            belief.mean[0] -= x;
            belief.mean[1] -= y;
        }
        group.set(lane, &modes);
        mixtures.set(lane, &mixture);
        shifts.set(lane, [x, y]);
    }
    for (mode, beliefs) in group.beliefs.iter().enumerate() {
        beliefs.scatter(tracks, |track| &mut track.motion.modes.beliefs[mode]);
    }
    group.weights.scatter(tracks, |track| &mut track.motion.modes.weights);
    mixtures.scatter(tracks, |track| &mut track.motion.mixture.belief);
    for (lane, track) in (0..LANES).zip(tracks) {
        track.motion.shift(Vec2::from(shifts.get(lane).map(f64::from)));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::Mat2;
    use crate::tracking::motion::Motion;
    use crate::tracking::{TrackKey, TrackerSettings};

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(100))]
        #[test]
        fn each_lane_gives_to_the_last_bit_what_one_track_alone_does(
            cases in prop::collection::vec((0.0f32..2.0, 0.01..1.0, prop::option::of(-1.0..1.0)), 1..20),
        ) {
            let settings = TrackerSettings::default();
            let model = Model::of(&settings);
            let (mut all, mut steps, mut seen) = (Vec::new(), Vec::new(), Vec::new());
            for &(dt, variance, error) in &cases {
                let noise = Mat2::new(1.0, 0.3, 0.3, 2.0) * variance;
                let motion = Motion::new(Vec2::zeros(), &noise, &settings);
                all.push(Track { motion, ..Track::listed(TrackKey::default(), 0, Vec2::zeros()) });
                steps.push([dt, 1.0]);
                seen.push(error.map(|error| Observed::new(Vec2::new(error, 0.1), &noise)));
            }
            let before = all.clone();
            let mut tracks: Vec<_> = all.iter_mut().collect();
            Bank::predict(&mut tracks, &steps, model).correct(&mut tracks, &seen);

            for (((track, before), [dt, _]), seen) in all.iter().zip(before).zip(steps).zip(seen) {
                let mut alone = before.motion.modes;
                alone.predict(&model, dt, 1.0);
                alone.correct(&seen.unwrap_or(NOTHING), u8::from(seen.is_some()).into());
                prop_assert_eq!(track.motion.state(), alone.mixture().state(Vec2::zeros()));
                prop_assert_eq!(track.motion.modes.weights, alone.weights);
            }
        }
    }
}
