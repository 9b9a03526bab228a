//! What can be asked of a detector while it runs.

use super::*;
use crate::config::Config;
use crate::engine::{Job, Runner};
use crate::formats::pcd;

/// A detector as the node has it, which has learnt the room with three people in it.
struct Running {
    detector: Runner,
    scanner: Scanner,
}

fn config(settings: &str) -> Config {
    let own = format!("type: pandar40p, {settings}");
    Config::parse(&format!("detectors: {{roof: {{{own}}}}}")).unwrap()
}

impl Running {
    fn new(settings: &str) -> Self {
        let detector = config(settings).build_detectors().unwrap().remove(0);
        let mut running = Self { detector, scanner: Scanner::new(Sensor::default(), room(), 1) };
        (0..25).for_each(|_| drop(running.scan()));
        running
    }

    fn set(&mut self, settings: &str) {
        self.detector.work(config(settings).detector_updates().next().unwrap().into());
    }

    /// The number of people in the next scan, and its figures.
    fn scan(&mut self) -> (usize, std::collections::BTreeMap<&'static str, f64>) {
        let mut outcomes = Vec::new();
        for (time, bytes) in &self.scanner.turn(three_people, upright) {
            let message =
                Message { input: 0, type_name: DATAGRAM, bytes, received: host_time(*time) };
            outcomes.push(self.detector.work(message.into()));
        }
        let mut people = 0;
        if let Some(observation) = outcomes.iter_mut().rev().find_map(|one| one.observations.pop())
        {
            let placement = Placement { stamp: observation.stamp, ..Placement::default() };
            let outcome = self.detector.work(Job::Detect(observation, placement.into()));
            people = outcome.detected.as_ref().map_or(0, |(found, _)| found.people.len());
            outcomes.push(outcome);
        }
        outcomes.iter().for_each(|outcome| assert_eq!(outcome.outbox.problems, []));
        (people, outcomes.into_iter().flat_map(|outcome| outcome.outbox.figures).collect())
    }
}

#[test]
fn a_new_threshold_holds_from_the_next_scan_and_the_background_stays() {
    let mut running = Running::new("");
    for (settings, expected) in [
        ("max_range: 6.5", 1),
        ("min_range: 6.5", 2),
        ("cluster: {min_points: 1000}", 0),
        ("background: {regions: {east: {x: [0, 9], margin: 10}}}", 1),
        ("background: {warm_up: 100}", 3),
    ] {
        running.set(settings);
        let (people, figures) = running.scan();
        assert_eq!(people, expected, "{settings}");
        assert!(figures["background_share"] > 0.95 && figures["clusters"] <= 3.0, "{figures:?}");
    }
}

#[test]
fn a_request_exports_just_the_next_scans() {
    let folder = tempfile::tempdir().unwrap();
    let settings = |count| format!("export: {{folder: {:?}, next_scans: {count}}}", folder.path());
    let (mut running, scans) = (Running::new(&settings(2)), folder.path().join("run_001/scans"));
    assert!(!scans.exists());
    let request = |running: &mut Running| {
        running.detector.work(Command::ExportScans.into());
        [(); 3].map(|()| running.scan().1["points"])
    };
    let points = request(&mut running);
    running.set(&settings(1));
    request(&mut running);
    let mut names: Vec<_> =
        scans.read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, ["000025.pcd", "000026.pcd", "000028.pcd"]);
    assert_eq!(pcd::read(&scans.join("000026.pcd")).unwrap().points.len() as f64, points[1]);
}
