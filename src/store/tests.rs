mod counts;
mod privacy;

use std::time::Instant;

use super::*;
use crate::config::Config;
use crate::engine::{Engine, Person, Report};
use crate::geometry::{Pose2, Stamp, Vec2};
use crate::tracking::{Cluster, Detection, DetectionSet};

/// A store in a folder of its own, and an engine to record from.
struct Bench {
    path: PathBuf,
    config: Config,
    engine: Engine,
    _folder: tempfile::TempDir,
}

impl Bench {
    fn new() -> Self {
        let (folder, config) =
            (tempfile::tempdir().unwrap(), Config::parse("detectors: {legs: {topic: a}}").unwrap());
        let engine = Engine::new(config.engine.clone(), "test");
        Self { path: folder.path().join("runs.db"), config, engine, _folder: folder }
    }

    fn recorder(&self, pace: Pace) -> Recorder {
        Recorder::start(&self.path, self.config.run_info(None), pace).unwrap()
    }

    /// Records `people` in a row at each tenth of a second in `steps`.
    fn walk(&mut self, recorder: &mut Recorder, people: u64, steps: std::ops::Range<i64>) {
        for step in steps {
            let person = |id| Person {
                id,
                position: Vec2::new(id as f64, step as f64),
                ..Person::default()
            };
            let report = Report {
                stamp: Stamp(step * 100_000_000),
                people: (1..=people).map(person).collect(),
                ..Report::default()
            };
            self.engine.set_time(report.stamp);
            recorder.record(&report, &[], &mut self.engine);
        }
    }

    fn add_run(&mut self, people: u64, steps: i64) -> i64 {
        let mut recorder = self.recorder(Pace::Replay);
        self.walk(&mut recorder, people, 0..steps);
        recorder.finish().unwrap()
    }

    fn store(&self) -> Store {
        Store::open(&self.path).unwrap()
    }

    fn number(&self, sql: &str) -> i64 {
        self.store().db.query_row(sql, [], |row| row.get(0)).unwrap()
    }

    fn problems(&self) -> String {
        self.engine.health.tracker.problems(self.engine.now()).map(ToString::to_string).collect()
    }
}

fn shown(format: Format, show: impl FnOnce(&mut Sheets<'_>) -> Result<(), Problem>) -> String {
    let mut bytes = Vec::new();
    let mut out = Sheets::new(format, &mut bytes);
    show(&mut out).unwrap();
    out.finish().unwrap();
    String::from_utf8(bytes).unwrap()
}

fn label(text: &str) -> Label<'_> {
    let (note, author, confidence, is_split, is_merge, linked) = Default::default();
    Label { text, window: Window::ALL, note, author, confidence, is_split, is_merge, linked }
}

fn eventually(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn version_1(bench: &Bench) {
    Connection::open(&bench.path)
        .unwrap()
        .execute_batch(include_str!("../../tests/fixtures/store_version_1.sql"))
        .unwrap();
}

#[test]
fn a_version_1_file_opens_and_takes_more_runs() {
    let mut bench = Bench::new();
    version_1(&bench);
    let store = bench.store();
    assert_eq!(
        store.instants(1, Window::ALL, false).unwrap().shown_at(1.5),
        [(1, Vec2::new(2.0, 3.0))]
    );
    assert_eq!(store.corrected(1, Window::ALL).unwrap().shown_at(1.5), []);
    assert_eq!(store.cases().unwrap()[0].hota, 99.5);
    assert_eq!(store.regions(1, Window::ALL).unwrap()[0].radius, 0.5);
    assert!(Config::parse(&store.run(1).unwrap().config).is_ok());
    let text = shown(Format::Csv, |out| {
        store.export(1, Contents::Clusters, Window::ALL, out)?;
        store.evaluations(1, out)?;
        store.sweeps(Some(1), out)
    });
    assert!(
        ["1.5,roof,2,3,0.5,0.4,1.7,80", ",70.5,", "61.5,60.5,"]
            .iter()
            .all(|row| text.contains(row)),
        "{text}"
    );
    let counts = shown(Format::Csv, |out| store.counts(None, Window::ALL, 60.0, out));
    assert!(counts.starts_with("run,start,utc,name,enter,") && counts.lines().count() == 1);
    assert_eq!((bench.number("PRAGMA user_version"), bench.add_run(1, 3)), (2, 2));
}

#[test]
fn migration_keeps_every_value_and_works_out_the_summaries() {
    let bench = Bench::new();
    version_1(&bench);
    let old = Store::new(Connection::open(&bench.path).unwrap(), &bench.path);
    let sql = "SELECT 'SELECT ' || group_concat(c.name) || ' FROM ' || t.name
        FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' GROUP BY t.name";
    let queries: Vec<String> =
        old.db.prepare(sql).unwrap().query_map([], |row| row.get(0)).unwrap().flatten().collect();
    let dump = |store: Store| {
        shown(Format::Csv, |out| queries.iter().try_for_each(|sql| store.sheet(out, "", sql, [])))
    };
    let before = dump(old);
    assert!(queries.len() == 14 && before.contains("1,1,ghost,a coat stand,1700000100"));
    assert_eq!(dump(bench.store()), before);
    let tracks = shown(Format::Csv, |out| bench.store().tracks(None, Window::ALL, out));
    assert!(
        tracks.ends_with(",a coat stand,pedestrian,,0.5,0.4,1.7,0.5,0.5,0.5,0.5,0.5\n"),
        "{tracks}"
    );
    assert_eq!(bench.number("SELECT count(*) FROM pragma_foreign_key_check"), 0);
}

#[test]
fn a_track_has_its_commonest_class_its_mean_size_and_the_speeds_at_which_it_was_seen() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Replay);
    for step in 1..=25 {
        let stamp = Stamp(step * 100_000_000);
        let person = |id: u64| Person {
            id,
            position: Vec2::new(0.6 * id as f64, 0.0),
            velocity: Vec2::new(0.06, 0.08) * step as f64,
            seen_by: (step <= 20).then_some(0).into_iter().collect(),
            ..Person::default()
        };
        let length = if step % 2 == 0 { 0.4 } else { 0.6 };
        let detection = Detection {
            position: Vec2::new(0.8, 0.0),
            class: Some(if step <= 5 { "cyclist" } else { "pedestrian" }.into()),
            score: Some(if step <= 5 { 0.2 } else { 0.9 }),
            cluster: Some(Cluster { size: [length, 0.3, 1.8], points: 80 }),
            ..Detection::default()
        };
        let detections = Vec::from_iter((step <= 20).then_some(detection));
        bench.engine.tap.sets = Some(vec![DetectionSet { stamp, detections, ..<_>::default() }]);
        let report = Report { stamp, people: vec![person(1), person(2)], ..Report::default() };
        recorder.record(&report, &[], &mut bench.engine);
    }
    recorder.finish().unwrap();
    let tracks = shown(Format::Csv, |out| bench.store().tracks(None, Window::ALL, out));
    let ends: Vec<_> = tracks.lines().flat_map(|line| line.splitn(10, ',').last()).collect();
    assert_eq!(
        ends[1..],
        ["pedestrian,0.9,0.5,0.3,1.8,1.05,1,1.7,1.9,2", "person,,,,,1.05,1,1.7,1.9,2"]
    );
}

#[test]
fn labels_correct_a_run_within_their_spans() {
    let mut bench = Bench::new();
    let (run, store) = (bench.add_run(5, 30), bench.store());
    let window = Window { from: Stamp(1_000_000_000), to: Stamp(2_000_000_000) };
    for (track, label) in [
        (1, Label { window, ..label("ghost") }),
        (2, Label { window, ..label("person") }),
        (2, label("ghost")),
        (4, Label { is_split: true, linked: &[3], ..label("person") }),
        (4, Label { is_split: true, linked: &[5], window, ..label("person") }),
        (3, Label { is_merge: true, linked: &[1], ..label("person") }),
    ] {
        store.label(run, track, &label).unwrap();
    }
    let corrected = store.corrected(run, Window::ALL).unwrap();
    let ids = |time| corrected.shown_at(time).iter().map(|track| track.0).collect::<Vec<_>>();
    assert_eq!([0.9, 1.0, 2.0, 2.1].map(ids), [[1, 3], [2, 3], [2, 3], [1, 3]]);
}

#[test]
fn an_old_file_ends_up_laid_out_as_a_new_one() {
    let (old, new) = (Bench::new(), Bench::new());
    version_1(&old);
    let sql =
        "SELECT t.name, c.* FROM pragma_table_list t, pragma_table_info(t.name) c ORDER BY 1, 2";
    let [old, new] = [old, new].map(|bench| {
        shown(Format::Csv, |out| Store::create(&bench.path).unwrap().sheet(out, "", sql, []))
    });
    assert_eq!(old, new);
}

#[test]
fn a_migration_applies_whole_or_not_at_all() {
    let bench = Bench::new();
    version_1(&bench);
    let with = |step| {
        schema::migrate(
            &mut Connection::open(&bench.path).unwrap(),
            &[schema::MIGRATIONS, &[step]].concat(),
        )
    };
    assert!(with("DELETE FROM labels; nonsense").is_err());
    assert_eq!(bench.number("SELECT count(*) FROM labels"), 1);
    with("ALTER TABLE runs ADD note TEXT").unwrap();
    assert!(Store::open(&bench.path).err().unwrap().to_string().contains("a newer people_tracker"));
}

#[test]
fn another_programs_database_is_left_untouched() {
    let bench = Bench::new();
    Connection::open(&bench.path).unwrap().execute_batch("CREATE TABLE runs (a)").unwrap();
    let before = std::fs::read(&bench.path).unwrap();
    assert!(
        Store::create(&bench.path)
            .err()
            .unwrap()
            .to_string()
            .contains("not a people_tracker store")
    );
    assert!(std::fs::read(&bench.path).unwrap() == before);
}

#[test]
fn positions_are_kept_in_the_fixed_frame_and_clusters_with_their_size() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    let cluster = Some(Cluster { size: [0.5, 0.4, 1.7], points: 80 });
    let detections = vec![Detection::default(), Detection { cluster, ..Detection::default() }];
    bench.engine.tap.sets = Some(vec![DetectionSet { detections, ..DetectionSet::default() }]);
    let report = Report {
        from_fixed: Pose2::new(10.0, 0.0, std::f64::consts::FRAC_PI_2).transform().inverse(),
        people: vec![Person { id: 1, position: Vec2::x(), ..Person::default() }],
        ..Report::default()
    };
    recorder.record(&report, &[], &mut bench.engine);
    let (run, store) = (recorder.finish().unwrap(), bench.store());
    for (as_published, expected) in [(false, Vec2::new(10.0, 1.0)), (true, Vec2::x())] {
        let found = store.instants(run, Window::ALL, as_published).unwrap().shown_at(0.0)[0].1;
        assert!((found - expected).norm() < 1e-9);
    }
    let clusters =
        shown(Format::Csv, |out| store.export(run, Contents::Clusters, Window::ALL, out));
    assert_eq!(clusters.lines().skip(1).collect::<Vec<_>>(), ["0.0,legs,0,0,0.5,0.4,1.7,80"]);
}

#[test]
fn a_jump_back_or_an_hour_begins_another_live_run() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    for steps in [50..60, 59..60, 0..5, 36_001..36_003] {
        bench.walk(&mut recorder, 1, steps);
    }
    let _ = recorder.finish();
    eventually(|| bench.number("SELECT count(*) FROM runs WHERE finished") == 3);
    assert_eq!(
        [1, 2, 3].map(
            |run| bench.number(&format!("SELECT count(*) FROM observations WHERE run = {run}"))
        ),
        [10, 5, 2]
    );
}

#[test]
fn a_locked_file_never_holds_up_tracking_and_what_waited_is_kept() {
    let mut bench = Bench::new();
    let (mut recorder, other) = (bench.recorder(Pace::Live), bench.store());
    other.db.execute_batch("BEGIN IMMEDIATE").unwrap();
    // Were this to wait for the file, it would never return.
    bench.walk(&mut recorder, 99, 0..5000);
    assert!(bench.problems().contains("cannot be written"));
    drop(other);
    eventually(|| bench.number("SELECT coalesce(sum(lost), 0) FROM runs") > 0);
    assert!(recorder.finish().unwrap_err().to_string().contains("rows could not be stored"));
    let kept = "SELECT lost + (SELECT count(*) FROM observations) + (SELECT count(*) FROM instants) FROM runs";
    eventually(|| bench.number(kept) == 500_000);
}

#[test]
fn a_full_disk_is_reported_and_writing_resumes_once_there_is_room() {
    let mut bench = Bench::new();
    let (old, store) = (bench.add_run(10, 500), bench.store());
    store.db.execute_batch("PRAGMA max_page_count = 1").unwrap();
    let mut recorder =
        Recorder::with_store(&bench.path, Some(store), bench.config.run_info(None), Pace::Replay)
            .unwrap();
    let mut step = 0;
    let mut go_on = |bench: &mut Bench| {
        step += 5;
        bench.walk(&mut recorder, 10, step - 5..step);
        bench.problems()
    };
    eventually(|| go_on(&mut bench).contains("disk is full"));
    bench.store().delete(old).unwrap();
    eventually(|| go_on(&mut bench).is_empty());
    assert!(recorder.finish().is_err());
    assert!(
        bench.number("SELECT lost FROM runs") > 0
            && bench.number("SELECT count(*) FROM observations") > 0
    );
}

#[test]
fn pruning_shrinks_the_file_and_spares_what_was_worked_on() {
    let mut bench = Bench::new();
    let [labelled, old, large, newest] = [10, 10, 2000, 10].map(|steps| bench.add_run(10, steps));
    let store = bench.store();
    store.label(labelled, 1, &label("person")).unwrap();
    store.db.execute("UPDATE runs SET written_at = 0 WHERE id <= ?", [old]).unwrap();
    let by_age = shown(Format::Csv, |out| store.prune(Some(30.0), None, out));
    assert!(by_age.starts_with("run,outcome\n1,kept: it is labelled\n2,deleted\nmega"), "{by_age}");
    shown(Format::Csv, |out| store.prune(None, Some(3e5), out));
    assert!(store.run(large).is_err() && store.run(newest).is_ok());
    assert!(bench.path.metadata().unwrap().len() <= 300_000);
    assert_eq!(bench.number("SELECT count(*) FROM observations"), 200);
}

#[test]
fn users_text_stays_text() {
    let mut bench = Bench::new();
    let (run, store, note) =
        (bench.add_run(1, 1), bench.store(), "'); DROP TABLE runs; --\n\"\x1b[2J");
    store.label(run, 1, &Label { note: Some(note), author: Some("@me"), ..label("=1+1") }).unwrap();
    let labels = shown(Format::Csv, |out| store.export(run, Contents::Labels, Window::ALL, out));
    assert!(labels.contains("\n1,'=1+1,,,'@me,"), "{labels}");
    let [text, csv, json] = [Format::Text, Format::Csv, Format::Json]
        .map(|format| shown(format, |out| store.tracks(None, Window::ALL, out)));
    assert!(!text.contains('\x1b'));
    let row = csv::Reader::from_reader(csv.as_bytes()).into_records().next().unwrap().unwrap();
    assert_eq!((&row[4], &row[8]), ("'=1+1", note));
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&json).unwrap()["tracks"][0]["note"],
        note
    );
}

#[test]
fn times_are_exact_seconds_or_dates() {
    let bench = Bench::new();
    let store = Store::create(&bench.path).unwrap();
    for (text, nanos) in [
        ("1673400149.412331409", 1673400149412331409),
        ("-.5", -500_000_000),
        ("1e3", 1_000_000_000_000),
        ("1970-01-02T01:00:00+01:00", 86_400_000_000_000),
    ] {
        assert_eq!(store.stamp(text).unwrap(), Stamp(nanos));
    }
    assert!(store.stamp("noon").is_err() && store.stamp("NaN").is_err());
}

#[test]
fn a_store_that_is_renamed_keeps_its_run_and_the_rest_goes_to_a_new_file() {
    for is_deleted in [false, true] {
        let mut bench = Bench::new();
        let (mut recorder, moved) = (bench.recorder(Pace::Live), bench.path.with_extension("old"));
        bench.walk(&mut recorder, 1, 0..10);
        while bench.number("SELECT count(*) FROM observations") < 10 {
            std::thread::sleep(Duration::from_millis(20));
        }
        std::fs::rename(&bench.path, &moved).unwrap();
        is_deleted.then(|| std::fs::remove_file(&moved).unwrap());
        let mut steps = 10;
        while !bench.problems().contains("was deleted or renamed") {
            bench.walk(&mut recorder, 1, steps..steps + 1);
            std::thread::sleep(Duration::from_millis(20));
            steps += 1;
            assert!(steps < 1000);
        }
        recorder.finish().unwrap();
        assert_eq!(bench.number("SELECT count(*) FROM observations"), steps - 10);
        if !is_deleted {
            bench.path = moved;
            assert_eq!(
                bench.number("SELECT count(*) FROM observations JOIN runs WHERE finished"),
                10
            );
        }
    }
}
