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
mod cluster_tracker;
mod cutout;
mod decoder;
mod finder;
mod foliage;
mod ground;
mod packet;
mod pieces;
mod scan;
mod settings;
mod speeds;
mod summary;
mod survey;
pub(crate) mod viewpoint;

pub(crate) use assembler::{Assembler, Turn};
pub(crate) use background::{Background, Layer, Snapshot};
pub(crate) use class::Class;
pub(crate) use clock::{Clock, Timestamps};
pub(crate) use cluster::{Obstacle, Part, split};
pub(crate) use cutout::{Cutout, INPUTS, Rays};
pub(crate) use decoder::{Calibration, Decoder};
pub(crate) use finder::{Finder, HEIGHTS, Object};
pub(crate) use foliage::{MAX_VOXELS, Patch, Voxel};
pub(crate) use packet::{BLOCKS, CHANNELS, DISTANCE_UNIT, Packet, PacketError, ReturnMode, TURN};
pub(crate) use pieces::{Candidate, Network, OFFSET_SCALE};
pub(crate) use scan::{Beam, CLOUD_ROWS, COLUMNS, Point, Position, Scan};
pub(crate) use settings::{BackgroundSettings, ClusterSettings, FinderSettings, Mounting, Region};
pub(crate) use speeds::Speeds;
pub(crate) use summary::Summary;
