//! `runs compare`.

use std::collections::{BTreeMap, BTreeSet};

use crate::cli::Failure;
use crate::eval::{compare, score};
use crate::store::{Cell, Sheets, Store, Window};

/// A stored configuration by dotted key. It is not validated, since another version may have
/// written it.
fn settings(yaml: &str) -> Result<BTreeMap<String, String>, Failure> {
    let root: BTreeMap<String, serde_json::Value> = serde_saphyr::from_str(yaml)?;
    let mut open: Vec<_> = root.into_values().map(|value| (String::new(), value)).collect();
    let mut flat = BTreeMap::new();
    while let Some((key, value)) = open.pop() {
        match value {
            serde_json::Value::Object(inner) => {
                open.extend(inner.into_iter().map(|(name, value)| (format!("{key}.{name}"), value)))
            }
            value => drop(flat.insert(
                key.trim_start_matches('.').into(),
                value.as_str().map_or_else(|| value.to_string(), String::from),
            )),
        }
    }
    Ok(flat)
}

pub(crate) fn run(
    store: &Store,
    first: i64,
    second: i64,
    out: &mut Sheets<'_>,
) -> Result<(), Failure> {
    let [a, b] = [settings(&store.run(first)?.config)?, settings(&store.run(second)?.config)?];
    let ours = store.instants(first, Window::ALL, false)?;
    let theirs = store.instants(second, Window::ALL, false)?;
    let found = compare(&ours, &theirs);
    let scores = score(&ours, &theirs);

    out.begin("summary", &["HOTA", "matches", "splits", "merges", "only_first", "only_second"])?;
    let counts = [
        found.matches.len(),
        found.splits.len(),
        found.merges.len(),
        found.only_first.len(),
        found.only_second.len(),
    ];
    let agreement = scores.map_or(Cell::Empty, |scores| scores.hota.into());
    out.row([agreement].into_iter().chain(counts.map(|count| (count as u64).into())).collect())?;

    out.begin("settings", &["key", "first", "second"])?;
    for key in
        a.keys().chain(b.keys()).filter(|&key| a.get(key) != b.get(key)).collect::<BTreeSet<_>>()
    {
        let [first, second] =
            [&a, &b].map(|side| side.get(key).map_or(Cell::Empty, |value| value.as_str().into()));
        out.row(vec![key.as_str().into(), first, second])?;
    }

    out.begin("tracks", &["outcome", "first", "second"])?;
    let splits = found.splits.into_iter().map(|(a, b)| ("split", vec![a], b));
    let merges = found.merges.into_iter().map(|(b, a)| ("merge", a, vec![b]));
    let lost = found.only_first.into_iter().map(|a| ("only_first", vec![a], vec![]));
    let new = found.only_second.into_iter().map(|b| ("only_second", vec![], vec![b]));
    let matches = found.matches.into_iter().map(|(a, b)| ("match", vec![a], vec![b]));
    for (outcome, first, second) in splits.chain(merges).chain(lost).chain(new).chain(matches) {
        out.row(vec![outcome.into(), Cell::Ids(first), Cell::Ids(second)])?;
    }
    Ok(())
}
