//! visualization_msgs/Marker, and deleting the markers that are no longer drawn.

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::common::{Header, Point, Pose, Time};

pub(crate) const ARRAY_TYPE: &str = "visualization_msgs/msg/MarkerArray";

pub(crate) const ARROW: i32 = 0;
pub(crate) const CUBE: i32 = 1;
pub(crate) const SPHERE: i32 = 2;
pub(crate) const CYLINDER: i32 = 3;
pub(crate) const LINE_STRIP: i32 = 4;
#[cfg(feature = "cli")]
pub(crate) const LINE_LIST: i32 = 5;
pub(crate) const SPHERE_LIST: i32 = 7;
pub(crate) const POINTS: i32 = 8;
pub(crate) const TEXT: i32 = 9;
pub(crate) const DELETE: i32 = 2;

/// RViz skips messages when it is busy, so a marker must vanish even if its deletion is missed.
pub(crate) const LIFETIME: Time = Time { sec: 1, nanosec: 0 };

/// The same for markers that are sent at this rate.
pub(crate) fn lifetime(frequency: f64) -> Time {
    crate::geometry::Stamp::from_seconds((2.0 / frequency).max(1.0)).into()
}

pub(crate) type Colour = [f32; 4];

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Marker {
    pub header: Header,
    pub ns: &'static str,
    pub id: i32,
    pub kind: i32,
    pub action: i32,
    pub pose: Pose,
    pub scale: Point,
    pub colour: Colour,
    pub lifetime: Time,
    pub frame_locked: bool,
    pub points: Vec<Point>,
    pub colours: Vec<Colour>,
    /// `texture_resource`, `texture` and `uv_coordinates`, always empty.
    pub texture: (&'static str, Header, &'static str, u32, u32),
    pub text: String,
    /// `mesh_resource`, `mesh_file` and `mesh_use_embedded_materials`, always empty.
    pub mesh: (&'static str, &'static str, u32, bool),
}

/// Remembers which markers a display shows.
#[derive(Debug, Default)]
pub(crate) struct Display(FxHashSet<(&'static str, i32)>);

impl Display {
    /// `markers`, and a deletion for each one of the last call that is not among them.
    pub(crate) fn replace(&mut self, header: &Header, mut markers: Vec<Marker>) -> Vec<Marker> {
        let shown: FxHashSet<_> = markers.iter().map(|marker| (marker.ns, marker.id)).collect();
        markers.extend(self.0.difference(&shown).map(|&(ns, id)| Marker {
            header: header.clone(),
            ns,
            id,
            action: DELETE,
            ..Marker::default()
        }));
        self.0 = shown;
        markers
    }
}
