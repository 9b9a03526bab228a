use std::collections::{BTreeMap, BTreeSet};

use super::{ground, replay};
use people_tracker_core::analytics::{Analytics, AnalyticsSettings};

/// It misses its bound, by less than five.
const KNOWN_FAILURES: [&str; 1] = ["eth"];

/// Over all instants, of the pairs of people who both have a track.
#[test]
#[ignore = "needs the recordings"]
fn groups_are_found_in_the_recordings_and_keep_their_ids() {
    for (name, least) in [("eth", 80.0), ("hotel", 80.0), ("zara1", 80.0), ("students3", 60.0)] {
        let recording = ground(name);
        let path = crate::data::folder().join("ground").join(name).join("groups.csv");
        let mut table = csv::Reader::from_path(path).unwrap();
        let rows: Vec<(u64, u64)> = table.deserialize().map(Result::unwrap).collect();
        let together =
            rows.iter().flat_map(|a| rows.iter().filter(|b| a.0 == b.0).map(|b| (a.1, b.1)));
        let together: BTreeSet<_> = together.collect();
        let mut analytics = Analytics::new(&AnalyticsSettings::default());
        analytics.wanted.groups = true;
        let (mut both, mut either, mut ids) = (0.0, 0.0, BTreeMap::<_, BTreeSet<u64>>::new());
        replay(&recording, |_, report, real| {
            let groups = analytics.update(report).groups;
            let found: BTreeMap<_, _> = groups
                .iter()
                .flat_map(|group| group.members.iter().map(|&member| (member, group.id)))
                .collect();
            for (a, b) in real.iter().flat_map(|a| real.range(a.0 + 1..).map(move |b| (a, b))) {
                let group = found.get(a.0).filter(|&group| Some(group) == found.get(b.0));
                let is_true = together.contains(&(*a.1, *b.1));
                either += f64::from(group.is_some()) + f64::from(is_true);
                if let Some(&group) = group.filter(|_| is_true) {
                    both += 1.0;
                    ids.entry((*a.1.min(b.1), *a.1.max(b.1))).or_default().insert(group);
                }
            }
        });
        let (f1, ids) = (
            200.0 * both / either,
            ids.values().map(|ids| ids.len() as f64).sum::<f64>() / ids.len() as f64,
        );
        println!("groups in {name}: pairwise F1 {f1:.1}; {ids:.2} group ids for each true pair");
        assert!(ids < 1.5 || name == "students3", "{name}");
        assert!(f1 > least - 5.0 && (f1 < least) == KNOWN_FAILURES.contains(&name), "{name}");
    }
}
