//! The file's layout, and the steps that bring an older file up to it.

use rusqlite::{Connection, TransactionBehavior};

use super::{Problem, summaries};

/// "PTRK", in the header of every store.
pub(super) const APPLICATION_ID: i64 = 0x5054_524b;

/// Step `n` takes a file from version `n` to `n + 1`. A released step is never edited.
pub(crate) const MIGRATIONS: &[&str] =
    &[include_str!("schema_1.sql"), include_str!("schema_2.sql")];

/// Makes the tables that are no part of any format, unless they are there.
pub(super) const ADDITIONS: &str = include_str!("additions.sql");

/// A `WITH` clause that gives an empty table for each addition that a file lacks, as one does until
/// its next run. A query can then read any store, even one that cannot be written.
pub(super) fn with_additions(connection: &Connection) -> Result<String, Problem> {
    let additions = [
        ("gaps", "run, kind, from_ns, to_ns, lost"),
        ("passes", "run, first_run"),
        ("spans", "run, node, from_ns, to_ns, areas"),
        ("heat", "run, x, y, milliseconds"),
        ("tallies", "node, run, tally"),
    ];
    let mut absent = Vec::new();
    for (table, columns) in additions {
        if !connection.table_exists(None, table)? {
            let zeros = vec!["0"; columns.split(',').count()].join(", ");
            absent.push(format!("{table} ({columns}) AS (SELECT {zeros} WHERE 0)"));
        }
    }
    Ok(if absent.is_empty() { String::new() } else { format!("WITH {}", absent.join(", ")) })
}

/// The file's version: 0 if it is empty.
fn version(connection: &Connection, newest: usize) -> Result<usize, Problem> {
    let (application, version, objects): (i64, u32, i64) = connection.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)),
    )?;
    match version as usize {
        0 if objects == 0 => Ok(0),
        _ if application != APPLICATION_ID => {
            Err(Problem::Refused("this database is not a people_tracker store".into()))
        }
        version if version > newest => Err(Problem::Refused(format!(
            "a newer people_tracker wrote this store (version {version}; this one reads up to \
             {newest})"
        ))),
        version => Ok(version),
    }
}

/// Applies the missing steps, all or none. A file that is refused is left untouched.
pub(crate) fn migrate(connection: &mut Connection, steps: &[&str]) -> Result<(), Problem> {
    match version(connection, steps.len())? {
        version if version == steps.len() => return Ok(()),
        // Only an empty file can take this, which lets pruning give space back.
        0 => connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?,
        _ => {}
    }
    let change = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another process may have got there first.
    let version = version(&change, steps.len())?;
    for step in &steps[version..] {
        change.execute_batch(step)?;
    }
    if version == 1 {
        summaries::fill_in(&change)?;
    }
    change.pragma_update(None, "application_id", APPLICATION_ID)?;
    change.pragma_update(None, "user_version", steps.len() as i64)?;
    Ok(change.commit()?)
}
