//! What a person who has watched a run says about its tracks.

use std::collections::BTreeMap;

use rusqlite::{OptionalExtension, params};

use super::{Problem, Sheets, Store, Window};
use crate::eval::Instants;
use crate::geometry::Stamp;

/// The label of a track that is nobody.
const GHOST: &str = "ghost";
const MAX_LABEL: usize = 64;
const MAX_AUTHOR: usize = 200;
pub(super) const MAX_NOTE: usize = 10_000;
const MAX_LINKED: usize = 100;
/// Picks the label of one span of a track.
const OF_SPAN: &str = "run = ? AND track = ? AND from_ns IS ? AND to_ns IS ?";

#[derive(Clone, Debug)]
pub(crate) struct Label<'a> {
    pub text: &'a str,
    /// An end that is open stands for the track's own.
    pub window: Window,
    pub note: Option<&'a str>,
    pub author: Option<&'a str>,
    /// From 0 to 1.
    pub confidence: Option<f64>,
    /// Whether the track's person also has other tracks, and whether it follows several people.
    pub is_split: bool,
    pub is_merge: bool,
    /// The other tracks of the split or the merge.
    pub linked: &'a [i64],
}

pub(super) fn at_most(limit: usize, what: &str, text: Option<&str>) -> Result<(), Problem> {
    if text.is_some_and(|text| text.chars().count() > limit) {
        return Err(Problem::Refused(format!("{what} has at most {limit} characters")));
    }
    Ok(())
}

impl Store {
    /// From a track's first instant to its last.
    fn life(&self, run: i64, track: i64) -> Result<(Stamp, Stamp), Problem> {
        let sql = "SELECT first_ns, last_ns FROM tracks WHERE run = ? AND id = ?";
        let life = self.db.query_row(sql, [run, track], |row| row.try_into()).optional()?;
        life.map(|(first, last)| (Stamp(first), Stamp(last)))
            .ok_or_else(|| Problem::Refused(format!("run {run} has no track {track}")))
    }

    fn check(&self, run: i64, track: i64, label: &Label<'_>) -> Result<(), Problem> {
        at_most(MAX_NOTE, "a note", label.note)?;
        at_most(MAX_AUTHOR, "an author", label.author)?;
        let (first, last) = self.life(run, track)?;
        if label.window.from > last || label.window.to < first {
            return Err(Problem::Refused(format!(
                "that time is outside track {track}, which goes from {first} to {last}"
            )));
        }
        if label.linked.len() > MAX_LINKED || label.linked.contains(&track) {
            return Err(Problem::Refused(format!(
                "a label links at most {MAX_LINKED} tracks, and not its own"
            )));
        }
        label.linked.iter().try_for_each(|&other| self.life(run, other).map(drop))
    }

    /// Sets a track's label for a time span, in lower case. It replaces any with the same span, but
    /// for a note that is not given anew. An empty text takes that label off.
    pub(crate) fn label(&self, run: i64, track: i64, label: &Label<'_>) -> Result<(), Problem> {
        let text = label.text.trim().to_lowercase();
        at_most(MAX_LABEL, "a label", Some(&text))?;
        self.check(run, track, label)?;
        let Label { window, note, author, confidence, is_split, is_merge, linked, .. } = *label;
        let from = (window.from != Window::ALL.from).then_some(window.from.0);
        let to = (window.to != Window::ALL.to).then_some(window.to.0);
        if text.is_empty() {
            if author.is_some() || confidence.is_some() || is_split || is_merge {
                return Err(Problem::Refused(
                    "an author, a confidence or a mark needs a label, such as person".into(),
                ));
            }
            let sql = format!("DELETE FROM labels WHERE {OF_SPAN}");
            if self.db.execute(&sql, params![run, track, from, to])? == 0 && window != Window::ALL {
                return Err(Problem::Refused(format!("track {track} has no label with that span")));
            }
            self.forget_old_pages();
            return Ok(());
        }
        let is_replacing = self
            .db
            .prepare(&format!("SELECT 1 FROM labels WHERE {OF_SPAN}"))?
            .exists(params![run, track, from, to])?;
        let linked = serde_json::Value::from(linked).to_string();
        self.db.execute(
            "REPLACE INTO labels VALUES (?1, ?2, ?3, coalesce(?4, (SELECT note FROM labels
               WHERE run = ?1 AND track = ?2 AND from_ns IS ?5 AND to_ns IS ?6)),
             unixepoch(), ?5, ?6, ?7, ?8, ?9, ?10, ?11)",
            params![
                run, track, text, note, from, to, author, confidence, is_split, is_merge, linked
            ],
        )?;
        if is_replacing {
            self.forget_old_pages();
        }
        Ok(())
    }

    /// The labels that overlap `window`, of one track or of all.
    pub(crate) fn labels(
        &self,
        title: &str,
        run: i64,
        track: Option<i64>,
        window: Window,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let sql = "SELECT track AS id, label, from_ns, to_ns, author, confidence, split, merge,
            linked AS linked_ids, strftime('%FT%TZ', labelled_at, 'unixepoch') AS labelled, note
            FROM labels l JOIN tracks t ON t.run = l.run AND t.id = track
            WHERE l.run = ?1 AND coalesce(track = ?2, 1)
            AND ifnull(to_ns, last_ns) >= ?3 AND ifnull(from_ns, first_ns) <= ?4
            ORDER BY track, from_ns, to_ns";
        self.sheet(out, title, sql, params![run, track, window.from.0, window.to.0])
    }

    /// How many tracks have a label, the longest one that has none, and a count of each label.
    pub(crate) fn labelling(&self, run: i64, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let progress = "WITH labelled AS (SELECT DISTINCT track FROM labels WHERE run = ?1)
            SELECT count(*) AS tracks, count(track) AS labelled,
            round(100.0 * count(track) / count(*), 1) AS percent,
            (SELECT id FROM tracks WHERE run = ?1 AND id NOT IN labelled
             ORDER BY last_ns - first_ns DESC, id) AS longest_unlabelled
            FROM tracks LEFT JOIN labelled ON track = id WHERE run = ?1";
        self.sheet(out, "labelling", progress, [run])?;
        let counts = "SELECT label, count(DISTINCT track) AS tracks FROM labels WHERE run = ? GROUP BY label";
        self.sheet(out, "labels", counts, [run])
    }

    /// A run's tracks in the fixed frame, as its labels correct them: ghosts are left out, and the
    /// tracks of a split have one id. A label with a span overrides that of the whole track, and a
    /// newer one an older.
    pub(crate) fn corrected(&self, run: i64, window: Window) -> Result<Instants, Problem> {
        let mut query = self.db.prepare(
            "SELECT track, label, from_ns, to_ns FROM labels WHERE run = ?
             ORDER BY from_ns ISNULL AND to_ns ISNULL, rowid DESC",
        )?;
        let mut spans = BTreeMap::<u64, Vec<_>>::new();
        for row in query.query_map([run], |row| row.try_into())? {
            let (track, text, from, to): (i64, String, Option<i64>, Option<i64>) = row?;
            let [from, to] =
                [from.map_or(Window::ALL.from, Stamp), to.map_or(Window::ALL.to, Stamp)];
            spans
                .entry(track as u64)
                .or_default()
                .push((from.seconds()..=to.seconds(), text == GHOST));
        }
        let is_ghost = |id: &u64, time: f64| {
            let holding =
                spans.get(id).into_iter().flatten().find(|(span, _)| span.contains(&time));
            holding.is_some_and(|(_, is_ghost)| *is_ghost)
        };
        let people = self.people_of_splits(run)?;
        let mut corrected = Instants::default();
        for (time, tracks) in self.instants(run, window, false)?.iter() {
            let real = tracks.iter().filter(|(id, _)| !is_ghost(id, time));
            corrected.push(time, real.map(|(id, at)| (*people.get(id).unwrap_or(id), *at)));
        }
        Ok(corrected)
    }

    /// For each track of a split, the least id among the tracks of its person.
    fn people_of_splits(&self, run: i64) -> Result<BTreeMap<u64, u64>, Problem> {
        let mut query = self.db.prepare(
            "WITH RECURSIVE
             links AS (SELECT track AS a, value AS b FROM labels, json_each(linked)
                       WHERE run = ? AND split),
             edges AS (SELECT a, b FROM links UNION SELECT b, a FROM links),
             reached AS (SELECT a, a AS b FROM edges
                         UNION SELECT r.a, e.b FROM reached r JOIN edges e ON e.a = r.b)
             SELECT a, min(b) FROM reached GROUP BY a",
        )?;
        let pairs = query.query_map([run], |row| {
            let (track, person): (i64, i64) = row.try_into()?;
            Ok((track as u64, person as u64))
        })?;
        Ok(pairs.collect::<Result<_, _>>()?)
    }
}
