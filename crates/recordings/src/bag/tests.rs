use std::convert::Infallible;
use std::fs;
use std::io::Write;

use proptest::prelude::*;
use tempfile::NamedTempFile;

use super::*;
use people_tracker_testing as testing;

type Messages = Vec<(String, i64, Vec<u8>)>;

/// Messages on two topics, some larger than an SQLite page.
fn messages(range: std::ops::Range<i64>) -> Messages {
    let message = |i: i64| {
        let length = if i % 50 == 7 { 9000 } else { 900 };
        let noise = (0..length).map(|k: i64| (((i + k) * (k + 7) * 2654435761) >> 13) as u8);
        (["/a", "/b"][i as usize % 2].into(), i * 1000, [0, 1].into_iter().chain(noise).collect())
    };
    range.map(message).collect()
}

fn write_sqlite(path: &Path, messages: &Messages) {
    let db = rusqlite::Connection::open(path).unwrap();
    db.execute_batch(
        "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT);
         CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
         CREATE INDEX timestamp_idx ON messages (timestamp ASC);
         INSERT INTO topics VALUES (1, '/a', 'x/msg/A'), (2, '/b', 'x/msg/B'); BEGIN",
    )
    .unwrap();
    for (topic, stamp, bytes) in messages {
        let row = (1 + i64::from(topic == "/b"), stamp, bytes);
        db.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row).unwrap();
    }
    db.execute_batch("COMMIT").unwrap();
}

fn write_mcap(path: &Path, messages: &Messages) {
    let mut writer = BagWriter::create(path).unwrap();
    let ids = [("/a", "x/msg/A"), ("/b", "x/msg/B")].map(|(n, t)| writer.add_topic(n, t).unwrap());
    for (topic, stamp, bytes) in messages {
        writer.write(ids[usize::from(topic == "/b")], Stamp(*stamp), bytes).unwrap();
    }
    writer.finish().unwrap();
}

fn write_mcap_with(path: &Path, options: ::mcap::WriteOptions, messages: &Messages) {
    let mut writer = options.create(File::create(path).unwrap()).unwrap();
    for (topic, stamp, bytes) in messages {
        let channel_id = writer.add_channel(0, topic, "cdr", &Default::default()).unwrap();
        let header = ::mcap::records::MessageHeader {
            channel_id,
            sequence: 0,
            log_time: *stamp as u64,
            publish_time: 0,
        };
        writer.write_to_known_channel(&header, bytes).unwrap();
    }
}

type Writer = fn(&Path, &Messages);
const STORAGES: [(&str, Writer); 2] = [("db3", write_sqlite), ("mcap", write_mcap)];

fn read(path: &Path, wanted: fn(&str) -> bool) -> Result<(Messages, Vec<String>), FileError> {
    let mut all = Messages::new();
    let Ok(flaws) = Bag::open(path)?.read(wanted, |record| {
        assert!((0.0..=1.0).contains(&record.progress));
        all.push((record.topic.into(), record.received.0, record.bytes.into()));
        Ok::<_, Infallible>(ControlFlow::Continue(()))
    });
    Ok((all, flaws))
}

#[test]
fn chosen_topics_come_in_order_of_arrival() {
    let folder = tempfile::tempdir().unwrap();
    for (extension, write) in STORAGES {
        let path = folder.path().join(format!("odd name?#%.{extension}"));
        write(&path, &messages(0..2000).into_iter().rev().collect());
        let topics = Bag::open(&path).unwrap().topics;
        assert_eq!((&*topics[1].name, &*topics[1].type_name), ("/b", "x/msg/B"));
        let expected: Messages = messages(0..2000).into_iter().skip(1).step_by(2).collect();
        assert!(read(&path, |topic| topic == "/b").unwrap() == (expected, vec![]));
        assert!(read(&path, |_| false).unwrap().0.is_empty());
    }
}

#[test]
fn a_split_and_compressed_bag_reads_without_metadata() {
    for (extension, write) in STORAGES {
        let folder = tempfile::tempdir().unwrap();
        for part in 0..12 {
            let path = folder.path().join(format!("walk_{part}.{extension}"));
            let mut messages = messages(part * 5..part * 5 + 5);
            for message in messages.iter_mut().filter(|_| part % 3 == 1) {
                message.2 = zstd::encode_all(message.2.as_slice(), 1).unwrap();
            }
            write(&path, &messages);
            if part % 3 == 2 {
                let packed = zstd::encode_all(File::open(&path).unwrap(), 1).unwrap();
                fs::write(path.with_extension(format!("{extension}.zstd")), packed).unwrap();
                fs::remove_file(path).unwrap();
            }
        }
        assert!(read(folder.path(), |_| true).unwrap() == (messages(0..60), vec![]));
    }
}

/// Writes five messages a file. Each file goes to the compressor of its thread, which leaves its
/// frame open or ends it, as rosbag2's do.
fn write_by_threads(folder: &Path, files: &[(usize, bool)]) {
    let fresh = || zstd::Encoder::new(Vec::new(), 1).unwrap();
    let mut threads = [fresh(), fresh()];
    let plain = folder.join("plain");
    for (part, &(thread, is_left_open)) in (0..).zip(files) {
        write_sqlite(&plain, &messages(part * 5..part * 5 + 5));
        let encoder = &mut threads[thread];
        encoder.write_all(&fs::read(&plain).unwrap()).unwrap();
        encoder.flush().unwrap();
        let packed = match is_left_open {
            true => std::mem::take(encoder.get_mut()),
            false => std::mem::replace(encoder, fresh()).finish().unwrap(),
        };
        fs::write(folder.join(format!("walk_{part}.db3.zstd")), packed).unwrap();
        fs::remove_file(&plain).unwrap();
    }
}

#[test]
fn a_zstd_frame_that_runs_on_into_later_files_is_read_whole() {
    let folder = tempfile::tempdir().unwrap();
    write_by_threads(folder.path(), &[(0, true), (1, false), (0, true), (0, false), (1, true)]);
    assert!(read(folder.path(), |_| true).unwrap() == (messages(0..25), vec![]));
}

#[test]
fn a_file_that_may_continue_either_of_two_frames_is_reported_and_not_guessed_at() {
    let folder = tempfile::tempdir().unwrap();
    write_by_threads(folder.path(), &[(0, true), (1, true), (0, false), (0, false)]);
    let (found, flaws) = read(folder.path(), |_| true).unwrap();
    assert!(found == [messages(0..10), messages(15..20)].concat());
    let [flaw] = &flaws[..] else { panic!("{flaws:?}") };
    assert!(flaw.contains("walk_2") && flaw.contains("starts no zstd frame"), "{flaw}");
}

#[test]
fn a_compressed_file_that_is_cut_short_gives_what_it_holds_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let all = messages(0..4000);
    let plain = folder.path().join("plain");
    let path = folder.path().join("walk.db3.zstd");
    write_sqlite(&plain, &all);
    let packed = zstd::encode_all(File::open(plain).unwrap(), 1).unwrap();
    fs::write(&path, &packed[..packed.len() / 2]).unwrap();
    let (found, flaws) = read(&path, |_| true).unwrap();
    assert!(found.len() > 1000 && all.starts_with(&found), "{}", found.len());
    assert!(flaws[0].contains("cut short"), "{flaws:?}");
}

#[test]
fn a_bag_cut_short_gives_what_it_holds_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let all = messages(0..4000);
    for (extension, write) in STORAGES {
        let path = folder.path().join(format!("walk.{extension}"));
        write(&path, &all);
        let whole = fs::read(&path).unwrap();
        for percent in [30, 60, 97] {
            fs::write(&path, &whole[..whole.len() * percent / 100]).unwrap();
            let (found, flaws) = read(&path, |_| true).unwrap();
            assert!(all.starts_with(&found), "{extension} at {percent} %");
            assert!(found.len() >= (percent - 20) * 40, "{extension}: {}", found.len());
            assert!(flaws[0].contains("cut short"), "{flaws:?}");
        }
    }
}

#[test]
fn every_layout_of_mcap_reads_alike() {
    let file = NamedTempFile::new().unwrap();
    let all = messages(0..40);
    let small_chunks = || ::mcap::WriteOptions::new().chunk_size(Some(5000));
    for options in [
        small_chunks().compression(Some(::mcap::Compression::Lz4)),
        small_chunks().compression(None).emit_message_indexes(false),
        small_chunks().emit_summary_records(false),
        small_chunks().use_chunks(false),
    ] {
        write_mcap_with(file.path(), options, &all);
        assert!(read(file.path(), |_| true).unwrap() == (all.clone(), vec![]));
    }
}

#[test]
fn messages_that_are_still_in_the_write_ahead_log_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("walk.db3");
    write_sqlite(&path, &messages(0..3));
    let recorder = rusqlite::Connection::open(&path).unwrap();
    recorder
        .execute_batch(
            "PRAGMA journal_mode = WAL; INSERT INTO messages VALUES (NULL, 1, 9000, x'0001')",
        )
        .unwrap();
    assert_eq!(read(folder.path(), |_| true).unwrap().0.len(), 4);
}

#[test]
fn a_missing_file_is_named_and_the_rest_is_read() {
    let folder = tempfile::tempdir().unwrap();
    write_mcap(&folder.path().join("b.mcap"), &messages(0..4));
    let metadata = "rosbag2_bagfile_information:
        {relative_file_paths: [old/a.mcap, old/b.mcap], topics_with_message_count: []}";
    fs::write(folder.path().join("metadata.yaml"), metadata).unwrap();
    let (found, flaws) = read(&folder.path().join("metadata.yaml"), |_| true).unwrap();
    assert_eq!(found.len(), 4);
    assert!(flaws[0].ends_with("a.mcap is missing from the bag"));
}

#[test]
fn what_is_no_bag_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let message = |path: &Path| Bag::open(path).unwrap_err().to_string();
    assert!(message(folder.path()).contains("holds no bag"));
    let path = folder.path().join("old.bag");
    fs::write(&path, "#ROSBAG V2.0\n").unwrap();
    assert!(Bag::is_at(&path) && message(&path).contains("ROS 1"));
    fs::write(&path, "time,x\n").unwrap();
    assert!(!Bag::is_at(&path) && message(&path).contains("neither"));
}

#[test]
#[ignore = "needs the recordings"]
fn reads_a_real_recording() {
    let path = testing::data("lidar/nebula_bag");
    assert_eq!(Bag::open(&path).unwrap().topics()[0].type_name, "pandar_msgs/msg/PandarScan");
    let (found, flaws) = read(&path, |_| true).unwrap();
    assert_eq!((found.len(), found[0].1, flaws.len()), (4, 1673400149412331409, 0));
}

proptest! {
    #![proptest_config(testing::seeded(60))]
    #[test]
    fn damage_never_panics(
        storage in 0..2usize,
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..40),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("bag");
        STORAGES[storage].1(&path, &messages(0..20));
        let mut bytes = fs::read(&path).unwrap();
        for (place, value) in changes {
            *place.get_mut(&mut bytes) = value;
        }
        fs::write(&path, bytes).unwrap();
        prop_assert!(read(&path, |_| true).map_or(0, |(found, _)| found.len()) <= 40);
    }
}

#[test]
fn a_record_that_overruns_its_chunk_is_damage() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let record = |opcode: u8, body: &[u8]| {
        [&[opcode][..], &(body.len() as u64).to_le_bytes(), body].concat()
    };
    let channel = record(4, b"\x01\0\0\0\x02\0\0\0/a\x03\0\0\0cdr\0\0\0\0");
    // The chunk has room for 9 bytes of the channel's record.
    let chunk = record(6, &[&[0; 32][..], &9u64.to_le_bytes(), &channel].concat());
    std::fs::write(file.path(), [::mcap::MAGIC, &chunk, &[0xFF; 40]].concat()).unwrap();
    assert!(Bag::open(file.path()).unwrap_err().to_string().contains("a record is broken"));
}

#[test]
fn damage_to_an_mcap_file_costs_little_and_what_it_costs_is_counted() {
    use ::mcap::Compression::{Lz4, Zstd};
    let file = NamedTempFile::new().unwrap();
    let all = messages(0..600);
    for (compression, has_crc, has_summary) in [
        (None, false, true),
        (None, true, false),
        (Some(Zstd), true, true),
        (Some(Zstd), true, false),
        (Some(Lz4), false, true),
    ] {
        let options = ::mcap::WriteOptions::new().chunk_size(Some(20_000)).compression(compression);
        write_mcap_with(
            file.path(),
            options.calculate_chunk_crcs(has_crc).emit_summary_records(has_summary),
            &all,
        );
        let whole = fs::read(&file).unwrap();
        // Without a summary, only the first chunk names the topics.
        for percent in (if has_summary { 1 } else { 6 }..90).step_by(7) {
            let mut bytes = whole.clone();
            let start = whole.len() * percent / 100;
            bytes[start..start + 2000].fill(if percent % 2 == 0 { 0 } else { 0xA5 });
            fs::write(&file, bytes).unwrap();
            let (found, flaws) = read(file.path(), |_| true).unwrap();
            let lost = 600 - found.len();
            let case = format!("{compression:?} at {percent} %: {flaws:?}");
            assert!(
                lost <= if compression.is_none() { 5 } else { 45 } && found.last() == all.last(),
                "{lost} of {case}"
            );
            let count = if has_summary {
                format!("; {lost} messages are lost")
            } else {
                " are lost".into()
            };
            assert!(lost == 0 || flaws[0].contains(&count), "{case}");
        }
    }
}

#[test]
fn a_full_disk_is_named() {
    let written = BagWriter::create(Path::new("/dev/full")).and_then(BagWriter::finish);
    assert!(written.unwrap_err().to_string().contains("No space left"));
}
