//! Reading runs back.

use rusqlite::{OptionalExtension, params};

use super::{Problem, RunInfo, Sheets, Store, VERSION, schema};
use crate::eval::{Instants, Scores};
use crate::geometry::{Pose2, Stamp, Vec2};

/// A stretch of a run's own clock, with both its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub from: Stamp,
    pub to: Stamp,
}

impl Window {
    pub(crate) const ALL: Self = Self { from: Stamp(i64::MIN), to: Stamp(i64::MAX) };

    /// The seconds that it shares with another; negative if they are apart.
    pub(super) fn overlap(self, other: Self) -> f64 {
        self.to.min(other.to).since(self.from.max(other.from))
    }
}

/// What can be exported of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Contents {
    /// Each track at each instant
    Observations,
    /// One row for each track, with its label, class, size and speeds
    Tracks,
    /// Each label, with its time span, author, confidence and marks
    Labels,
    /// Why each track began and ended
    Events,
    /// Each entry into a zone, exit from one, and crossing of a line
    Passages,
    /// What the detectors reported
    Detections,
    /// The detections that are LiDAR clusters, with their sizes
    Clusters,
}

/// Whether a row of `runs` is still being written.
pub(super) const IS_RECORDING: &str =
    "(NOT finished AND written_at >= 0 AND abs(unixepoch() - written_at) < 10)";
/// Whether its deletion has begun, so that any of its rows may be gone.
pub(super) const IS_DELETED: &str = "(NOT finished AND written_at < 0)";

const TRACKS: &str = "SELECT t.run, id, first_ns, last_ns, label,
    (SELECT iif(kind = 'ended', reason, NULL) FROM events e WHERE e.run = t.run AND e.track = id
     ORDER BY rowid DESC LIMIT 1) AS ended, name, uuid, note,
    class, class_score, length, width, height, speed_mean, speed_p50, speed_p85, speed_p95, speed_max
    FROM tracks t LEFT JOIN labels l
    ON l.run = t.run AND l.track = id AND from_ns ISNULL AND to_ns ISNULL
    WHERE coalesce(t.run = ?1, 1) AND last_ns >= ?2 AND first_ns <= ?3 ORDER BY t.run, id";

impl Store {
    pub(crate) fn run(&self, run: i64) -> Result<RunInfo, Problem> {
        let mut names =
            self.db.prepare("SELECT name FROM detectors WHERE run = ? ORDER BY number")?;
        let detectors = names.query_map([run], |row| row.get(0))?.collect::<Result<_, _>>()?;
        let read = |row: &rusqlite::Row<'_>| {
            let (input, config): (Option<String>, _) = row.try_into()?;
            Ok(RunInfo { input: input.map(Into::into), config, detectors, ..RunInfo::default() })
        };
        let sql = format!("SELECT input, config FROM runs WHERE id = ? AND NOT {IS_DELETED}");
        let found = self.db.query_row(&sql, [run], read);
        found.optional()?.ok_or_else(|| Problem::Refused(format!("there is no run {run}")))
    }

    /// From the run's first instant to its last.
    pub(crate) fn span(&self, run: i64) -> Result<Window, Problem> {
        let sql = "SELECT (SELECT min(time_ns) FROM instants WHERE run = ?1),
                          (SELECT max(time_ns) FROM instants WHERE run = ?1)";
        match self.db.query_row(sql, [run], |row| row.try_into())? {
            (Some(from), Some(to)) => Ok(Window { from: Stamp(from), to: Stamp(to) }),
            _ => Err(Problem::Refused(format!("run {run} is empty"))),
        }
    }

    /// Reads a time as seconds, or as a date and time in UTC.
    pub(crate) fn stamp(&self, text: &str) -> Result<Stamp, Problem> {
        if let Some(seconds) = text.parse::<f64>().ok().filter(|seconds| seconds.is_finite()) {
            // A stamp that was printed to the nanosecond must name its own instant.
            let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
            let exact = format!("{whole}{fraction:0<9.9}").parse();
            return Ok(exact.map_or(Stamp::from_seconds(seconds), Stamp));
        }
        let sql = "SELECT unixepoch(?1, 'subsec') WHERE ?1 LIKE '____-__-__%'";
        let seconds = self.db.query_row(sql, [text], |row| row.get(0)).optional()?.flatten();
        seconds.map(Stamp::from_seconds).ok_or_else(|| {
            Problem::Refused(format!(
                "{text:?} is neither seconds nor a time like 2026-03-01T14:30:00"
            ))
        })
    }

    /// All runs, or one.
    pub(crate) fn list(&self, run: Option<i64>, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let with = schema::with_additions(&self.db)?;
        let sql = format!(
            "{with} SELECT id, strftime('%FT%TZ', started_at, 'unixepoch') AS started,
             CASE WHEN finished THEN 'finished' WHEN {IS_RECORDING} THEN 'recording'
                  WHEN {IS_DELETED} THEN 'deleting' ELSE 'interrupted' END AS status,
             ifnull(from_ns, (SELECT min(time_ns) FROM instants WHERE run = id)) AS first_ns,
             ifnull(to_ns, (SELECT max(time_ns) FROM instants WHERE run = id)) AS last_ns,
             (SELECT count(*) FROM tracks WHERE run = runs.id) AS tracks,
             lost AS lost_rows, version, frame, coalesce(input, 'live') AS input
             FROM runs LEFT JOIN spans ON run = id WHERE coalesce(id = ?, 1) ORDER BY id"
        );
        self.sheet(out, "runs", &sql, [run])
    }

    /// The tracks that were there during `window`, in all runs or in one.
    pub(crate) fn tracks(
        &self,
        run: Option<i64>,
        window: Window,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        self.sheet(out, "tracks", TRACKS, params![run, window.from.0, window.to.0])
    }

    pub(crate) fn export(
        &self,
        run: i64,
        contents: Contents,
        window: Window,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let detections = "FROM detections JOIN detectors d USING (run) WHERE number = detector
                          AND run = ?1 AND time_ns BETWEEN ?2 AND ?3";
        let (title, sql) = match contents {
            Contents::Tracks => return self.tracks(Some(run), window, out),
            Contents::Labels => return self.labels("labels", run, None, window, out),
            Contents::Observations => (
                "observations",
                "SELECT time_ns, track AS id, o.x, o.y, vx, vy, var_x, cov_xy, var_y, existence, seen
                 FROM instants LEFT JOIN observations o USING (run, time_ns)
                 WHERE run = ?1 AND time_ns BETWEEN ?2 AND ?3 ORDER BY time_ns, track".into(),
            ),
            Contents::Events => (
                "events",
                "SELECT time_ns, track AS id, kind, reason FROM events
                 WHERE run = ?1 AND time_ns BETWEEN ?2 AND ?3 ORDER BY rowid".into(),
            ),
            Contents::Passages => (
                "passages",
                "SELECT time_ns, track AS id, kind, name, dwell FROM passages
                 WHERE run = ?1 AND time_ns BETWEEN ?2 AND ?3 ORDER BY rowid".into(),
            ),
            Contents::Detections => (
                "detections",
                format!("SELECT time_ns, name AS detector, x, y {detections} ORDER BY time_ns"),
            ),
            Contents::Clusters => (
                "clusters",
                format!(
                    "SELECT time_ns, name AS detector, x, y, length, width, height, points
                     {detections} AND points NOTNULL ORDER BY time_ns"
                ),
            ),
        };
        self.sheet(out, title, &sql, [run, window.from.0, window.to.0])
    }

    /// A run's tracks, in the fixed frame or else in the frame that they were published in.
    pub(crate) fn instants(
        &self,
        run: i64,
        window: Window,
        as_published: bool,
    ) -> Result<Instants, Problem> {
        let mut instants = self.db.prepare(
            "SELECT time_ns, x, y, yaw FROM instants WHERE run = ? AND time_ns BETWEEN ? AND ?
             ORDER BY time_ns",
        )?;
        let mut people = self.db.prepare(
            "SELECT track, x, y FROM observations WHERE run = ? AND time_ns = ? AND x + y NOTNULL",
        )?;
        let mut all = Instants::default();
        let mut rows = instants.query([run, window.from.0, window.to.0])?;
        while let Some(row) = rows.next()? {
            let (time, x, y, yaw) = row.try_into()?;
            let frame = if as_published { Pose2::new(x, y, yaw) } else { Pose2::default() };
            let turn = frame.rotation().transpose();
            let placed = people.query_map([run, time], |row| {
                let (id, x, y): (i64, f64, f64) = row.try_into()?;
                Ok((id as u64, turn * (Vec2::new(x, y) - frame.position)))
            })?;
            all.push(Stamp(time).seconds(), placed.collect::<Result<Vec<_>, _>>()?);
        }
        Ok(all)
    }

    /// Keeps the scores of a run against a `truth` file, or of a `case`'s rerun against this run.
    pub(crate) fn add_evaluation(
        &self,
        run: i64,
        truth: Option<&str>,
        case: Option<&str>,
        scores: &Scores,
    ) -> Result<(), Problem> {
        let scores = serde_json::to_string(scores).map_err(std::io::Error::from)?;
        self.db.execute(
            "INSERT INTO evaluations VALUES (NULL, ?, unixepoch(), ?, ?, ?, ?)",
            params![run, VERSION, truth, case, scores],
        )?;
        Ok(())
    }

    pub(crate) fn evaluations(&self, run: i64, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let sql = "SELECT strftime('%FT%TZ', made_at, 'unixepoch') AS made, version,
            scores ->> 'HOTA' AS HOTA, scores ->> 'MOTA' AS MOTA, scores ->> 'IDF1' AS IDF1,
            scores ->> 'IDSW' AS IDSW, case_name AS \"case\", truth
            FROM evaluations WHERE run = ? ORDER BY id";
        self.sheet(out, "evaluations", sql, [run])
    }
}
