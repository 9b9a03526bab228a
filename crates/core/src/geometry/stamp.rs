//! An instant on whichever clock the input uses.

use std::fmt;

/// Nanoseconds since the clock's epoch. Arithmetic saturates, so no stamp in a message can
/// overflow it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp(pub i64);

impl Stamp {
    /// Rounds to the microsecond, which is all that an `f64` holds of a present-day date.
    #[inline]
    pub fn from_seconds(seconds: f64) -> Self {
        Self(((seconds * 1e6).round() as i64).saturating_mul(1000))
    }

    #[inline]
    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// Seconds from `earlier` to this instant; negative if it is the later one.
    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e9
    }

    #[inline]
    pub fn shifted(self, nanoseconds: i64) -> Self {
        Self(self.0.saturating_add(nanoseconds))
    }

    #[inline]
    pub fn plus(self, seconds: f64) -> Self {
        Self(self.0.saturating_add((seconds * 1e9).round() as i64))
    }

    /// The first multiple of `period` seconds after this instant, to the nanosecond.
    pub(crate) fn next_multiple(self, period: f64) -> Self {
        // Counting within each hour keeps the arithmetic exact for present-day dates.
        let hour = Self(self.0.saturating_sub(self.0.rem_euclid(3_600_000_000_000)));
        let periods = ((self.since(hour) + 1e-9) / period).floor() + 1.0;
        hour.plus(periods * period).max(self.plus(1e-9))
    }
}

/// Exact decimal seconds, without trailing zeros.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let nanos = self.0.unsigned_abs();
        let fraction = format!("{:09}", nanos % 1_000_000_000);
        write!(f, "{sign}{}.{:0<1}", nanos / 1_000_000_000, fraction.trim_end_matches('0'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_exact_seconds() {
        assert_eq!(Stamp::from_seconds(1673400149.4123).to_string(), "1673400149.4123");
        assert_eq!(Stamp(-500_000_001).to_string(), "-0.500000001");
        assert_eq!(Stamp(0).to_string(), "0.0");
    }

    #[test]
    fn extreme_stamps_saturate() {
        assert_eq!(Stamp::from_seconds(1e300).plus(1.0), Stamp(i64::MAX));
        assert!(Stamp(i64::MIN).since(Stamp(i64::MAX)) < -9e9);
    }
}
