//! What the tests of all crates share.

use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};

/// Property tests that try the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A path among the third-party recordings, or `None`, after saying so, where they are absent.
pub fn data(relative: &str) -> Option<PathBuf> {
    let default = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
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
