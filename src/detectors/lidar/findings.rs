//! What was found in one scan, as the topics and the exports both want it.

use rustc_hash::FxHashMap;

use crate::geometry::Stamp;
use crate::lidar::{Finder, Object, Point, Scan, Summary, Turn};

/// The names of what [`row`] gives.
pub(crate) const FIELDS: [&str; 6] = ["x", "y", "z", "intensity", "ring", "time"];
/// The names of what [`Findings::labelled_foreground`] gives.
pub(crate) const LABELLED_FIELDS: [&str; 6] = ["x", "y", "z", "intensity", "object", "class"];

pub(crate) fn row(point: &Point) -> [f32; 6] {
    let [x, y, z] = point.position.into();
    [x, y, z, point.intensity, point.row.into(), point.time]
}

/// What is known of an object so far.
#[derive(Default)]
pub(crate) struct Life {
    pub summary: Summary,
    /// The id under which it was last published.
    pub person: Option<u64>,
}

/// By the objects' ids.
pub(crate) type Lives = FxHashMap<u64, Life>;

/// One scan, and what was found in it.
pub(crate) struct Findings<'a> {
    /// Counted from 0.
    pub number: u64,
    pub scan: &'a Scan,
    /// The packets that it came from, if it did.
    pub turn: Option<&'a Turn>,
    pub frame: &'a str,
    pub finder: &'a Finder,
    pub objects: &'a [Object],
}

impl Findings<'_> {
    /// Each foreground point with its object's id and its class from 1 to 4, or two zeros.
    pub(crate) fn labelled_foreground(&self) -> impl Iterator<Item = [f32; 6]> {
        let mut labels = vec![[0.0; 2]; self.scan.points.len()];
        for object in self.objects {
            // An `f32` holds whole numbers exactly up to here.
            let label = [(object.id % (1 << 24)) as f32, f32::from(object.class as u8 + 1)];
            for &index in &object.points {
                labels[index as usize] = label;
            }
        }
        self.finder.foreground().map(move |index| {
            let [x, y, z, intensity, ..] = row(&self.scan.points[index]);
            let [id, class] = labels[index];
            [x, y, z, intensity, id, class]
        })
    }

    /// The scan's packets with only the foreground's returns left in them.
    pub(crate) fn foreground_packets(&self) -> Vec<(Stamp, Vec<u8>)> {
        let kept = self.finder.foreground().map(|index| &self.scan.points[index]);
        self.turn.map(|turn| turn.encode_only(kept)).unwrap_or_default()
    }
}
