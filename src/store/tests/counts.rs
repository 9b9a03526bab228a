//! Door counts through full disks, locks, restarts and clocks that are set.

use std::ops::Range;

use serde_json::{Value, json};

use super::*;
use crate::analytics::{Event, EventKind};
use crate::store::recorder::MAX_PASSAGES;

const YEAR: i64 = 365 * 86_400;

fn report(second: i64, epoch: u64) -> Report {
    let people = vec![Person { id: 1, ..Person::default() }];
    Report { stamp: Stamp(second * 1_000_000_000), epoch, people, ..Report::default() }
}

fn crossing(report: &Report, name: &str) -> Event {
    Event {
        stamp: report.stamp,
        id: 1,
        uuid: uuid::Uuid::nil(),
        kind: EventKind::CrossIn,
        area: 0,
        name: name.into(),
        dwell: None,
    }
}

impl Bench {
    /// Someone comes in at the door in each of these seconds.
    fn admit(&mut self, recorder: &mut Recorder, epoch: u64, seconds: Range<i64>) {
        for report in seconds.map(|second| report(second, epoch)) {
            recorder.record(&report, &[crossing(&report, "door")], &mut self.engine);
        }
    }

    /// Some columns of one of the sheets of `runs counts`.
    fn counted(&self, sheet: &str, columns: &[&str]) -> Value {
        let store = Store::read(&self.path).unwrap();
        let text = shown(Format::Json, |out| store.counts(None, Window::ALL, 3600.0, out));
        let sheets: Value = serde_json::from_str(&text).unwrap();
        let pick = |row: &Value| columns.iter().map(|name| row[name].clone()).collect::<Value>();
        sheets[sheet].as_array().unwrap().iter().map(pick).collect()
    }

    fn counts(&self) -> Value {
        self.counted("counts", &["run", "cross_in"])
    }

    fn gaps(&self) -> Value {
        self.counted("gaps", &["from", "to", "cause"])
    }

    /// The rows that are stored, and those that are booked as lost.
    fn accounted_for(&self) -> i64 {
        let tables = ["instants", "observations", "events", "passages"];
        let stored = tables.map(|table| self.number(&format!("SELECT count(*) FROM {table}")));
        stored.iter().sum::<i64>() + self.number("SELECT sum(lost) FROM runs")
    }

    /// Makes every write of a run fail, and not for a lock, until the trigger is dropped.
    fn break_writing(&self) {
        let sql =
            "CREATE TRIGGER broken BEFORE UPDATE ON runs BEGIN SELECT RAISE(FAIL, 'no room'); END";
        self.store().db.execute_batch(sql).unwrap();
    }

    fn mend_writing(&self) {
        self.store().db.execute_batch("DROP TRIGGER broken").unwrap();
    }
}

#[test]
fn events_outlast_writes_that_fail() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    bench.break_writing();
    let mut seconds = 0;
    eventually(|| {
        seconds += 1;
        bench.admit(&mut recorder, 0, seconds - 1..seconds);
        bench.problems().contains("no room")
    });
    recorder.begin(bench.config.run_info(None));
    bench.admit(&mut recorder, 0, seconds..seconds + 5);
    bench.mend_writing();
    assert!(recorder.finish().is_err());
    assert_eq!((bench.counts(), bench.gaps()), (json!([["live", seconds + 5]]), json!([])));
    assert_eq!(bench.accounted_for(), 3 * (seconds + 5) + 1);
}

#[test]
fn events_outlast_a_lock_that_outlasts_the_node_and_are_added_once() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    bench.admit(&mut recorder, 0, 0..2);
    eventually(|| bench.number("SELECT count(*) FROM passages") == 2);
    let other = bench.store();
    other.db.execute_batch("BEGIN IMMEDIATE").unwrap();
    bench.admit(&mut recorder, 0, 2..8);
    recorder.begin(bench.config.run_info(None));
    bench.admit(&mut recorder, 0, 8..14);
    let error = recorder.finish().unwrap_err().to_string();
    assert!(error.contains("24 rows") && error.contains("the last events wait in"), "{error}");
    let meanwhile = shown(Format::Text, |out| other.counts(None, Window::ALL, 60.0, out));
    assert!(meanwhile.contains("are not yet added"), "{meanwhile}");

    let file = other.unsaved_files().remove(0);
    let bytes = std::fs::read(&file).unwrap();
    drop(other);
    assert_eq!((bench.counts(), bench.gaps()), (json!([["live", 14]]), json!([])));
    // As if the process that added them was killed before it removed the file.
    std::fs::write(&file, bytes).unwrap();
    assert_eq!(bench.accounted_for(), 3 * 14 + 1);
    assert!(!file.exists());
}

#[test]
fn events_beyond_the_limit_are_a_gap() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Replay);
    let other = bench.store();
    other.db.execute_batch("BEGIN IMMEDIATE").unwrap();
    let first = report(0, 0);
    let mut events = vec![crossing(&first, "door"); MAX_PASSAGES];
    events.extend([1, 2].map(|second| crossing(&report(second, 0), "door")));
    recorder.record(&first, &events, &mut bench.engine);
    drop(other);
    assert!(recorder.finish().unwrap_err().to_string().contains("2 of them are events"));
    assert_eq!(bench.counts(), json!([["live", MAX_PASSAGES]]));
    assert_eq!(bench.gaps(), json!([[1.0, 2.0, "2 events could not be stored"]]));
}

#[test]
fn blindness_a_stopped_node_and_a_killed_one_are_gaps() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    for second in 0..20 {
        let report = Report { is_blind: (5..10).contains(&second), ..report(second, 0) };
        recorder.record(&report, &[], &mut bench.engine);
    }
    recorder.finish().unwrap();
    for seconds in [30..40, 50..60] {
        let mut recorder = bench.recorder(Pace::Live);
        bench.admit(&mut recorder, 0, seconds);
        recorder.finish().unwrap();
    }
    let kill = "UPDATE runs SET finished = 0, written_at = 1 WHERE id = 2";
    bench.store().db.execute_batch(kill).unwrap();
    assert_eq!(
        bench.gaps(),
        json!([
            [4.0, 10.0, "nothing was tracked"],
            [19.0, 30.0, "no run covers this time"],
            [39.0, 50.0, "run 2 was interrupted"]
        ])
    );
}

#[test]
fn a_store_without_the_added_tables_is_counted_and_takes_more_runs() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    bench.admit(&mut recorder, 0, 0..10);
    recorder.finish().unwrap();
    let sql = "DROP TABLE gaps; DROP TABLE passes; DROP TABLE recovered; UPDATE runs SET lost = 7";
    bench.store().db.execute_batch(sql).unwrap();
    let gaps = json!([[0.0, 9.0, "7 rows were lost, perhaps with events"]]);
    assert_eq!((bench.counts(), bench.gaps()), (json!([["live", 10]]), gaps.clone()));
    let mut recorder = bench.recorder(Pace::Live);
    bench.admit(&mut recorder, 0, 10..15);
    recorder.finish().unwrap();
    assert_eq!((bench.counts(), bench.gaps()), (json!([["live", 15]]), gaps));
}

#[test]
fn a_bag_that_loops_or_is_played_again_is_counted_apart() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    bench.admit(&mut recorder, 0, 100..110);
    // The first crossing after the restart is that of someone whose visit it ended.
    bench.admit(&mut recorder, 1, 100..105);
    recorder.begin(bench.config.run_info(None));
    bench.admit(&mut recorder, 1, 105..110);
    recorder.finish().unwrap();
    let mut recorder = bench.recorder(Pace::Live);
    bench.admit(&mut recorder, 0, 100..110);
    recorder.finish().unwrap();
    assert_eq!(bench.counts(), json!([[2, 9], [4, 10], ["live", 11]]));
}

#[test]
fn two_nodes_with_a_door_each_are_both_live() {
    let mut bench = Bench::new();
    for name in ["east", "west"] {
        let mut recorder = bench.recorder(Pace::Live);
        for report in (0..10).map(|second| report(second, 0)) {
            recorder.record(&report, &[crossing(&report, name)], &mut bench.engine);
        }
        recorder.finish().unwrap();
    }
    assert_eq!(bench.counts(), json!([["live", 10], ["live", 10]]));
}

#[test]
fn a_clock_that_is_set_or_a_reset_loses_nothing_and_splits_no_sum() {
    for (pace, label) in [(Pace::Live, json!("live")), (Pace::Replay, json!(1))] {
        let mut bench = Bench::new();
        let input = (pace == Pace::Replay).then_some(std::path::Path::new("bag"));
        let mut recorder =
            Recorder::start(&bench.path, bench.config.run_info(input), pace).unwrap();
        let now = 54 * YEAR;
        bench.admit(&mut recorder, 0, 0..10);
        bench.admit(&mut recorder, 0, now..now + 10);
        bench.admit(&mut recorder, 0, now + 5..now + 15);
        bench.admit(&mut recorder, 1, now + 15..now + 25);
        bench.admit(&mut recorder, 1, now - 3600..now - 3590);
        recorder.finish().unwrap();
        assert_eq!(bench.counts(), json!([[label, 10], [label, 10], [label, 30]]));
        assert_eq!(bench.number("SELECT count(*) FROM observations"), 50);
    }
}

#[test]
fn two_nodes_lines_of_one_name_stay_apart() {
    let mut bench = Bench::new();
    for (node, seconds) in [("/east", 0..10), ("/west", 5..12), ("/east", 20..25)] {
        let run = RunInfo { node: Some(node.into()), ..bench.config.run_info(None) };
        let mut recorder = Recorder::start(&bench.path, run, Pace::Live).unwrap();
        bench.admit(&mut recorder, 0, seconds);
        recorder.finish().unwrap();
    }
    let counted = bench.counted("counts", &["run", "node", "cross_in"]);
    assert_eq!(counted, json!([["live", "/east", 15], ["live", "/west", 7]]));
    assert_eq!(bench.counted("gaps", &["node", "from", "to"]), json!([["/east", 9.0, 20.0]]));
}

#[test]
fn a_line_was_not_watched_before_it_was_set_up() {
    let mut bench = Bench::new();
    let plain = bench.config.run_info(None);
    let with = |names: &[&str]| RunInfo {
        areas: names.iter().map(|&name| name.into()).collect(),
        ..plain.clone()
    };
    let mut recorder = Recorder::start(&bench.path, with(&["desk"]), Pace::Live).unwrap();
    bench.walk(&mut recorder, 1, 0..201);
    recorder.begin(with(&["desk", "door"]));
    bench.admit(&mut recorder, 0, 20..30);
    recorder.finish().unwrap();
    assert_eq!(bench.counted("counts", &["name", "unwatched"]), json!([["door", 20]]));
}
