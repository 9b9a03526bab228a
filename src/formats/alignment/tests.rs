use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use super::*;
use crate::config::Config;

fn entry(detector: &str, yaw: f64, x: f64) -> SavedAlignment {
    SavedAlignment {
        detector: detector.into(),
        misalignment: [yaw, 0.0, 0.0, 0.0],
        displacement: 1.0,
        configured: [0.0; 4],
        mount: Some([x, 0.0, 0.0, 0.0, 0.0, 0.0]),
    }
}

fn entries(path: &Path) -> Vec<SavedAlignment> {
    learnt::load::<Content>(path, Access::Read).unwrap().unwrap().detectors
}

/// An engine with one detector, and its file.
struct Node {
    engine: Engine,
    file: AlignmentFile,
}

impl Node {
    fn start(path: &Path, detector: &str) -> Self {
        let config = Config::parse_without_topics(&format!("detectors: {{{detector}: }}")).unwrap();
        let mut engine = Engine::new(config.engine, "test");
        let file = AlignmentFile::load(path, Access::ReadWrite, &mut engine);
        Self { engine, file }
    }

    fn tick(&mut self, time: f64) {
        self.engine.set_time(Stamp::from_seconds(time));
        self.file.keep_up(&mut self.engine);
    }

    fn find(&mut self, found: SavedAlignment) {
        self.file.unsaved = Some(vec![found]);
        self.tick(0.0);
    }

    fn warnings(&mut self) -> String {
        self.engine.health.take_warnings().concat()
    }
}

#[test]
fn a_save_keeps_the_owner_the_mode_and_a_link_that_led_nowhere() {
    let folder = tempfile::tempdir().unwrap();
    let [link, real] = ["link.json", "state/real.json"].map(|name| folder.path().join(name));
    symlink("state/real.json", &link).unwrap();
    let mut node = Node::start(&link, "legs");
    node.find(entry("legs", 0.1, 0.0));
    fs::set_permissions(&real, fs::Permissions::from_mode(0o664)).unwrap();
    // Only root can give a file away.
    chown(&real, Some(1234), Some(1234)).unwrap_or_default();
    let about = || real.metadata().map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = about();
    node.find(entry("legs", 0.2, 0.0));
    assert!(link.is_symlink());
    assert_eq!((about(), entries(&real)), (before, vec![entry("legs", 0.2, 0.0)]));
}

#[test]
fn a_save_that_failed_is_tried_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state/alignment.json");
    let mut node = Node::start(&path, "legs");
    fs::write(folder.path().join("state"), "in the way").unwrap();
    node.find(entry("legs", 0.1, 0.0));
    assert!(node.warnings().contains("could not be written"));
    fs::remove_file(folder.path().join("state")).unwrap();
    node.tick(1.5);
    assert_eq!(entries(&path), [entry("legs", 0.1, 0.0)]);
}

#[test]
fn nodes_that_save_at_once_keep_each_others_entries() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("alignment.json");
    let names = ["a", "b", "c", "d"];
    std::thread::scope(|scope| {
        for name in names {
            scope.spawn(move || {
                let mut node = Node::start(path, name);
                for step in 1..=8 {
                    let found = entry(name, f64::from(step) / 16.0, 0.0);
                    node.file.unsaved = Some(vec![found.clone()]);
                    while let Err(error) = node.file.save(&mut node.engine) {
                        assert!(error.to_string().contains("locked"), "{error}");
                    }
                    assert!(entries(path).contains(&found));
                }
            });
        }
    });
    assert_eq!(entries(path), names.map(|name| entry(name, 0.5, 0.0)));
    let mut node = Node::start(path, "b");
    node.engine.reset("a test");
    node.tick(0.0);
    assert_eq!(entries(path), ["a", "c", "d"].map(|name| entry(name, 0.5, 0.0)));
}

#[test]
fn detectors_of_one_name_are_told_apart_by_their_mounts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("alignment.json");
    let [mut front, mut rear] = [(); 2].map(|()| Node::start(&path, "legs"));
    front.find(entry("legs", 0.125, 0.5));
    rear.find(entry("legs", 0.25, -0.5));
    front.find(entry("legs", 0.5, 0.5));
    assert_eq!(entries(&path), [entry("legs", 0.25, -0.5), entry("legs", 0.5, 0.5)]);
}

#[test]
fn a_damaged_file_is_set_aside_and_a_new_one_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.json");
    Node::start(&path, "legs").find(entry("legs", 0.25, 0.0));
    let good = fs::read_to_string(&path).unwrap();
    let wild = good.replace("0.25", "25");
    for (aside, bytes) in [
        ("a.json.damaged", &good.as_bytes()[..60]),
        ("a.json.damaged.2", &good.as_bytes()[60..]),
        ("a.json.damaged.3", wild.as_bytes()),
        ("a.json.damaged.4", &[0; 300]),
    ] {
        fs::write(&path, bytes).unwrap();
        let mut node = Node::start(&path, "legs");
        assert!(node.warnings().ends_with(aside));
        assert_eq!(fs::read(folder.path().join(aside)).unwrap(), bytes);
        node.find(entry("legs", 0.5, 0.0));
        assert_eq!(entries(&path), [entry("legs", 0.5, 0.0)]);
    }
}

#[test]
fn a_newer_or_unrelated_file_is_never_touched() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.json");
    for (text, cause) in [
        (r#"{"people_tracker_alignment": 2, "sensors": {}}"#, "format 2"),
        (r#"{"detectors": {"legs": {"topic": "/legs"}}}"#, "another kind"),
        ("detectors:\n  legs: {topic: /legs}\n", "another kind"),
        ("SQLite format 3\0\0\0", "another kind"),
    ] {
        fs::write(&path, text).unwrap();
        let mut node = Node::start(&path, "legs");
        assert!(node.warnings().contains(cause));
        node.find(entry("legs", 0.5, 0.0));
        assert!(node.warnings().contains("name another file"));
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
