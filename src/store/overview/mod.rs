//! One page of a store's counts, for someone who is no engineer. It has no script, and no path.

mod heat;
mod tables;

use super::calendar::{Calendar, DAY, HOUR};
use super::coverage::{Cause, Series, Source};
use super::{Problem, Store, VERSION, Window};
use crate::analytics::Area;
use crate::geometry::Stamp;

/// The most gaps that are listed of one source, and the most sources. The latest are kept.
const MAX_GAPS: usize = 100;
const MAX_SOURCES: usize = 20;
const MINUTE: &str = "%F %H:%M";

/// Gives the zones and lines of a run's settings, each with the name of its frame.
pub(crate) type ReadAreas<'a> = &'a dyn Fn(&str) -> Vec<Area>;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..90.0 => format!("{seconds:.0} s"),
        ..5400.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.1} h", seconds / 3600.0),
        _ => format!("{:.1} days", seconds / 86_400.0),
    }
}

impl Store {
    /// The page of all that was counted in `window`.
    pub(crate) fn overview(&self, window: Window, areas: ReadAreas<'_>) -> Result<String, Problem> {
        // One snapshot, so that the parts agree though a node is writing.
        self.db.execute_batch("BEGIN DEFERRED")?;
        let body = self.sections(window, areas);
        self.db.execute_batch("ROLLBACK")?;
        let name = escape(&self.path.file_name().unwrap_or_default().to_string_lossy());
        Ok(format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
             style-src 'unsafe-inline'; img-src data:\"><link rel=\"icon\" href=\"data:,\">\
             <title>People counted: {name}</title><style>{}</style></head>\n\
             <body><main><h1>People counted</h1>\n{}\n\
             <p class=\"quiet\">Made from {name} by people_tracker {VERSION}. \
             Sensors can miss someone in a crowd, so take the numbers as close estimates.</p>\
             </main></body></html>\n",
            include_str!("page.css"),
            body?
        ))
    }

    fn sections(&self, window: Window, areas: ReadAreas<'_>) -> Result<String, Problem> {
        let mut all = self.series(None)?;
        all.retain(|series| series.runs.iter().any(|run| run.span.overlap(window) >= 0.0));
        if all.is_empty() {
            let when = if window == Window::ALL { "" } else { " in that time" };
            return Err(Problem::Refused(format!("nothing has been recorded{when}")));
        }
        let mut html = String::new();
        for file in self.unsaved_files() {
            let file = escape(&file.file_name().unwrap_or_default().to_string_lossy());
            html += &format!("<p class=\"note\">The counts in {file} have yet to be added.</p>");
        }
        if let more @ 1.. = all.len().saturating_sub(MAX_SOURCES) {
            html += &format!("<p class=\"note\">{more} earlier recordings are left out.</p>");
        }
        for series in all.iter().rev().take(MAX_SOURCES) {
            html += &self.section(series, window, areas, all.len() > 1)?;
        }
        Ok(html)
    }

    fn section(
        &self,
        series: &Series,
        window: Window,
        read_areas: ReadAreas<'_>,
        is_named: bool,
    ) -> Result<String, Problem> {
        let mut calendar = Calendar::new(&self.db);
        let runs: Vec<_> =
            series.runs.iter().filter(|run| run.span.overlap(window) >= 0.0).collect();
        let (Some(first), Some(last)) = (runs.first(), runs.last()) else {
            return Ok(String::new());
        };
        let end = runs.iter().map(|run| run.span.to).fold(last.span.to, Stamp::max);
        let span = Window { from: first.span.from.max(window.from), to: end.min(window.to) };
        let info = self.run(last.id)?;
        let areas = read_areas(&info.config);
        let title = match (&series.source, info.input.as_ref().and_then(|input| input.file_name()))
        {
            (Source::Pass(run), Some(input)) => {
                format!("Recording {run}: {}", input.to_string_lossy())
            }
            (Source::Pass(run), None) => format!("Recording {run}"),
            (Source::Live(node), _) => {
                format!("Counted live by {}", node.as_deref().unwrap_or("the node"))
            }
        };
        let mut html = match is_named {
            true => format!("<h2 class=\"source\">{}</h2>", escape(&title)),
            false => String::new(),
        };
        let missing = match series.gaps.unwatched(span) {
            0.0 => String::new(),
            seconds => format!(" Counting was off for {} of that.", duration(seconds)),
        };
        html += &format!(
            "<p>From {} to {}, in local time ({}).{missing}</p>\n",
            calendar.local(span.from, MINUTE)?,
            calendar.local(span.to, MINUTE)?,
            calendar.zone(span.to)?
        );
        let days = self.sums(series, window, DAY)?;
        let hours = self.sums(series, window, HOUR)?;
        html += &tables::of_areas(series, span, &areas, [&days, &hours], &mut calendar)?;
        let ids: Vec<i64> = runs.iter().map(|run| run.id).collect();
        html += &heat::figure(&self.heat(&ids)?, &areas);
        Ok(html + &gaps(series, span, &mut calendar)?)
    }
}

/// The cause of a gap, in a reader's words.
fn plainly(cause: Cause) -> String {
    match cause {
        Cause::Unwatched => "no sensor was heard".into(),
        Cause::NoRun => "the tracker was not running".into(),
        Cause::Recording(_) | Cause::Interrupted(_) => "the tracker stopped without warning".into(),
        _ => cause.to_string(),
    }
}

fn gaps(series: &Series, span: Window, calendar: &mut Calendar<'_>) -> Result<String, Problem> {
    let gaps: Vec<_> = series.gaps.within(span).filter_map(|gap| Some((gap, gap.to?))).collect();
    let mut html = "<section><h2>When counting was off</h2>".to_owned();
    if gaps.is_empty() {
        return Ok(html + "<p>There were no gaps.</p></section>\n");
    }
    if gaps.len() > MAX_GAPS {
        html += &format!("<p>These are the last {MAX_GAPS} of {} gaps.</p>", gaps.len());
    }
    html += "<table><tr><th>From<th>For<th class=\"words\">Why";
    for (gap, to) in &gaps[gaps.len().saturating_sub(MAX_GAPS)..] {
        html += &format!(
            "<tr><th>{}<td>{}<td class=\"words\">{}",
            calendar.local(gap.from, MINUTE)?,
            duration(to.since(gap.from)),
            plainly(gap.cause)
        );
    }
    Ok(html + "</table></section>\n")
}
