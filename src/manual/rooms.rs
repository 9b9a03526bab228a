//! `docs/architecture.md`. The compiler holds the order of the crates; this holds the rest.

use super::{files, root, rows};

/// The Rust files under `folder` that are no tests: each one's path from there, and its code.
fn sources(folder: &str) -> Vec<(String, String)> {
    let folder = root().join(folder);
    let mut sources = Vec::new();
    for file in files(&folder) {
        let path = file.strip_prefix(&folder).unwrap().to_str().unwrap();
        if path.ends_with(".rs") && !path.contains("test") {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("mod tests {").next().unwrap();
            sources.push((path.into(), code.into()));
        }
    }
    sources
}

#[test]
fn within_a_crate_each_room_uses_only_those_above_it() {
    let order: Vec<String> =
        rows("architecture.md", "Rooms").into_iter().flat_map(|row| row.0).collect();
    let rank = |room: &str| order.iter().position(|listed| listed == room);
    for folder in ["crates/core/src", "crates/range/src", "src"] {
        for (path, code) in sources(folder) {
            let Some((room, _)) = path.split_once('/') else { continue };
            if ["bin", "manual"].contains(&room) {
                continue;
            }
            let own = rank(room).unwrap_or_else(|| panic!("docs/architecture.md lacks {room}"));
            // Either of these could reach another room without naming it where this test looks.
            assert!(!code.contains("crate::{") && !code.contains("super::super"), "{path}");
            for used in code.split("crate::").skip(1) {
                let used = used.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
                if root().join(folder).join(used).is_dir() {
                    assert!(rank(used).is_some_and(|other| other <= own), "{path} uses {used}");
                }
            }
        }
    }
}

#[test]
fn only_ros_names_r2r() {
    for (path, code) in sources("src") {
        let may = path.starts_with("ros/") || path.starts_with("manual/");
        assert!(may || !code.contains("r2r::"), "{path} names r2r");
    }
}

#[test]
fn the_trackers_and_detectors_read_no_clock_and_open_no_file() {
    for folder in ["crates/boxes/src", "crates/core/src", "crates/range/src"] {
        for (path, code) in sources(folder) {
            for outside in ["std::fs", "std::time", "std::env", "::now()", "println"] {
                assert!(!code.contains(outside), "{folder}/{path} uses {outside}");
            }
        }
    }
}
