//! Tests that hold the code to the manual.

mod links;
mod rooms;
mod settings;

use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The rows of the tables under a heading, as the names in backquotes in the first cell, and the
/// other cells.
fn rows(page: &str, heading: &str) -> Vec<(Vec<String>, Vec<String>)> {
    let text = std::fs::read_to_string(root().join("docs").join(page)).unwrap();
    let section = text.split("\n## ").find(|section| section.starts_with(heading)).expect(heading);
    let row = |line: &str| {
        let mut cells = line.strip_prefix("| `")?.split('|');
        let names = cells.next()?.split('`').step_by(2).map(String::from).collect();
        Some((names, cells.map(|cell| cell.trim().trim_matches('`').into()).collect()))
    };
    section.lines().filter_map(row).collect()
}
