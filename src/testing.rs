//! What the tests of several rooms share.

use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};

use crate::geometry::{Pose2, Stamp, StampedTransform};

/// Property tests that try the same cases on every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A path among the third-party recordings, or `None`, after saying so, where they are absent.
pub(crate) fn data(relative: &str) -> Option<PathBuf> {
    let default = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let path = std::env::var_os("PEOPLE_TRACKER_DATA").map_or_else(default, PathBuf::from);
    let path = path.join(relative);
    if path.exists() {
        return Some(path);
    }
    let message = format!("{} is absent; set PEOPLE_TRACKER_DATA", path.display());
    assert!(std::env::var_os("PEOPLE_TRACKER_REQUIRE_DATA").is_none(), "{message}");
    eprintln!("skipped: {message}");
    None
}

pub(crate) fn link(seconds: f64, parent: &str, child: &str, pose: Pose2) -> StampedTransform {
    StampedTransform {
        stamp: Stamp::from_seconds(seconds),
        parent: parent.into(),
        child: child.into(),
        transform: pose.transform(),
    }
}
