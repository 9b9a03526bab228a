//! Each zone's and line's numbers, by day and by hour.

use std::collections::{BTreeMap, BTreeSet};

use super::{duration, escape};
use crate::analytics::Area;
use crate::geometry::Stamp;
use crate::store::calendar::{Calendar, DAY, HOUR};
use crate::store::counts::{LEAST_VISIT, Sum, Sums};
use crate::store::coverage::{Gaps, Series};
use crate::store::{Problem, Window};

/// Only so many of the last days are shown by the hour.
const HOURLY_DAYS: usize = 31;
/// The seconds unwatched from which an hour is marked as incomplete.
const NOTABLE: f64 = 60.0;
const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
/// Each class of stay, and the seconds at which it ends.
const STAYS: [(&str, f64); 5] = [
    ("passed through, under 5 s", LEAST_VISIT),
    ("5 to 30 s", 30.0),
    ("30 s to 2 min", 120.0),
    ("2 to 10 min", 600.0),
    ("longer", f64::INFINITY),
];

type Intervals = BTreeMap<Stamp, Sum>;

struct Hour {
    start: Stamp,
    /// On the clock. Where that is put back, two hours share one.
    number: usize,
    watched: f64,
    unwatched: f64,
}

struct Day {
    start: Stamp,
    name: String,
    unwatched: f64,
    hours: Vec<Hour>,
}

/// The days on which anything was recorded.
struct Tables {
    days: Vec<Day>,
}

fn bar(value: u64, most: u64) -> String {
    let width = 100 * value / most.max(1);
    format!("<td class=\"bar\"><span style=\"width:{width}%\"></span>")
}

fn tiles(tiles: &[(&str, String)]) -> String {
    let tile = |(name, value): &(&str, String)| format!("<div><dt>{name}<dd>{value}</div>");
    format!("<dl>{}</dl>", tiles.iter().map(tile).collect::<String>())
}

fn median(sum: &Sum) -> String {
    sum.median_dwell().map_or("–".into(), duration)
}

fn total(days: &Intervals) -> Sum {
    let mut total = Sum::default();
    for day in days.values() {
        total.enter += day.enter;
        total.cross_in += day.cross_in;
        total.cross_out += day.cross_out;
        total.peak = total.peak.max(day.peak);
        total.dwells.extend(&day.dwells);
    }
    total.dwells.sort_by(f64::total_cmp);
    total
}

/// The most who were inside in the interval from `start`, even if nobody came or went in it.
fn peak(sums: &Intervals, start: Stamp, since: Stamp) -> u64 {
    match sums.range(since..=start).next_back() {
        Some((&latest, sum)) if latest == start => sum.peak,
        earlier => earlier.map_or(0, |(_, sum)| sum.remaining),
    }
}

/// The lines and then the zones: those of the settings, and any others that have events.
pub(super) fn of_areas(
    series: &Series,
    span: Window,
    areas: &[Area],
    [days, hours]: [&Sums; 2],
    calendar: &mut Calendar<'_>,
) -> Result<String, Problem> {
    let has_crossings =
        |sums: &Intervals| sums.values().any(|sum| sum.cross_in + sum.cross_out > 0);
    let counted = days.iter().map(|(name, sums)| (!has_crossings(sums), name.as_str()));
    let set = areas.iter().map(|area| (!area.shape.is_line(), &*area.name));
    let all: BTreeSet<(bool, &str)> = counted.chain(set).collect();
    if all.is_empty() {
        return Ok(
            "<p class=\"note\">No zone or line was set up, so there are no counts.</p>".into()
        );
    }
    let none = Intervals::new();
    let section = |(is_zone, name): (bool, &str)| {
        let tables = Tables::new(series, &series.gaps_of(name), span, calendar)?;
        let [days, hours] = [days, hours].map(|sums| sums.get(name).unwrap_or(&none));
        let body = if is_zone { tables.zone(days, hours) } else { tables.line(days, hours) };
        Ok(format!("<section><h2>{}</h2>{body}</section>\n", escape(name)))
    };
    all.into_iter().map(section).collect()
}

impl Tables {
    fn new(
        series: &Series,
        gaps: &Gaps,
        span: Window,
        calendar: &mut Calendar<'_>,
    ) -> Result<Self, Problem> {
        let mut days = BTreeMap::new();
        let mut windows = Vec::new();
        // Days in a gap are listed too, unless it is so long that the clock must have been wrong.
        let runs = series.runs.iter().map(|run| run.span);
        let pauses = gaps.0.iter().filter_map(|gap| Some(Window { from: gap.from, to: gap.to? }));
        for part in runs.chain(pauses).filter(|part| part.overlap(span) < 400.0 * 86_400.0) {
            let mut time = part.from.max(span.from);
            while time <= part.to.min(span.to) {
                let day = calendar.interval(time, DAY)?;
                days.insert(day.from, day);
                time = day.to.max(time.shifted(HOUR));
            }
        }
        for (index, day) in days.values().enumerate() {
            let mut hours = Vec::new();
            let mut time = day.from;
            while time < day.to && index + HOURLY_DAYS >= days.len() {
                let hour = calendar.interval(time, HOUR)?;
                let unwatched = gaps.unwatched(hour);
                let number = calendar.local(time, "%H")?.parse().unwrap_or(0);
                let watched = hour.overlap(span) - unwatched;
                hours.push(Hour { start: hour.from, number, watched, unwatched });
                time = hour.to;
            }
            let weekday: usize = calendar.local(day.from, "%w")?.parse().unwrap_or(0);
            let name = format!("{} {}", WEEKDAYS[weekday], calendar.local(day.from, "%F")?);
            windows.push(Day { start: day.from, name, unwatched: gaps.unwatched(*day), hours });
        }
        Ok(Self { days: windows })
    }

    fn line(&self, days: &Intervals, hours: &Intervals) -> String {
        let total = total(days);
        let doubt = match total.cross_out > 2 * total.cross_in + 5 {
            true => {
                "<p class=\"note\">Far more went out than came in. The line may be drawn the wrong way round.</p>"
            }
            false => "",
        };
        [
            doubt.into(),
            tiles(&[
                ("Came in", total.cross_in.to_string()),
                ("Went out", total.cross_out.to_string()),
                ("Most inside at once", total.peak.to_string()),
            ]),
            "<p class=\"quiet\">Those inside have come in here since midnight, and have not gone out \
             here. That is right only if this is the one way in and out.</p>"
                .into(),
            self.by_day(days, "<th>In<th>Out<th>Most inside", |sum| sum.cross_in, |_, sum| {
                format!("<td>{}<td>{}<td>{}", sum.cross_in, sum.cross_out, sum.peak)
            }),
            self.by_hour("Came in, by hour", |_, hour| hours.get(&hour).map_or(0, |sum| sum.cross_in)),
            self.by_hour("Most inside, by hour", |day, hour| peak(hours, hour, day)),
        ]
        .concat()
    }

    fn zone(&self, days: &Intervals, hours: &Intervals) -> String {
        let total = total(days);
        let ever = Window::ALL.from;
        [
            tiles(&[
                ("Entered", total.enter.to_string()),
                ("Visits of 5 s or more", total.visits().to_string()),
                ("Median stay", median(&total)),
                ("Most at once", total.peak.to_string()),
            ]),
            self.by_day(
                days,
                "<th>Entered<th>Visits<th>Median stay<th>Most at once",
                |sum| sum.enter,
                |day, sum| {
                    let peak = peak(days, day, ever);
                    format!("<td>{}<td>{}<td>{}<td>{peak}", sum.enter, sum.visits(), median(sum))
                },
            ),
            stays(&total.dwells),
            self.by_hour("Entered, by hour", |_, hour| hours.get(&hour).map_or(0, |sum| sum.enter)),
            self.by_hour("Most at once, by hour", |_, hour| peak(hours, hour, ever)),
        ]
        .concat()
    }

    fn by_day(
        &self,
        sums: &Intervals,
        heads: &str,
        length: fn(&Sum) -> u64,
        cells: impl Fn(Stamp, &Sum) -> String,
    ) -> String {
        let most = sums.values().map(length).max().unwrap_or(0);
        let nobody = Sum::default();
        let row = |day: &Day| {
            let sum = sums.get(&day.start).unwrap_or(&nobody);
            let missing =
                if day.unwatched == 0.0 { String::new() } else { duration(day.unwatched) };
            let bar = bar(length(sum), most);
            format!("<tr><th>{}{bar}{}<td>{missing}", day.name, cells(day.start, sum))
        };
        let rows: String = self.days.iter().map(row).collect();
        scrolling(
            "By day",
            &format!("<table><tr><th>Day<td>{heads}<th>Counting was off for{rows}</table>"),
        )
    }

    /// `value` takes the start of a day, and that of one of its hours.
    fn by_hour(&self, title: &str, value: impl Fn(Stamp, Stamp) -> u64) -> String {
        let days = || self.days.iter().filter(|day| !day.hours.is_empty());
        let all = days().flat_map(|day| day.hours.iter().map(|hour| value(day.start, hour.start)));
        let most = all.max().unwrap_or(0).max(1);
        let mut table = "<table class=\"hours\"><tr><th>Day".to_owned();
        table.extend((0..24).map(|hour| format!("<th>{hour}")));
        let mut has_gaps = false;
        for day in days() {
            table += &format!("<tr><th>{}", day.name);
            for number in 0..24 {
                let hours = || day.hours.iter().filter(move |hour| hour.number == number);
                let is_partial = hours().any(|hour| hour.unwatched >= NOTABLE);
                // A zero from a few seconds of an hour would look like one from all of it.
                let shown = |hour: &Hour| {
                    let value = value(day.start, hour.start);
                    let least = if is_partial && value == 0 { NOTABLE } else { 0.0 };
                    (hour.watched > least).then_some(value)
                };
                let values: Vec<u64> = hours().filter_map(shown).collect();
                let shade = 60 * values.iter().max().unwrap_or(&0) / most;
                let text = values.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
                let class = if is_partial { " class=\"gap\"" } else { "" };
                table += &format!("<td{class} style=\"--shade:{shade}%\">{text}");
                has_gaps |= is_partial;
            }
        }
        let key = if has_gaps {
            "<p class=\"quiet\">In a striped hour, counting was off for some of the time.</p>"
        } else {
            ""
        };
        scrolling(title, &(table + "</table>")) + key
    }
}

/// A titled table that the keyboard can scroll on a narrow screen.
fn scrolling(title: &str, table: &str) -> String {
    format!(
        "<h3>{title}</h3><div class=\"scroll\" tabindex=\"0\" role=\"group\" aria-label=\"{title}\">{table}</div>"
    )
}

/// `dwells` are in order.
fn stays(dwells: &[f64]) -> String {
    let mut shorter = 0;
    let counts = STAYS.map(|(name, end)| {
        let until = dwells.partition_point(|&dwell| dwell < end);
        (name, (until - std::mem::replace(&mut shorter, until)) as u64)
    });
    let most = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
    let rows = counts.map(|(name, count)| format!("<tr><th>{name}<td>{count}{}", bar(count, most)));
    format!("<h3>How long people stayed</h3><table>{}</table>", rows.concat())
}
