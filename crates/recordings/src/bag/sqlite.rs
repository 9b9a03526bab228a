//! Reads sqlite3 storage, in any of rosbag2's four schemas.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};
use rustc_hash::FxHashMap;

use super::salvage::{Pages, Row};
use super::{BagTopic, Damage, Definition, MAX_MESSAGE, Visitor, Wanted};
use people_tracker_core::geometry::Stamp;

type Topics = FxHashMap<i64, BagTopic>;

/// Leaves the file and its folder as they are, so a bag on read-only media opens.
fn connect(path: &Path) -> Result<Connection, Damage> {
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        write!(uri, "%{byte:02x}")?;
    }
    // A recorder that was killed may have left its last messages in a write-ahead log.
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    if !Path::new(&log).metadata().is_ok_and(|log| log.len() > 0) {
        uri.push_str("?immutable=1");
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    // A view could compute rows without end.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_MESSAGE as i32)?;
    // Without the first, SQLite refuses a file that is shorter than its header says.
    connection.execute_batch("PRAGMA writable_schema = ON; PRAGMA cache_size = -256")?;
    Ok(connection)
}

fn topics_by_id(connection: &Connection) -> Result<Topics, Damage> {
    let mut query = connection
        .prepare("SELECT id, name, type FROM topics")
        .map_err(|error| format!("this SQLite file is not a readable bag: {error}"))?;
    // Only bags from Iron on have the definitions.
    let definition = |type_name: &str| {
        let sql = "SELECT encoding, encoded_message_definition FROM message_definitions WHERE topic_type = ?1";
        let read = |row: &rusqlite::Row<'_>| {
            Ok(Definition::new(row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_bytes()?))
        };
        connection.query_row(sql, [type_name], read).unwrap_or_default()
    };
    let topic = |row: &rusqlite::Row<'_>| {
        let (name, type_name): (String, String) = (row.get(1)?, row.get(2)?);
        Ok((row.get(0)?, BagTopic::new(&name, &type_name, definition(&type_name))))
    };
    Ok(query.query_map([], topic)?.collect::<Result<_, _>>()?)
}

pub(crate) fn topics(path: &Path) -> Result<Vec<BagTopic>, Damage> {
    Ok(topics_by_id(&connect(path)?)?.into_values().collect())
}

pub(crate) fn read(path: &Path, wanted: Wanted<'_>, visit: Visitor<'_>) -> Result<(), Damage> {
    let connection = connect(path)?;
    let mut topics = topics_by_id(&connection)?;
    topics.retain(|_, topic| wanted(&topic.name));
    let mut hand_on = |row: Row<'_>, progress: f64| {
        let Some(topic) = topics.get(&row.topic) else { return ControlFlow::Continue(()) };
        visit(topic.record(Stamp(row.stamp), row.bytes, progress))
    };
    let mut pages = Pages::open(path)?;
    let mut last = (i64::MIN, i64::MIN);
    let damage = if pages.is_cut_short() {
        "the file ends too soon".into()
    } else {
        let queried = query(&connection, &topics, &mut |row, progress| {
            last = (row.stamp, row.id);
            hand_on(row, progress)
        });
        let Err(damage) = queried else { return Ok(()) };
        damage
    };
    pages.scan(&mut |row, progress| {
        if (row.stamp, row.id) > last { hand_on(row, progress) } else { ControlFlow::Continue(()) }
    })?;
    Err(damage)
}

fn query(
    connection: &Connection,
    topics: &Topics,
    visit: &mut dyn FnMut(Row<'_>, f64) -> ControlFlow<()>,
) -> Result<(), Damage> {
    let bound = |which| {
        let sql = format!("SELECT coalesce({which}(timestamp), 0) FROM messages");
        connection.query_row(&sql, [], |row| row.get::<_, i64>(0))
    };
    let start = bound("min")?;
    let end = bound("max")?;
    let ids: Vec<String> = topics.keys().map(i64::to_string).collect();
    let mut query = connection.prepare(&format!(
        "SELECT id, topic_id, timestamp, data FROM messages WHERE +topic_id IN ({})
         ORDER BY timestamp, id",
        ids.join(",")
    ))?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        let bytes = row.get_ref(3)?.as_bytes_or_null()?.unwrap_or_default();
        let row = Row { id: row.get(0)?, topic: row.get(1)?, stamp: row.get(2)?, bytes };
        let progress = Stamp(row.stamp).since(Stamp(start)) / Stamp(end).since(Stamp(start));
        if visit(row, if progress.is_finite() { progress } else { 0.0 }).is_break() {
            break;
        }
    }
    Ok(())
}
