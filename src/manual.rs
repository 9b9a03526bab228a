//! Tests that hold the code to the manual.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::config::{Config, Value};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The rows of a page's tables, as the words in backquotes in the first cell, and the second cell.
fn rows(page: &str) -> Vec<(Vec<String>, String)> {
    let text = std::fs::read_to_string(root().join("docs").join(page)).unwrap();
    let row = |line: &str| {
        let mut cells = line.strip_prefix('|')?.split('|');
        let names = cells.next()?.split('`').skip(1).step_by(2).map(String::from).collect();
        Some((names, cells.next()?.trim().trim_matches('`').into()))
    };
    text.lines().filter_map(row).collect()
}

#[test]
fn each_room_uses_only_those_above_it() {
    let order: Vec<String> = rows("architecture.md").into_iter().flat_map(|row| row.0).collect();
    let rank = |room: &str| order.iter().position(|listed| listed == room);
    for file in files(&root().join("src")) {
        let path = file.strip_prefix(root().join("src")).unwrap().to_str().unwrap();
        let Some((room, _)) = path.split_once('/').filter(|(room, _)| *room != "bin") else {
            continue;
        };
        let own = rank(room).unwrap_or_else(|| panic!("docs/architecture.md lacks {room}"));
        let text = std::fs::read_to_string(&file).unwrap();
        let code =
            if path.contains("tests") { "" } else { text.split("mod tests {").next().unwrap() };
        for used in code.split("crate::").skip(1) {
            let used = used.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(rank(used).is_none_or(|other| other <= own), "{path} uses {used}");
        }
        assert!(room == "ros" || !code.contains("r2r::"), "{path} names r2r");
        if Some(own) <= rank("pipeline") {
            for outside in ["std::fs", "std::time", "tracing::"] {
                assert!(!code.contains(outside), "{path} is in the core, but uses {outside}");
            }
        }
    }
}

/// The settings in force for one detector of a type, without the detector's prefix.
fn settings(kind: &str) -> Vec<(String, Value)> {
    let extra = if kind == "detection_2d" { ", camera_info: info" } else { "" };
    let config =
        Config::parse(&format!("detectors: {{d: {{type: {kind}, topic: t{extra}}}}}")).unwrap();
    let short =
        |(key, value): (String, Value)| (key.trim_start_matches("detectors.d.").into(), value);
    config.in_force.into_iter().map(short).collect()
}

#[test]
fn the_reference_has_every_setting_with_its_default() {
    let reference = rows("configuration.md");
    let common = settings("pose_array");
    for (key, value) in common.iter().filter(|(key, _)| key != "topic") {
        let shown = match value {
            Value::Unset | Value::List(_) => String::new(),
            Value::Number(number) => number.to_string(),
            other => other.to_string().trim_matches('"').into(),
        };
        assert!(
            reference.iter().any(|row| row.0.contains(key) && row.1 == shown),
            "{key}: {shown}"
        );
    }
    let common: BTreeSet<String> = common.into_iter().map(|setting| setting.0).collect();
    for (kind, page) in [
        ("pandar40p", "lidar.md"),
        ("point_cloud", "lidar.md"),
        ("detection_2d", "cameras.md"),
        ("detection_3d", "cameras.md"),
    ] {
        let listed: BTreeSet<String> = rows(page).into_iter().flat_map(|row| row.0).collect();
        for (key, _) in settings(kind) {
            assert!(common.contains(&key) || listed.contains(&key), "{page} lacks {key}");
        }
    }
}
