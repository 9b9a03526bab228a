//! The sums of the zones' and lines' events.

use std::collections::BTreeMap;

use super::calendar::{Calendar, DAY};
use super::coverage::{Series, Source};
use super::{Cell, Format, Problem, Sheets, Store, Window};
use crate::geometry::Stamp;

/// Someone who stays in a zone for fewer seconds has only passed through.
pub(super) const LEAST_VISIT: f64 = 5.0;

/// What happened at one zone or line in one interval.
#[derive(Default)]
pub(super) struct Sum {
    pub enter: u64,
    pub leave: u64,
    pub cross_in: u64,
    pub cross_out: u64,
    /// Of each stay that ended, shortest first.
    pub dwells: Vec<f64>,
    /// The most who were inside at once, and how many were at the end. For a line, those are the
    /// people who have come in since midnight and not gone out.
    pub peak: u64,
    pub remaining: u64,
}

impl Sum {
    pub(super) fn visits(&self) -> u64 {
        self.dwells.iter().filter(|&&dwell| dwell >= LEAST_VISIT).count() as u64
    }

    pub(super) fn median_dwell(&self) -> Option<f64> {
        let last = self.dwells.len().checked_sub(1)?;
        Some(self.dwells[last / 2].midpoint(self.dwells[last.div_ceil(2)]))
    }
}

/// For each name, the intervals that have events, by their start.
pub(super) type Sums = BTreeMap<String, BTreeMap<Stamp, Sum>>;

impl Store {
    /// Sums the events in `window` by local intervals of `length` nanoseconds.
    pub(super) fn sums(
        &self,
        series: &Series,
        window: Window,
        length: i64,
    ) -> Result<Sums, Problem> {
        let mut calendar = Calendar::new(&self.db);
        let mut query = self.db.prepare(
            "SELECT time_ns, kind, name, dwell FROM passages WHERE run = ? AND time_ns <= ?
             ORDER BY time_ns, rowid",
        )?;
        let mut sums = Sums::new();
        // For each name, how many are inside, and the day of a line's last crossing.
        let mut inside = BTreeMap::<String, (u64, Stamp)>::new();
        for run in &series.runs {
            if run.starts_afresh() {
                inside.clear();
            }
            let mut rows = query.query([run.id, window.to.0])?;
            while let Some(row) = rows.next()? {
                let (time, kind, name, dwell): (i64, String, String, Option<f64>) =
                    row.try_into()?;
                let time = Stamp(time);
                let (count, day) = inside.entry(name.clone()).or_default();
                if kind.starts_with("cross") {
                    let today = calendar.interval(time, DAY)?.from;
                    *count = if std::mem::replace(day, today) == today { *count } else { 0 };
                }
                let before = *count;
                let is_inward = matches!(&*kind, "enter" | "cross_in");
                *count = if is_inward { before + 1 } else { before.saturating_sub(1) };
                if time < window.from {
                    continue;
                }
                let start = calendar.interval(time, length)?.from;
                let sum = sums.entry(name).or_default().entry(start).or_default();
                *match &*kind {
                    "enter" => &mut sum.enter,
                    "leave" => &mut sum.leave,
                    "cross_in" => &mut sum.cross_in,
                    _ => &mut sum.cross_out,
                } += 1;
                sum.dwells.extend(dwell);
                sum.peak = sum.peak.max(before).max(*count);
                sum.remaining = *count;
            }
        }
        for sum in sums.values_mut().flat_map(BTreeMap::values_mut) {
            sum.dwells.sort_by(f64::total_cmp);
        }
        Ok(sums)
    }

    /// Lists the sums of each interval of so many seconds, and then the gaps. CSV is one table, so
    /// it has only each interval's `unwatched` seconds.
    pub(crate) fn counts(
        &self,
        run: Option<i64>,
        window: Window,
        seconds: f64,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let all = self.series(run)?;
        let names = "run start utc name enter leave cross_in cross_out mean_dwell median_dwell visits \
                     peak unwatched local node";
        out.begin("counts", &Vec::from_iter(names.split(' ')))?;
        for series in &all {
            self.list_sums(series, window, Stamp::from_seconds(seconds).0, out)?;
        }
        if out.format != Format::Csv {
            return self.list_gaps(&all, window, out);
        }
        let gaps =
            all.iter().flat_map(|series| series.gaps.within(window)).filter(|gap| gap.to.is_some());
        if let count @ 1.. = gaps.count() + self.unsaved_files().len() {
            tracing::warn!("the counts have {count} gaps, which `runs counts` lists without CSV");
        }
        Ok(())
    }

    fn list_sums(
        &self,
        series: &Series,
        window: Window,
        length: i64,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let mut calendar = Calendar::new(&self.db);
        let sums = self.sums(series, window, length)?;
        let gaps: BTreeMap<&str, _> =
            sums.keys().map(|name| (&**name, series.gaps_of(name))).collect();
        let mut rows = Vec::new();
        for (name, intervals) in &sums {
            rows.extend(intervals.iter().map(|(&start, sum)| (start, name.as_str(), sum)));
        }
        rows.sort_by_key(|&(start, name, _)| (start, name));
        let tenths = |seconds: f64| Cell::from((10.0 * seconds).round() / 10.0);
        let (run, node) = labels(series);
        for (start, name, sum) in rows {
            out.row(vec![
                run.clone(),
                start.into(),
                calendar.utc(start, "%FT%TZ")?.as_str().into(),
                name.into(),
                sum.enter.into(),
                sum.leave.into(),
                sum.cross_in.into(),
                sum.cross_out.into(),
                tenths(sum.dwells.iter().sum::<f64>() / sum.dwells.len() as f64),
                sum.median_dwell().map_or(Cell::Empty, tenths),
                sum.visits().into(),
                sum.peak.into(),
                tenths(gaps[name].unwatched(calendar.interval(start, length)?)),
                calendar.local(start, "%FT%T")?.as_str().into(),
                node.clone(),
            ])?;
        }
        Ok(())
    }

    fn list_gaps(
        &self,
        all: &[Series],
        window: Window,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let calendar = Calendar::new(&self.db);
        out.begin("gaps", &["run", "from", "to", "utc", "cause", "node"])?;
        for series in all {
            let (run, node) = labels(series);
            for gap in series.gaps.within(window) {
                out.row(vec![
                    run.clone(),
                    gap.from.into(),
                    gap.to.map_or(Cell::Empty, Cell::from),
                    calendar.utc(gap.from, "%FT%TZ")?.as_str().into(),
                    gap.cause.to_string().as_str().into(),
                    node.clone(),
                ])?;
            }
        }
        for file in self.unsaved_files() {
            let mut row = vec![Cell::Empty; 6];
            row[4] = Cell::Text(format!("the events in {} are not yet added", file.display()));
            out.row(row)?;
        }
        Ok(())
    }
}

/// What the columns `run` and `node` hold.
fn labels(series: &Series) -> (Cell, Cell) {
    let node = series.runs.first().and_then(|run| run.node.as_deref());
    let run = match series.source {
        Source::Pass(first_run) => Cell::from(first_run as u64),
        Source::Live(_) => "live".into(),
    };
    (run, node.map_or(Cell::Empty, Cell::from))
}
