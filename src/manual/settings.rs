//! `docs/settings.md`, whose tables are written from the settings' declarations.

use std::collections::BTreeMap;

use super::root;
use crate::box_tracking::Kind;
use crate::config::tests::Part;
use crate::detectors::KINDS;
use crate::settings::{Declaration, Domain, Value, Values};

const HEAD: &str = "| setting | default | values | unit | meaning |\n|---|---|---|---|---|\n";

/// The settings under `prefix` that are read once those of `given` are set.
fn survey(part: Part, prefix: &str, given: &[(&str, &str)]) -> Vec<(String, Declaration)> {
    let text =
        |(key, value): &(&str, &str)| (format!("{prefix}{key}"), Value::Text((*value).into()));
    let values: Values = given.iter().map(text).collect();
    let shorten = |(key, declared): (String, _)| Some((key.strip_prefix(prefix)?.into(), declared));
    part.survey(&values).into_iter().filter_map(shorten).collect()
}

/// Every setting, some several times.
fn declarations() -> Vec<(String, Declaration)> {
    let mut all = survey(Part::Tracker, "", &[]);
    all.extend(survey(Part::Tracker, "", &[("zones.NAME.frame", "f"), ("lines.NAME.frame", "f")]));
    for kind in KINDS {
        let given = [("type", kind.name), ("background.regions.NAME.x", "0"), ("image", "i")];
        all.extend(survey(Part::Tracker, "detectors.d.", &given));
    }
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
fn cells(Declaration { key, default, domain, .. }: &Declaration) -> String {
    let number = |n: f64| {
        if n == 0.0 || (1e-4..1e5).contains(&n.abs()) { n.to_string() } else { format!("{n:e}") }
    };
    let default = match default {
        Value::Unset if key.otherwise.is_empty() => String::new(),
        Value::Unset => format!("({})", key.otherwise),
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
    format!("| {default} | {values} | {} | {} |", key.unit, key.meaning).replace("|  ", "| ")
}

/// The table for each heading.
fn tables() -> BTreeMap<&'static str, String> {
    let mut groups = BTreeMap::<_, Vec<(Vec<String>, String)>>::new();
    for (key, declared) in declarations() {
        let (rows, cells) = (groups.entry(declared.group).or_default(), cells(&declared));
        if !rows.iter().any(|row| row.0.contains(&key)) {
            match rows.last_mut().filter(|last| last.1 == cells) {
                Some(last) => last.0.push(key),
                None => rows.push((vec![key], cells)),
            }
        }
    }
    let row =
        |(keys, cells): &(Vec<String>, String)| format!("| `{}` {cells}\n", keys.join("`, `"));
    groups.into_iter().map(|(group, rows)| (group, rows.iter().map(row).collect())).collect()
}

#[test]
fn the_reference_is_what_the_settings_declare() {
    let (path, mut tables) = (root().join("docs/settings.md"), tables());
    let (page, mut written, mut heading) =
        (std::fs::read_to_string(&path).unwrap(), String::new(), "");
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
