//! From a LiDAR's packets or clouds to the people in them.
//!
//! Packets are put into turns and decoded into a [`Scan`]. The [`Finder`] takes away the ground,
//! and for a fixed sensor the background; clusters what is left; has a network judge each cluster;
//! and follows the clusters from scan to scan, so that their motion helps to tell what they are.

mod assembler;
mod background;
mod bounds;
mod class;
mod clock;
mod cluster;
mod cutout;
mod decoder;
mod finder;
mod floor;
mod foliage;
mod ground;
mod notes;
mod packet;
mod pieces;
mod scan;
mod settings;
mod speeds;
mod summary;
mod survey;
pub mod viewpoint;

pub use assembler::{Assembler, Turn};
pub use background::{Background, Layer, Snapshot};
pub use class::Class;
pub use clock::{Clock, Timestamps};
pub use cluster::{Obstacle, Part, split};
pub use cutout::{Cutout, INPUTS, Rays};
pub use decoder::{Calibration, Decoder};
pub use finder::{Finder, HEIGHTS, Object};
pub use foliage::{MAX_VOXELS, Patch, Voxel};
pub use packet::{BLOCKS, CHANNELS, DISTANCE_UNIT, Packet, PacketError, ReturnMode, TURN};
pub use pieces::{Candidate, Network, OFFSET_SCALE};
pub use scan::{Beam, CLOUD_ROWS, COLUMNS, Point, Position, Scan};
pub use settings::{BackgroundSettings, ClusterSettings, FinderSettings, Mounting, Region};
pub use speeds::Speeds;
pub use summary::Summary;
