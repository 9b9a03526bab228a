//! What the tests of all crates share.

use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A path among the third-party recordings.
///
/// Mark a test that calls it `#[ignore = "needs the recordings"]`. `scripts/test` runs those too
/// where the recordings are.
pub fn data(relative: &str) -> PathBuf {
    let default = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = std::env::var_os("PEOPLE_TRACKER_DATA").map_or_else(default, PathBuf::from);
    let path = folder.join(relative);
    assert!(path.exists(), "{} is absent; set PEOPLE_TRACKER_DATA", path.display());
    path
}
