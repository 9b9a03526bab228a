//! What a track is called, and why it ended.

use crate::geometry::Stamp;

/// Names a track by the detection that started it, so that it is the same after a replay. It never
/// changes. Older tracks sort first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackKey(pub Stamp, pub usize);

/// Why a track stopped being followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Missed,
    TimedOut,
    Merged,
    FixedObject,
    TakenOver,
    Reset,
    /// With hindsight, a path ends where its detections do.
    LastSeen,
}

impl std::fmt::Display for Ending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Missed => "detectors that should have seen it did not",
            Self::TimedOut => "it went unseen for longer than its timeout",
            Self::Merged => "it was the same person as another track",
            Self::FixedObject => "it turned out to be a fixed object",
            Self::TakenOver => "after it went unseen, its track went on with someone else",
            Self::LastSeen => "it was not detected again",
            Self::Reset => "the tracker was reset",
        })
    }
}

/// A track that the tracker has given up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ended {
    pub key: TrackKey,
    pub ending: Ending,
    /// The track that it was merged into.
    pub into: Option<TrackKey>,
}
