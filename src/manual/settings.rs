//! `docs/settings.md`, whose tables are written from the settings' declarations.

use std::collections::BTreeMap;

use super::root;
use crate::box_tracking::Kind;
use crate::config::tests::Part;
use crate::detectors::KINDS;
use crate::settings::{Declaration, Domain, Value, Values};

const HEAD: &str = "| setting | default | values | unit | meaning |\n|---|---|---|---|---|\n";
/// The headings of the tables that repeat the main settings.
const MAIN_OF_TRACKER: &str = "For the tracker";
const MAIN_OF_DETECTOR: &str = "For a detector";

/// The settings under `prefix` that are read once those of `given` are set.
fn survey(part: Part, prefix: &str, given: &[(&str, &str)]) -> Vec<(String, Declaration)> {
    let text =
        |(key, value): &(&str, &str)| (format!("{prefix}{key}"), Value::Text((*value).into()));
    let values: Values = given.iter().map(text).collect();
    let shorten = |(key, declared): (String, _)| Some((key.strip_prefix(prefix)?.into(), declared));
    part.survey(&values).into_iter().filter_map(shorten).collect()
}

/// The settings of every kind of detector, some several times.
fn of_detectors() -> Vec<(String, Declaration)> {
    let of_kind = |name| {
        let given = [("type", name), ("background.regions.NAME.x", "0"), ("image", "i")];
        survey(Part::Tracker, "detectors.d.", &given)
    };
    KINDS.iter().flat_map(|kind| of_kind(kind.name)).collect()
}

/// The main settings, under the headings that the page leads with.
fn main_settings() -> Vec<(String, Declaration)> {
    let mut main = Vec::new();
    let parts =
        [(MAIN_OF_TRACKER, survey(Part::Tracker, "", &[])), (MAIN_OF_DETECTOR, of_detectors())];
    for (heading, settings) in parts {
        for (key, declared) in settings.into_iter().filter(|(_, declared)| declared.key.is_main) {
            main.push((key, Declaration { heading, ..declared }));
        }
    }
    main
}

/// Every setting, some several times.
fn declarations() -> Vec<(String, Declaration)> {
    let mut all = main_settings();
    all.extend(survey(Part::Tracker, "", &[("zones.NAME.frame", "f"), ("lines.NAME.frame", "f")]));
    all.extend(of_detectors());
    let boxes = survey(Part::Boxes(Kind::Upright), "", &[("embedder", "model.onnx")]);
    // These have a default only where they apply.
    let voting =
        [("matching", "voting"), ("gallery_size", "1000"), ("distance", "keypoint_voting")];
    let voting = survey(Part::Boxes(Kind::Keypoints), "", &voting);
    all.extend(boxes.into_iter().map(|own| match voting.iter().find(|other| other.0 == own.0) {
        Some(other) if own.1.default == Value::Unset => other.clone(),
        _ => own,
    }));
    all.extend(survey(Part::Adapter, "detectors.d.", &[("topic", "t")]));
    all
}

/// The cells of a row after its first.
fn cells(Declaration { key, default, otherwise, domain, .. }: &Declaration) -> String {
    let number = |n: f64| {
        if n == 0.0 || (1e-4..1e5).contains(&n.abs()) { n.to_string() } else { format!("{n:e}") }
    };
    let default = match default {
        Value::Unset if otherwise.is_empty() => String::new(),
        Value::Unset => format!("({otherwise})"),
        Value::Number(value) => number(*value),
        Value::Integer(value) => value.to_string(),
        other => format!("`{}`", other.to_string().trim_matches('"')),
    };
    let values = match domain {
        Domain::Number(low, high) => format!("{} to {}", number(*low), number(*high)),
        Domain::Count(low, high) => format!("{low} to {}", number(f64::from(*high))),
        Domain::Choice(names) => format!("`{}`", names.join("`, `")),
        _ => String::new(),
    };
    format!("| {default} | {values} | {} | {} |", key.unit, key.meaning()).replace("|  ", "| ")
}

/// Neighbouring settings that differ only in their names share a row.
struct Row {
    keys: Vec<String>,
    cells: String,
}

/// The table for each heading.
fn tables() -> BTreeMap<&'static str, String> {
    let mut tables = BTreeMap::<_, Vec<Row>>::new();
    for (key, declared) in declarations() {
        let rows = tables.entry(declared.heading).or_default();
        if rows.iter().any(|row| row.keys.contains(&key)) {
            continue;
        }
        let cells = cells(&declared);
        match rows.last_mut() {
            Some(last) if last.cells == cells => last.keys.push(key),
            _ => rows.push(Row { keys: vec![key], cells }),
        }
    }
    let line = |row: &Row| format!("| `{}` {}\n", row.keys.join("`, `"), row.cells);
    tables.into_iter().map(|(heading, rows)| (heading, rows.iter().map(line).collect())).collect()
}

#[test]
fn the_shipped_file_shows_every_main_setting() {
    let text = std::fs::read_to_string(root().join("config/detectors.yaml")).unwrap();
    for (key, _) in main_settings() {
        let name = key.split('.').next().unwrap();
        assert!(text.contains(&format!(" {name}: ")), "config/detectors.yaml lacks {name}");
    }
}

#[test]
fn the_reference_is_what_the_settings_declare() {
    let path = root().join("docs/settings.md");
    let page = std::fs::read_to_string(&path).unwrap();
    let mut tables = tables();
    let mut written = String::new();
    let mut heading = "";
    for line in page.lines() {
        heading = line.strip_prefix('#').map_or(heading, |rest| rest.trim_matches(['#', ' ']));
        if !line.starts_with('|') {
            written += &format!("{line}\n");
        } else if let Some(rows) = tables.remove(heading) {
            written += &format!("{HEAD}{rows}");
        }
    }
    assert!(tables.is_empty(), "the page needs a heading and a table for {:?}", tables.keys());
    if std::env::var_os("PEOPLE_TRACKER_WRITE_SETTINGS").is_some() {
        return std::fs::write(path, written).unwrap();
    }
    assert!(page == written, "run `PEOPLE_TRACKER_WRITE_SETTINGS=1 cargo test --lib manual`");
}
