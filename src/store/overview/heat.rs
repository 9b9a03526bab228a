//! The map of where people spent their time.

use std::collections::BTreeMap;

use super::{duration, escape};
use crate::analytics::{Area, Shape};
use crate::geometry::Vec2;
use crate::store::coverage::HEAT_OF_PATHS;
use crate::store::{Problem, Store, schema};

/// The most squares that are drawn. The busiest are kept.
const MAX_CELLS: usize = 20_000;
/// From the least time to the most.
const COLOURS: [&str; 5] = ["#fdf0c8", "#fbd27a", "#f5a03c", "#dd6224", "#a3271c"];
/// Each colour stands for this many times as long as the one before.
const FACTOR: f64 = 4.0;

pub(super) struct Heat {
    frame: String,
    /// Seconds, by the lowest corner of each square metre.
    cells: BTreeMap<[i64; 2], f64>,
}

impl Store {
    /// Of those runs that are in the last one's frame.
    pub(super) fn heat(&self, runs: &[i64]) -> Result<Heat, Problem> {
        let mut frame_of = self.db.prepare("SELECT frame FROM runs WHERE id = ?")?;
        let mut frame_of =
            |run: Option<&i64>| frame_of.query_row([run], |row| row.get::<_, String>(0));
        let mut heat = Heat { frame: frame_of(runs.last())?, cells: BTreeMap::new() };
        let with = schema::with_additions(&self.db)?;
        let mut cells = self.db.prepare(&format!(
            "{with} SELECT x, y, milliseconds FROM heat WHERE run = ?1 UNION ALL {HEAT_OF_PATHS}"
        ))?;
        for run in runs {
            if frame_of(Some(run))? == heat.frame {
                for row in cells.query_map([run], |row| row.try_into())? {
                    let (x, y, milliseconds): (i64, i64, f64) = row?;
                    *heat.cells.entry([x, y]).or_default() += milliseconds / 1e3;
                }
            }
        }
        Ok(heat)
    }
}

/// `areas` are drawn on it if they are in its frame.
pub(super) fn figure(heat: &Heat, areas: &[Area]) -> String {
    let mut cells: Vec<(Vec2, f64)> = heat
        .cells
        .iter()
        .map(|(&[x, y], &seconds)| (Vec2::new(x as f64, y as f64), seconds))
        .collect();
    cells.sort_by(|a, b| b.1.total_cmp(&a.1));
    cells.truncate(MAX_CELLS);
    let Some(&(first, most)) = cells.first().filter(|(_, most)| *most > 0.0) else {
        return String::new();
    };
    let areas = || areas.iter().filter(|area| area.frame.as_ref() == Some(&heat.frame));
    let corners = cells.iter().flat_map(|&(corner, _)| [corner, corner.add_scalar(1.0)]);
    let corners = corners.chain(areas().flat_map(|area| area.shape.points().iter().copied()));
    let (low, high) = corners.fold((first, first), |(low, high), at| (low.inf(&at), high.sup(&at)));
    let letter = (high - low).max().max(8.0) / 36.0;
    let (low, high) = (low.add_scalar(-3.0 * letter), high.add_scalar(3.0 * letter));
    let size = high - low;
    let place = |at: Vec2| (at.x - low.x, high.y - at.y);

    let mut svg = format!(
        "<svg viewBox=\"0 0 {:.2} {:.2}\" font-size=\"{letter:.2}\" role=\"img\" \
         aria-label=\"The floor from above, darker where people spent more time\">",
        size.x, size.y
    );
    for &(corner, seconds) in &cells {
        let (x, y) = place(corner + Vec2::y());
        let steps_down = ((most / seconds).log(FACTOR) as usize).min(COLOURS.len() - 1);
        let colour = COLOURS[COLOURS.len() - 1 - steps_down];
        svg += &format!(
            "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"1\" height=\"1\" fill=\"{colour}\"><title>{}</title></rect>",
            duration(seconds)
        );
    }
    for area in areas() {
        let points: Vec<(f64, f64)> = area.shape.points().iter().copied().map(place).collect();
        let outline: String = points.iter().map(|(x, y)| format!("{x:.2},{y:.2} ")).collect();
        let middle = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
        let top = points.iter().map(|&(_, y)| y).fold(f64::INFINITY, f64::min) - letter / 2.0;
        svg += &format!(
            "<polygon points=\"{outline}\"/><text x=\"{middle:.2}\" y=\"{top:.2}\">{}</text>",
            escape(&area.name)
        );
        if let Shape::Line([from, to]) = area.shape {
            let (along, foot) = ((to - from).normalize() * letter / 2.0, (from + to) / 2.0);
            let tip = foot + 2.0 * Vec2::new(-along.y, along.x);
            let [(a, b), (c, d), (e, f)] = [foot - along, tip, foot + along].map(place);
            svg += &format!("<path d=\"M{a:.2} {b:.2}L{c:.2} {d:.2}L{e:.2} {f:.2}\"/>");
        }
    }
    let key = COLOURS.iter().rev().zip(0..).map(|(colour, step)| {
        let seconds = most / FACTOR.powi(step);
        let text = if seconds < 10.0 { format!("{seconds:.1} s") } else { duration(seconds) };
        format!("<li><span style=\"background:{colour}\"></span>up to {text}")
    });
    format!(
        "<section><h2>Where people spent their time</h2>{svg}</svg><ul class=\"key\">{}</ul>\
         <p class=\"quiet\">The floor is seen from above, and each square is 1 m wide. Its colour is \
         the time that people spent there, all added up. A line's arrow points in.</p></section>\n",
        key.collect::<String>()
    )
}
