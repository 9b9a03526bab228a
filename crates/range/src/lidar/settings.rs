//! What can be set about finding people in a scan.

use std::ops::RangeInclusive;

use people_tracker_core::settings::{Reader, settings};

use super::scan::Position;

const MAX_REGIONS: usize = 64;
const MARGINS: RangeInclusive<f64> = 0.01..=10.0;
const NEIGHBOURS: RangeInclusive<u32> = 0..=6;
const LONG_TIMES: RangeInclusive<f64> = 0.5..=1e6;
const EVERYWHERE: RangeInclusive<f32> = f32::MIN..=f32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mounting {
    /// The sensor never moves, so a background can be learnt.
    Fixed,
    Moving,
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct FinderSettings {
        /// Whether the sensor moves, as on a robot.
        pub mounting: Mounting = Mounting::Fixed
            => choice(&[("fixed", Mounting::Fixed), ("moving", Mounting::Moving)]).main(),
        /// Nothing nearer is clustered.
        pub min_range: f32 = 0.5 => number(0.0..=200.0).unit("m"),
        /// Nothing farther is clustered.
        pub max_range: f32 = 40.0 => number(1.0..=200.0).unit("m"),
        /// The sensor's height above the ground, where it cannot be found.
        pub height: Option<f32> => number(0.1..=50.0).unit("m"),
        /// Lower finds more people, and more shrubs.
        ///
        /// It is how sure the finder must be to call something a person.
        pub min_confidence: f32 = 0.5 => number(0.01..=1.0),
        pub cluster: ClusterSettings => section(),
        pub background: BackgroundSettings => section(),
    }
    then Self::check
}

impl FinderSettings {
    fn check(&self, reader: &mut Reader) {
        if self.min_range >= self.max_range {
            reader.error("min_range", "must be less than max_range");
        }
        if self.mounting == Mounting::Moving && !reader.children("background").is_empty() {
            reader.warn("background", "has no effect with `mounting: moving`");
        }
    }
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct ClusterSettings {
        /// DBSCAN's radius at the sensor.
        pub tolerance: f32 = 0.2 => number(0.1..=1.0).unit("m"),
        /// That radius's growth with range.
        pub tolerance_per_metre: f32 = 0.004 => number(0.0..=0.02).unit("m/m"),
        /// How many within that radius make a core.
        pub min_points: u32 = 4 => count(1..=1000).unit("points"),
    }
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct BackgroundSettings {
        #[heading = "Background"]
        /// How long people are found by shape alone.
        pub warm_up: f32 = 2.0 => number(1.0..=3600.0).unit("s"),
        /// A return this close to the background belongs to it; each cell adds three times its own
        /// scatter, up to 0.6 m.
        pub margin: f32 = 0.08 => number(MARGINS).unit("m"),
        /// The margin's growth with range.
        pub margin_per_metre: f32 = 0.003 => number(0.0..=0.1).unit("m/m"),
        /// How many of the six around must explain a return that its own cell does not; 0 for
        /// never.
        pub neighbours: u32 = 1 => count(NEIGHBOURS).unit("cells"),
        /// A cell does not adapt for this long after something was in front of it.
        pub freeze_time: f32 = 5.0 => number(0.0..=3600.0).unit("s"),
        /// Moved furniture becomes background after this long.
        pub absorb_time: f32 = 30.0 => number(LONG_TIMES).unit("s"),
        /// What looks like a person but does not move for this long is furniture.
        pub standing_time: f32 = 1800.0 => number(LONG_TIMES).unit("s"),
        /// Find where ranges never settle, as among leaves, and report it.
        pub find_foliage: bool = true => flag(),
        /// Take nothing that flutters in foliage for a person, unless it has walked.
        pub reject_foliage: bool = false => flag(),
        pub regions: Vec<Region>,
    }
    then Self::finish
}

impl BackgroundSettings {
    fn finish(&mut self, reader: &mut Reader) {
        if self.reject_foliage && !self.find_foliage {
            reader.error("reject_foliage", "needs find_foliage");
        }
        let names = reader.children("regions");
        if names.len() > MAX_REGIONS {
            reader.error("regions", format!("there can be at most {MAX_REGIONS}"));
        }
        let Self { margin, neighbours, absorb_time, .. } = *self;
        for name in names.iter().take(MAX_REGIONS) {
            let default = Region { margin, neighbours, absorb_time, ..Region::default() };
            let section = format!("regions.{name}");
            self.regions.push(reader.within(&section, |reader| reader.read_over(default)));
        }
    }
}

settings! {
    /// A part of the scene with thresholds of its own.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Region {
        /// `[low, high]`: a box in the sensor's axes.
        pub x: RangeInclusive<f32> = EVERYWHERE => numbers(interval).unit("m"),
        /// `[low, high]`: a box in the sensor's axes.
        pub y: RangeInclusive<f32> = EVERYWHERE => numbers(interval).unit("m"),
        /// `[low, high]`: a box in the sensor's axes.
        pub z: RangeInclusive<f32> = EVERYWHERE => numbers(interval).unit("m"),
        /// Within that box; the default follows the background's.
        pub margin: f32 => number(MARGINS).unit("m"),
        /// Within that box; the default follows the background's.
        pub neighbours: u32 => count(NEIGHBOURS).unit("cells"),
        /// Within that box; the default follows the background's.
        pub absorb_time: f32 => number(LONG_TIMES).unit("s"),
    }
}

impl Region {
    pub fn contains(&self, position: &Position) -> bool {
        self.x.contains(&position.x) && self.y.contains(&position.y) && self.z.contains(&position.z)
    }
}

fn interval(numbers: &[f64]) -> Result<RangeInclusive<f32>, String> {
    match *numbers {
        [low, high] if low < high => Ok(low as f32..=high as f32),
        _ => Err("must be two numbers, the lower first".into()),
    }
}
