//! `docs/settings.md`.

use std::collections::BTreeMap;

use super::rows;
use crate::boxes::Kind;
use crate::config::tests::Part;
use crate::config::{Value, Values};

/// Each setting's default as the page shows it, and whether it takes numbers.
type Listing = BTreeMap<String, (String, bool)>;

/// The settings under `prefix` that are read once all of `given` are set, each in turn.
fn listing(part: Part, prefix: &str, given: &[&[(&str, &str)]]) -> Listing {
    let mut listing = Listing::new();
    for given in given {
        let text =
            |(key, value): &(&str, &str)| (format!("{prefix}{key}"), Value::Text((*value).into()));
        let values: Values = given.iter().map(text).collect();
        for (key, value) in part.survey(&values).0 {
            let Some(short) = key.strip_prefix(prefix) else { continue };
            let default = match value {
                _ if values.contains_key(&key) => String::new(),
                Value::Unset => String::new(),
                Value::Number(number) => number.to_string(),
                other => other.to_string().trim_matches('"').into(),
            };
            let mut wrong = values.clone();
            wrong.insert(key.clone(), Value::Flag(true));
            let wants_numbers =
                |error: &String| error.starts_with(&key) && error.contains("number");
            let entry = listing.entry(short.into()).or_default();
            entry.1 |= part.survey(&wrong).1.iter().any(wants_numbers);
            if entry.0.is_empty() {
                entry.0 = default;
            }
        }
    }
    listing
}

fn detector(given: &[&[(&str, &str)]]) -> Listing {
    listing(Part::Tracker, "detectors.d.", given)
}

/// What a type of detector adds to a plain one, or changes.
fn beyond_the_plain(given: &[&[(&str, &str)]]) -> Listing {
    let (mut own, plain) = (detector(given), detector(&[&[("topic", "t")]]));
    own.retain(|key, entry| key != "type" && plain.get(key) != Some(entry));
    own
}

fn compare(heading: &str, code: Listing) {
    let mut page = Listing::new();
    for (keys, cells) in rows("settings.md", heading) {
        let default = if cells[0].starts_with('(') { "" } else { &cells[0] };
        page.extend(keys.into_iter().map(|key| (key, (default.into(), !cells[1].is_empty()))));
    }
    for key in code.keys().chain(page.keys()) {
        assert_eq!(page.get(key), code.get(key), "{heading}: {key}, as (default, has a unit)");
    }
}

#[test]
fn the_reference_has_each_setting_with_its_default_and_unit_and_no_other() {
    compare("The tracker", listing(Part::Tracker, "", &[&[]]));
    compare("Every detector", detector(&[&[("topic", "t")]]));
    let region = [("type", "pandar40p"), ("background.regions.NAME.x", "0")];
    compare("LiDAR", beyond_the_plain(&[&region, &[("type", "point_cloud")]]));
    let flat = [("type", "detection_2d"), ("image", "i")];
    compare("Cameras", beyond_the_plain(&[&flat, &[("type", "detection_3d")]]));
    let others = [("matching", "voting"), ("embedder", "model.onnx")];
    let mut boxes = listing(Part::Boxes(Kind::Upright), "", &[&[], &others]);
    let voting = listing(Part::Boxes(Kind::Keypoints), "", &[&[("distance", "keypoint_voting")]]);
    boxes.insert("vote_radius".into(), voting["vote_radius"].clone());
    compare("The box tracker", boxes);
    compare("The adapter", listing(Part::Adapter, "detectors.d.", &[&[("topic", "t")]]));
}
