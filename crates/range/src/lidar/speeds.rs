//! The speeds of one track, as a histogram, so that a life of any length takes the same room.

/// The width of a bin, and the last bin, in m/s.
const STEP: f64 = 0.02;
const MAX_SPEED: f64 = 70.0;

#[derive(Clone, Debug, Default)]
pub struct Speeds(Vec<u32>);

impl Speeds {
    pub fn add(&mut self, speed: f64) {
        let bin = (speed.min(MAX_SPEED) / STEP).round() as usize;
        self.0.resize(self.0.len().max(bin + 1), 0);
        self.0[bin] = self.0[bin].saturating_add(1);
    }

    fn count(&self) -> f64 {
        self.0.iter().copied().map(f64::from).sum()
    }

    /// The least speed that `share` of them do not exceed; `None` while there are none.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let (wanted, mut below) = (share * self.count(), 0.0);
        let bin = self.0.iter().position(|&count| {
            below += f64::from(count);
            below >= wanted
        });
        bin.map(|bin| bin as f64 * STEP)
    }

    pub fn mean(&self) -> Option<f64> {
        let bins = (0u32..).zip(&self.0).map(|(bin, &count)| f64::from(bin) * f64::from(count));
        (!self.0.is_empty()).then(|| bins.sum::<f64>() * STEP / self.count())
    }
}
