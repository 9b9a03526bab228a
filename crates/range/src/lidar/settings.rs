//! What can be set about finding people in a scan. Lengths are in metres and times in seconds.

use super::scan::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mounting {
    /// The sensor never moves, so a background can be learnt.
    Fixed,
    Moving,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FinderSettings {
    pub mounting: Mounting,
    pub min_range: f32,
    pub max_range: f32,
    /// The sensor's height above the ground, where it sees too little of the ground to tell.
    pub height: Option<f32>,
    /// How sure the finder must be to call something a person.
    pub min_confidence: f32,
    pub cluster: ClusterSettings,
    pub background: BackgroundSettings,
}

impl Default for FinderSettings {
    fn default() -> Self {
        Self {
            mounting: Mounting::Fixed,
            min_range: 0.5,
            max_range: 40.0,
            height: None,
            min_confidence: 0.5,
            cluster: ClusterSettings::default(),
            background: BackgroundSettings::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ClusterSettings {
    /// DBSCAN's radius at the sensor, and its growth with range.
    pub tolerance: f32,
    pub tolerance_per_metre: f32,
    /// Points within that radius that make a core.
    pub min_points: u32,
}

impl Default for ClusterSettings {
    fn default() -> Self {
        Self { tolerance: 0.2, tolerance_per_metre: 0.004, min_points: 4 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct BackgroundSettings {
    /// For this long after a start, people are found by shape alone while the scene is learnt.
    pub warm_up: f32,
    /// How far a return may lie from the background and still belong to it, and the growth of
    /// that with range. Three times each cell's own scatter is added.
    pub margin: f32,
    pub margin_per_metre: f32,
    /// How many of the six cells around must explain a return that its own does not; 0 for never.
    pub neighbours: u32,
    /// A cell stops adapting for this long after something has been in front of it.
    pub freeze_time: f32,
    /// Something new that is not a person becomes background after this long.
    pub absorb_time: f32,
    /// Something that looks like a person, but does not move for this long, is furniture.
    pub standing_time: f32,
    /// Whether foliage is found, wherever no region is set.
    pub find_foliage: bool,
    pub regions: Vec<Region>,
}

impl Default for BackgroundSettings {
    fn default() -> Self {
        Self {
            warm_up: 2.0,
            margin: 0.08,
            margin_per_metre: 0.003,
            neighbours: 1,
            freeze_time: 5.0,
            absorb_time: 30.0,
            standing_time: 1800.0,
            find_foliage: true,
            regions: Vec::new(),
        }
    }
}

/// A part of the scene with thresholds of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The lowest and the highest corner of a box in the sensor's axes.
    pub low: Position,
    pub high: Position,
    pub margin: f32,
    pub neighbours: u32,
    pub absorb_time: f32,
}

impl Region {
    pub fn contains(&self, position: &Position) -> bool {
        self.low <= *position && *position <= self.high
    }
}
