//! How well a late detector's walkers fit a prompt one's, as a function of the assumed delay.

/// The delays that are tried are 0, BIN, …, (BINS − 1) × BIN seconds.
pub(super) const BINS: usize = 21;
pub(super) const BIN: f64 = 0.1;
/// With s = fitted / (tried + 1), the best delay replaces the assumed one if
/// s(assumed) < MISFIT × s(best), tried × (s(best) − s(assumed)) > DECISIVE, and
/// |best − assumed| ≥ LEAST_CHANGE seconds.
const MISFIT: f64 = 0.55;
const DECISIVE: f64 = 4.0;
pub(super) const LEAST_CHANGE: f64 = 0.2;
/// A delay is confirmed once this many detections fit it.
const CONFIRMED: f64 = 100.0;

/// How well one detection fits, from 0 to 1, if it is `delay` seconds old.
pub(super) struct Fit {
    pub delay: f64,
    pub quality: f64,
}

/// For each delay, how many walkers' detections were tried, and how many fitted.
#[derive(Default)]
pub(super) struct Correlation {
    tried: [f64; BINS],
    fitted: [f64; BINS],
}

impl Correlation {
    /// Takes one detection's fit at each of several delays.
    pub(super) fn add(&mut self, fits: &[Fit]) {
        let best = fits.iter().map(|fit| fit.quality).fold(0.0, f64::max);
        let sum: f64 = fits.iter().map(|fit| fit.quality).sum();
        // What fits at no delay was not seen by both, and what fits at most of them stands still.
        if best < 0.2 || sum > 0.5 * best * fits.len() as f64 {
            return;
        }
        for &Fit { delay, quality } in fits {
            let place = delay / BIN;
            for bin in Self::beside(delay) {
                let weight = 1.0 - (place - bin as f64).abs();
                self.tried[bin] += weight;
                self.fitted[bin] += weight * quality;
            }
        }
    }

    /// The bins on either side of a delay.
    fn beside(delay: f64) -> impl Iterator<Item = usize> {
        let below = (delay / BIN).floor() as i64;
        (below..=below + 1).filter_map(|bin| usize::try_from(bin).ok().filter(|&bin| bin < BINS))
    }

    fn share(&self, bin: usize) -> f64 {
        self.fitted[bin] / (self.tried[bin] + 1.0)
    }

    fn best_of(&self, bins: impl Iterator<Item = usize>) -> Option<usize> {
        bins.max_by(|&a, &b| self.share(a).total_cmp(&self.share(b)))
    }

    /// The delay that fits clearly better than `assumed`.
    pub(super) fn better_than(&self, assumed: f64) -> Option<f64> {
        let best = self.best_of(0..BINS)?;
        let current = self.best_of(Self::beside(assumed))?;
        let tried = self.tried[best].min(self.tried[current]);
        let is_clear = self.share(current) < MISFIT * self.share(best)
            && tried * (self.share(best) - self.share(current)) > DECISIVE;
        // The vertex of the parabola through the best bin and its neighbours.
        let mut place = best as f64;
        if (1..BINS - 1).contains(&best) {
            let [before, at, after] = [best - 1, best, best + 1].map(|bin| self.share(bin));
            place += 0.5 * (after - before) / (2.0 * at - before - after).max(1e-9);
        }
        Some(place * BIN).filter(|delay| is_clear && (delay - assumed).abs() >= LEAST_CHANGE)
    }

    pub(super) fn confirms(&self, assumed: f64) -> bool {
        Self::beside(assumed).any(|bin| self.fitted[bin] > CONFIRMED)
    }
}
