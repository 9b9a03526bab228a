//! Which clock stamps the packets.

use people_tracker_core::geometry::Stamp;

/// A sensor's clock is stuck when this many packets in a row repeat its time.
const STUCK_AFTER: u32 = 10;
/// Seconds by which PTP's time scale, TAI, is ahead of UTC.
const TAI_AHEAD: f64 = 37.0;
/// How fast two quartz clocks can drift apart.
const DRIFT: f64 = 200e-6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timestamps {
    /// When the packet was received or captured.
    #[default]
    System,
    /// The sensor's date and time, in UTC even if its PTP master sends TAI.
    Ptp,
    /// The sensor's microseconds, which a GPS pulse aligns, in the host's nearest second.
    Gps,
    /// The sensor's free-running clock, tied to the host's by the least delayed packets.
    Internal,
    /// The sensor's date and time as they are.
    Lidar,
}

impl Timestamps {
    pub const NAMES: [(&str, Self); 5] = [
        ("system", Self::System),
        ("ptp", Self::Ptp),
        ("gps", Self::Gps),
        ("internal", Self::Internal),
        ("lidar", Self::Lidar),
    ];
}

#[derive(Clone, Debug, Default)]
pub struct Clock {
    mode: Timestamps,
    /// The last packet's time by the sensor.
    previous: Option<Stamp>,
    repeats: u32,
    /// Nanoseconds from the host's clock to the stamps, when the sensor's clock last ran.
    lead: i64,
    /// The sensor's time and the host's at the least delayed recent packet.
    tie: Option<(Stamp, Stamp)>,
}

impl Clock {
    pub fn new(mode: Timestamps) -> Self {
        Self { mode, ..Self::default() }
    }

    /// The stamp of a packet that says `sensor` and arrived at `host`. While the sensor's clock
    /// stands still, the stamps carry on at the pace of the host's.
    pub fn stamp(&mut self, sensor: Stamp, host: Stamp) -> Stamp {
        let previous = self.previous.replace(sensor);
        if previous == Some(sensor) {
            if self.repeats == 0 && self.tie.is_none() {
                self.lead = 0;
            }
            self.repeats = self.repeats.saturating_add(1);
            return Stamp(host.0.saturating_add(self.lead));
        }
        self.repeats = 0;
        let ahead = sensor.since(host);
        let tied = self.tie.map(|(then, host_then)| host_then.plus(sensor.since(then)));
        let tied = tied.filter(|&tied| (0.0..0.5).contains(&host.since(tied)));
        let step = previous.map_or(0.0, |previous| sensor.since(previous).max(0.0));
        let tied = tied.map_or(host, |tied| tied.plus(step * DRIFT).min(host));
        self.tie = previous.map(|_| (sensor, tied));
        let stamp = match self.mode {
            Timestamps::System => host,
            Timestamps::Ptp if (ahead - TAI_AHEAD).abs() < 2.0 => sensor.plus(-TAI_AHEAD),
            Timestamps::Ptp | Timestamps::Lidar => sensor,
            Timestamps::Gps => {
                Stamp(sensor.0.saturating_sub((ahead.round() as i64).saturating_mul(1_000_000_000)))
            }
            Timestamps::Internal => tied,
        };
        self.lead = stamp.0.saturating_sub(host.0);
        stamp
    }

    /// Whether the sensor's clock is wanted and has stopped.
    pub fn is_stuck(&self) -> bool {
        self.mode != Timestamps::System && self.repeats >= STUCK_AFTER
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: f64) -> Stamp {
        Stamp::from_seconds(seconds)
    }

    #[test]
    fn each_mode_takes_its_own_clock() {
        let stamp = |mode, sensor| Clock::new(mode).stamp(at(sensor), at(1000.003));
        assert_eq!(stamp(Timestamps::System, 50.0), at(1000.003));
        assert_eq!(stamp(Timestamps::Lidar, 1037.0), at(1037.0));
        assert_eq!(stamp(Timestamps::Ptp, 1037.0), at(1000.0));
        assert_eq!(stamp(Timestamps::Ptp, 1000.0), at(1000.0));
        assert_eq!(stamp(Timestamps::Gps, 50.999), at(999.999));
    }

    #[test]
    fn the_internal_clock_removes_delays_and_follows_drift() {
        let mut clock = Clock::new(Timestamps::Internal);
        for packet in 0..100_000 {
            let time = f64::from(packet) * 0.001;
            let delay = f64::from(packet % 7) * 0.003;
            let stamp = clock.stamp(at(time * 0.9999), at(500.0 + time + delay));
            assert!(packet < 7 || stamp.since(at(500.0 + time)).abs() < 1e-4, "{packet}");
        }
    }

    #[test]
    fn a_stuck_clock_gives_way_to_the_host_until_it_runs_again() {
        let mut clock = Clock::new(Timestamps::Lidar);
        let stamps: Vec<Stamp> = (0..20)
            .map(|packet| clock.stamp(at(f64::from(packet.min(5))), at(f64::from(100 + packet))))
            .collect();
        assert_eq!(stamps, (0..20).map(|second| at(second.into())).collect::<Vec<_>>());
        assert!(clock.is_stuck());
        assert_eq!(clock.stamp(at(20.5), at(120.0)), at(20.5));
        assert!(!clock.is_stuck());

        let mut never_ran = Clock::new(Timestamps::Ptp);
        never_ran.stamp(at(5.0), at(100.0));
        assert_eq!(never_ran.stamp(at(5.0), at(101.0)), at(101.0));
    }
}
