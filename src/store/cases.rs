//! Replay cases: stretches of recordings that must go on being tracked as well as they were.

use std::path::PathBuf;

use rusqlite::params;

use super::{Problem, Sheets, Store, Window};
use crate::geometry::Stamp;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Case {
    pub name: String,
    /// The run that stands for the truth.
    pub run: i64,
    pub input: PathBuf,
    pub window: Window,
    /// The best settings known, as YAML.
    pub config: String,
    /// What those settings scored.
    pub hota: f64,
}

impl Store {
    /// Adds a case, in place of any with its name.
    pub(crate) fn set_case(&self, case: &Case) -> Result<(), Problem> {
        let Case { name, run, input, window, config, hota } = case;
        let input = input.to_string_lossy();
        self.db.execute(
            "REPLACE INTO cases VALUES (?, ?, ?, ?, ?, ?, ?)",
            params![name, run, input, window.from.0, window.to.0, config, hota],
        )?;
        Ok(())
    }

    pub(crate) fn remove_case(&self, name: &str) -> Result<(), Problem> {
        if self.db.execute("DELETE FROM cases WHERE name = ?", [name])? == 0 {
            return Err(Problem::Refused(format!("there is no case {name:?}")));
        }
        self.forget_old_pages();
        Ok(())
    }

    pub(crate) fn cases(&self) -> Result<Vec<Case>, Problem> {
        let mut query = self.db.prepare(
            "SELECT name, run, input, from_ns, to_ns, config, hota FROM cases ORDER BY name",
        )?;
        let cases = query.query_map([], |row| {
            let (name, run, input, from, to, config, hota): (_, _, String, _, _, _, _) =
                row.try_into()?;
            let window = Window { from: Stamp(from), to: Stamp(to) };
            Ok(Case { name, run, input: input.into(), window, config, hota })
        })?;
        Ok(cases.collect::<Result<_, _>>()?)
    }

    pub(crate) fn list_cases(&self, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let sql = "SELECT name, run, from_ns, to_ns, hota AS HOTA, input FROM cases ORDER BY name";
        self.sheet(out, "cases", sql, [])
    }
}
