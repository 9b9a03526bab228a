//! The built-in judge is as good as the manual says. Each bound is a margin from a figure there.

use people_tracker_core::tracking::Judge;

use crate::judge::yardstick::measure;
use crate::scenes::{FAMILIES, Figures};

const FIGURES: &str = include_str!("../../docs/figures.md");

/// Neither the training nor the manual's figures use these.
const SEEDS: std::ops::Range<u64> = 100..116;
const SCENE_MARGIN: Figures = Figures { published: 6.0, ids: 0.4, extra: 0.3 };
const HOTA_MARGIN: f64 = 1.5;
/// On these seeds, the sitter is published for only 92 % of the time, and in one scene never.
const KNOWN_FAILURES: [&str; 1] = ["sits_from_the_start"];

/// The first three numbers of the first row with this name.
fn row(name: &str) -> [f64; 3] {
    let start = format!("| {name} |");
    let cells = FIGURES.lines().find_map(|line| line.strip_prefix(&start));
    let mut cells = cells.unwrap_or_else(|| panic!("the manual has no row for {name}")).split('|');
    [(); 3].map(|()| cells.next().unwrap().trim().parse().unwrap())
}

#[test]
fn each_family_of_scenes_is_tracked_as_well_on_other_seeds() {
    let mut faults = Vec::new();
    for family in FAMILIES {
        let [published, ids, extra] = row(family.name);
        let found = family.figures(SEEDS, &Judge::default());
        if found.published < published - SCENE_MARGIN.published
            || found.ids > ids + SCENE_MARGIN.ids
            || found.extra > extra + SCENE_MARGIN.extra
        {
            faults.push((family.name, found));
        }
    }
    let names: Vec<&str> = faults.iter().map(|(name, _)| *name).collect();
    assert_eq!(names, KNOWN_FAILURES, "{faults:#?}");
}

#[test]
#[ignore = "needs the recordings"]
fn the_recordings_are_tracked_as_well_as_measured() {
    for benchmark in crate::data::benchmarks().unwrap() {
        let [_, _, trained_on] = row(benchmark.name);
        let hota = measure(&benchmark, &Judge::default()).hota();
        assert!(hota > trained_on - HOTA_MARGIN, "{}: {hota}", benchmark.name);
    }
}
