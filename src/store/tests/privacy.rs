//! Who can read a store, and what is left of a run that was deleted.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use super::*;

fn uuid(run: u32, id: u64) -> uuid::Uuid {
    uuid::Uuid::from_u128(u128::from(0xabcd_ef00 + run) << 96 | u128::from(id))
}

impl Bench {
    fn files(&self) -> Vec<PathBuf> {
        let folder = self.path.parent().unwrap().read_dir().unwrap();
        folder.map(|entry| entry.unwrap().path()).collect()
    }

    fn has_bytes(&self, text: &str) -> bool {
        let has = |file: &PathBuf| String::from_utf8_lossy(&fs::read(file).unwrap()).contains(text);
        self.files().iter().any(has)
    }

    /// Records 300 people, whose uuids begin with `abcdef0` and the digit `run`.
    fn add_crowd(&mut self, recorder: &mut Recorder, run: u32) {
        let person = |id| Person { id, uuid: uuid(run, id), ..Person::default() };
        let report = Report { people: (1..=300).map(person).collect(), ..Report::default() };
        recorder.record(&report, &[], &mut self.engine);
    }
}

#[test]
fn a_new_store_is_its_owners_alone_and_an_old_one_keeps_its_mode() {
    let mut bench = Bench::new();
    let modes = |bench: &Bench| -> Vec<u32> {
        let open = Store::create(&bench.path).unwrap();
        open.cases().unwrap();
        bench.files().iter().map(|file| file.metadata().unwrap().mode() & 0o777).collect()
    };
    assert_eq!(modes(&bench), [0o600; 3]);
    fs::set_permissions(&bench.path, Permissions::from_mode(0o640)).unwrap();
    bench.add_run(1, 1);
    assert_eq!(modes(&bench), [0o640; 3]);
}

#[test]
fn what_is_deleted_leaves_no_bytes_even_while_a_node_records() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    for run in 1..=4 {
        bench.add_crowd(&mut recorder, run);
        recorder.begin(bench.config.run_info(None));
    }
    bench.walk(&mut recorder, 1, 0..5);
    eventually(|| bench.number("SELECT count(*) FROM runs") == 5);
    let store = bench.store();
    for (run, note) in [(2, "first note"), (4, "second note"), (4, "third note")] {
        store.label(run, 1, &Label { note: Some(note), ..label("person") }).unwrap();
    }
    assert!(bench.has_bytes("third note") && !bench.has_bytes("second note"));
    store.delete(2).unwrap();
    assert!(!bench.has_bytes("abcdef02-") && !bench.has_bytes("first note"));
    shown(Format::Csv, |out| store.prune(None, Some(0.0), out));
    assert!(!bench.has_bytes("abcdef01-") && !bench.has_bytes("abcdef03-"));
    assert!(bench.has_bytes("abcdef04-"));
    bench.walk(&mut recorder, 1, 5..10);
    assert_eq!(recorder.finish().unwrap(), 5);
    assert_eq!(bench.number("SELECT count(*) FROM observations WHERE run = 5"), 10);
}

#[test]
fn a_deletion_that_is_cut_short_shows_and_the_next_one_finishes_it() {
    let mut bench = Bench::new();
    let [run, other] = [bench.add_run(3, 10), bench.add_run(3, 10)];
    let store = bench.store();
    let cut = "CREATE TRIGGER cut BEFORE DELETE ON instants BEGIN SELECT RAISE(FAIL, 'cut'); END";
    store.db.execute_batch(cut).unwrap();
    assert!(store.delete(run).is_err() && store.run(run).is_err());
    let list = shown(Format::Csv, |out| store.list(Some(run), out));
    assert!(list.contains(",deleting,"), "{list}");
    store.db.execute_batch("DROP TRIGGER cut").unwrap();
    shown(Format::Csv, |out| store.prune(Some(1e6), None, out));
    assert_eq!(bench.number("SELECT sum(id) FROM runs"), other);
    assert_eq!(bench.number("SELECT count(*) FROM instants"), 10);
}

#[test]
fn a_run_that_is_deleted_while_it_is_recorded_goes_on_as_another() {
    let mut bench = Bench::new();
    let mut recorder = bench.recorder(Pace::Live);
    bench.walk(&mut recorder, 1, 0..5);
    eventually(|| bench.number("SELECT count(*) FROM observations") == 5);
    bench.store().mark_deleted(1).unwrap();
    bench.walk(&mut recorder, 1, 5..8);
    assert_eq!(recorder.finish().unwrap(), 2);
    bench.store().delete(1).unwrap();
    assert_eq!(bench.number("SELECT count(*) FROM observations"), 3);
}
