//! What a fixed sensor sees when nobody is there: a range for each beam and azimuth.
//!
//! A cell's baseline is only ever replaced by a rival range that has lasted, and people's points
//! are never rivals. So someone who stands still does not fade, while moved furniture does.

use super::foliage::{Flutter, Foliage, Voxel};
use super::scan::{Beam, COLUMNS, Point, Position, Scan, beside};
use super::settings::BackgroundSettings;

use people_tracker_core::geometry::Stamp;

/// Times are counted in ticks, which a `u32` holds eight years of.
const TICKS_PER_SECOND: f32 = 16.0;
/// A baseline is the mean of this many returns. After that it is locked, but for a slow drift.
const LOCKED_AFTER: u32 = 500;
/// The most that a restless cell, as in foliage, can widen its own margin, in metres.
const MAX_SLACK: f32 = 0.6;
/// Seconds that a rival must last during warm-up, or when it lies behind the baseline.
const QUICK: f32 = 0.4;
/// Seconds after which a rival that has not been seen again is given up.
const RIVAL_TIMEOUT: f32 = 3.0;
/// Seconds after which a former baseline that has not been seen again is forgotten.
const FORMER_TIMEOUT: f32 = 120.0;
/// When less than half of each scan is background for this many seconds, the sensor has been moved.
const DISPLACED_AFTER: f32 = 5.0;

/// A scan that returns to a smaller share of the last one's cells does not repeat itself.
const REPEATING: f32 = 0.5;
/// That share is measured on this many points.
const PROBES: usize = 256;

fn ticks(seconds: f32) -> u32 {
    (seconds * TICKS_PER_SECOND) as u32
}

/// A surface along a cell's line of sight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer {
    pub range: f32,
    /// Three times the mean scatter of the returns. It is minus infinity where nothing is known,
    /// and then `range` is how far the view is blocked by a person, or infinite for the open sky.
    pub slack: f32,
}

impl Layer {
    pub const SKY: Self = Self { range: f32::INFINITY, slack: f32::NEG_INFINITY };

    pub fn is_known(&self) -> bool {
        self.slack >= 0.0
    }

    #[inline]
    fn explains(&self, range: f32, margin: f32) -> bool {
        (range - self.range).abs() <= margin + self.slack
    }
}

/// What every return is checked against.
#[derive(Clone, Copy, Debug)]
struct Cell {
    baseline: Layer,
    accepted: u32,
    frozen_until: u32,
}

/// A cell's rarely used state, which is read only when a return does not match its baseline range.
/// It is stored apart so that the common check stays in the CPU's cache.
#[derive(Clone, Copy, Debug)]
struct History {
    /// The baseline before this one: a door's other position, or the far side of an edge.
    former: Layer,
    former_seen: u32,
    rival: f32,
    rival_since: u32,
    rival_seen: u32,
    rival_hits: u16,
    /// Checks in a row at which nothing came back.
    silences: u16,
    rejected: u32,
}

/// What is known of one cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spot {
    /// The baseline's range and the mean scatter about it; `None` where nothing comes back.
    pub surface: Option<(f32, f32)>,
    /// Returns that were background, and that were foreground.
    pub accepted: u32,
    pub rejected: u32,
    pub is_frozen: bool,
}

/// All of a background that is worth keeping.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// How many rows the scans' image has.
    pub rows: usize,
    /// For each beam, each column's baseline and former baseline.
    pub beams: Vec<(Beam, Vec<[Layer; 2]>)>,
    /// Each voxel of foliage, and the share of its returns that usually reverse.
    pub foliage: Vec<(Voxel, f32)>,
}

#[derive(Debug)]
pub struct Background {
    settings: BackgroundSettings,
    cells: Vec<Cell>,
    history: Vec<History>,
    pub foliage: Foliage,
    /// The elevation of each row that has ever been in use.
    elevations: Vec<Option<f32>>,
    stamp: Option<Stamp>,
    seconds: f64,
    now: u32,
    /// Ticks since the scan before.
    step: u32,
    /// Some cells that the last scan had, and the usual share of those that the next one has too.
    probes: Vec<usize>,
    overlap: f32,
    pub(super) origin: Position,
    warm_at: u32,
    last_familiar: u32,
    /// The share of the last scan's returns that were background.
    pub acceptance: f32,
    /// Set when the scene has changed so much that it is learnt again, for the caller to clear.
    pub was_displaced: bool,
}

impl Background {
    pub fn new(settings: BackgroundSettings) -> Self {
        let (cells, history, elevations, stamp) = Default::default();
        let (seconds, now, step, last_familiar, acceptance, was_displaced) = Default::default();
        let warm_at = ticks(settings.warm_up);
        Self {
            settings,
            cells,
            history,
            foliage: Foliage::default(),
            elevations,
            stamp,
            seconds,
            now,
            step,
            probes: Vec::new(),
            overlap: 1.0,
            origin: Position::zeros(),
            warm_at,
            last_familiar,
            acceptance,
            was_displaced,
        }
    }

    /// Takes on new thresholds. What has been learnt holds under any of them.
    pub(super) fn configure(&mut self, settings: BackgroundSettings) {
        if !self.is_warm() {
            let began = self.warm_at.saturating_sub(ticks(self.settings.warm_up));
            self.warm_at = began.saturating_add(ticks(settings.warm_up));
            self.last_familiar = self.warm_at.max(self.now);
        }
        if !settings.find_foliage {
            self.foliage = Foliage::default();
        }
        self.settings = settings;
    }

    /// Forgets the scene and warms up again.
    pub fn reset(&mut self) {
        self.resize(0);
    }

    fn resize(&mut self, rows: usize) {
        let cell = Cell { baseline: Layer::SKY, accepted: 0, frozen_until: 0 };
        let (former_seen, rival, rival_since, rival_seen, rival_hits, silences, rejected) =
            Default::default();
        let history = History {
            former: Layer::SKY,
            former_seen,
            rival,
            rival_since,
            rival_seen,
            rival_hits,
            silences,
            rejected,
        };
        (self.cells, self.history) = (vec![cell; rows * COLUMNS], vec![history; rows * COLUMNS]);
        (self.elevations, self.foliage) = (vec![None; rows], Foliage::default());
        self.warm_at = self.now.saturating_add(ticks(self.settings.warm_up));
        self.last_familiar = self.warm_at;
    }

    pub fn is_warm(&self) -> bool {
        !self.cells.is_empty() && self.now >= self.warm_at
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        self.resize(snapshot.rows);
        (self.warm_at, self.last_familiar) = (self.now, self.now);
        if self.settings.find_foliage {
            self.foliage = Foliage::of(&snapshot.foliage);
        }
        for (beam, layers) in &snapshot.beams {
            self.elevations[usize::from(beam.row)] = Some(beam.elevation);
            for (index, &[baseline, former]) in (usize::from(beam.row) * COLUMNS..).zip(layers) {
                let accepted = if baseline.is_known() { LOCKED_AFTER / 10 } else { 0 };
                self.cells[index] = Cell { baseline, accepted, frozen_until: 0 };
                self.history[index].former = former;
            }
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let layers = |beam: Beam| {
            let cells = (usize::from(beam.row) * COLUMNS..).take(COLUMNS);
            (
                beam,
                cells.map(|cell| [self.cells[cell].baseline, self.history[cell].former]).collect(),
            )
        };
        Snapshot {
            rows: self.elevations.len(),
            beams: self.beams().map(layers).collect(),
            foliage: self.foliage.voxels(),
        }
    }

    pub(super) fn beams(&self) -> impl Iterator<Item = Beam> {
        (0..)
            .zip(&self.elevations)
            .filter_map(|(row, known)| Some(Beam { row, elevation: (*known)? }))
    }

    /// A beam's cells, column by column.
    pub(super) fn spots(&self, beam: Beam) -> impl Iterator<Item = Spot> {
        (usize::from(beam.row) * COLUMNS..).take(COLUMNS).map(|cell| {
            let Cell { baseline, accepted, frozen_until } = self.cells[cell];
            Spot {
                surface: baseline.is_known().then_some((baseline.range, baseline.slack / 3.0)),
                accepted,
                rejected: self.history[cell].rejected,
                is_frozen: frozen_until > self.now,
            }
        })
    }

    /// The margin, the neighbours needed and the time to absorb, where a point is.
    fn thresholds(&self, point: &Point) -> (f32, u32, f32) {
        let all = &self.settings;
        let region = all.regions.iter().find(|region| region.contains(&point.position));
        let (margin, neighbours, absorb_time) = region
            .map_or((all.margin, all.neighbours, all.absorb_time), |region| {
                (region.margin, region.neighbours, region.absorb_time)
            });
        (margin + all.margin_per_metre * point.range, neighbours, absorb_time)
    }

    /// See [`Foliage::flutter`]. A region that has been set comes before foliage that is found.
    pub(super) fn flutter<'a>(
        &self,
        scan: &Scan,
        mut points: impl Iterator<Item = &'a Point> + Clone,
    ) -> Option<(Flutter, f32)> {
        let flutter =
            self.settings.reject_foliage.then(|| self.foliage.flutter(scan, points.clone()))?;
        let regions = &self.settings.regions;
        flutter.filter(|_| {
            !points.any(|point| regions.iter().any(|own| own.contains(&point.position)))
        })
    }

    /// Whether a point's cell has been seen to be free there. One that a person hid during the
    /// warm-up has not, so what passed for a person then is never new.
    pub(super) fn has_seen_beyond(&self, point: &Point) -> bool {
        let baseline = self.cells[point.cell()].baseline;
        let is_open = baseline.is_known() || baseline.range == f32::INFINITY;
        self.is_warm() && is_open && baseline.range > point.range
    }

    /// Looks for foliage among a scan's foreground points. Each comes with whether it is on
    /// somebody who has walked.
    pub(super) fn watch<'a>(
        &mut self,
        scan: &Scan,
        foreground: impl Iterator<Item = (&'a Point, bool)>,
    ) {
        if self.settings.find_foliage {
            foreground
                .for_each(|(point, is_on_walker)| self.foliage.count(scan, point, is_on_walker));
            self.foliage.end_scan(scan, self.seconds);
        }
    }

    /// Lists the points that the background does not explain, and refines it with the others.
    pub(crate) fn subtract(&mut self, scan: &Scan, foreground: &mut Vec<u32>) {
        self.advance(scan);
        let margins = self.settings.regions.iter().map(|region| region.margin);
        let (least, growth) =
            (margins.fold(self.settings.margin, f32::min), self.settings.margin_per_metre);
        foreground.clear();
        for (index, point) in (0..).zip(&scan.points) {
            let cell = &mut self.cells[point.cell()];
            if !cell.baseline.explains(point.range, least + growth * point.range) {
                foreground.push(index);
                continue;
            }
            cell.accepted = cell.accepted.saturating_add(1);
            let is_locked = cell.accepted > LOCKED_AFTER && !cell.accepted.is_multiple_of(16);
            if !is_locked && cell.frozen_until <= self.now {
                let Layer { range, slack } = &mut cell.baseline;
                let (error, rate) =
                    (point.range - *range, 1.0 / cell.accepted.min(LOCKED_AFTER) as f32);
                *range += rate * error;
                *slack += rate * ((3.0 * error.abs()).min(MAX_SLACK) - *slack);
            }
        }
        foreground.retain(|&index| !self.explains_after_all(&scan.points[index as usize]));
        self.acceptance = 1.0 - foreground.len() as f32 / scan.points.len().max(1) as f32;
        if self.acceptance >= 0.5 {
            self.last_familiar = self.last_familiar.max(self.now);
        }
    }

    /// The scans that pass between two returns in a cell: 1, unless the pattern never repeats.
    fn scans_per_visit(&self) -> f32 {
        if self.overlap < REPEATING { 1.0 / self.overlap.max(0.02) } else { 1.0 }
    }

    fn measure_overlap(&mut self, scan: &Scan) {
        if self.probes.len() >= PROBES && scan.points.len() >= PROBES {
            let again = self
                .probes
                .iter()
                .filter(|&&cell| scan.image.get(cell).is_some_and(|range| range.is_finite()));
            let rate = if self.is_warm() { 0.1 } else { 0.7 };
            self.overlap += rate * (again.count() as f32 / self.probes.len() as f32 - self.overlap);
        }
        self.probes = scan
            .points
            .iter()
            .step_by((scan.points.len() / PROBES).max(2).saturating_sub(1) | 1)
            .map(Point::cell)
            .collect();
    }

    fn advance(&mut self, scan: &Scan) {
        self.measure_overlap(scan);
        self.origin = scan.origin;
        let elapsed = self.stamp.replace(scan.stamp).map_or(0.0, |last| scan.stamp.since(last));
        self.seconds += elapsed.clamp(0.0, 1.0);
        let now = (self.seconds * f64::from(TICKS_PER_SECOND)) as u32;
        let before = std::mem::replace(&mut self.now, now);
        self.step = now - before;
        let is_displaced = now.saturating_sub(self.last_familiar) > ticks(DISPLACED_AFTER);
        if is_displaced || scan.rows() != self.elevations.len() {
            self.was_displaced = !self.cells.is_empty();
            self.resize(scan.rows());
        }
        for beam in &scan.beams {
            self.elevations[usize::from(beam.row)] = Some(beam.elevation);
        }
        if now / ticks(2.0) == before / ticks(2.0) {
            return;
        }
        // An object with only sky behind it leaves no return when it is removed, so a baseline is
        // also cleared after many scans without one.
        let patience = (30.0 * self.scans_per_visit()) as u16;
        for start in scan.beams.iter().map(|beam| usize::from(beam.row) * COLUMNS) {
            for index in start..start + COLUMNS {
                let history = &mut self.history[index];
                history.silences =
                    if scan.image[index].is_infinite() { history.silences + 1 } else { 0 };
                if history.silences >= patience {
                    (history.silences, self.cells[index].baseline) = (0, Layer::SKY);
                }
                if now - history.former_seen > ticks(FORMER_TIMEOUT) {
                    history.former = Layer::SKY;
                }
            }
        }
    }

    /// The slower tests: a region's wider margin, the former baseline, and the cells around.
    fn explains_after_all(&mut self, point: &Point) -> bool {
        let (index, (margin, needed, _)) = (point.cell(), self.thresholds(point));
        let baseline = self.cells[index].baseline;
        if baseline.explains(point.range, margin) {
            return true;
        }
        if self.history[index].former.explains(point.range, margin) {
            self.history[index].former_seen = self.now;
            return true;
        }
        let [a, b, c, d] = [-2, -1, 1, 2].map(|step| beside(index, step));
        let around = [a, b, c, d, index.wrapping_sub(COLUMNS), index + COLUMNS];
        let around = around.into_iter().filter_map(|cell| self.cells.get(cell));
        let agreeing = around.filter(|cell| cell.baseline.explains(point.range, margin)).count();
        if needed > 0 && agreeing >= needed as usize {
            // A wall that someone has stopped hiding is known at once, from the wall beside it.
            if point.range > baseline.range || !baseline.is_known() && self.overlap < REPEATING {
                self.adopt(point);
            }
            return true;
        }
        self.history[index].rejected = self.history[index].rejected.saturating_add(1);
        if self.is_warm() {
            self.cells[index].frozen_until =
                self.now.saturating_add(ticks(self.settings.freeze_time));
        }
        false
    }

    fn adopt(&mut self, point: &Point) {
        let (cell, history) = (&mut self.cells[point.cell()], &mut self.history[point.cell()]);
        if cell.baseline.is_known() && (cell.accepted > 1 || self.overlap >= REPEATING) {
            (history.former, history.former_seen) = (cell.baseline, self.now);
        }
        *cell = Cell {
            baseline: Layer { range: point.range, slack: 0.03 },
            accepted: 1,
            frozen_until: 0,
        };
        history.rival_hits = 0;
    }

    /// Takes note of a foreground point that is not on a person.
    pub fn learn(&mut self, point: &Point) {
        let (margin, _, absorb_time) = self.thresholds(point);
        let is_quick = !self.is_warm() || point.range > self.cells[point.cell()].baseline.range;
        let scans = self.scans_per_visit();
        // A cell that is seldom visited cannot wait for a second return, and its neighbours make up for that.
        if scans > 1.0 && (is_quick || !self.cells[point.cell()].baseline.is_known()) {
            return self.adopt(point);
        }
        let (history, now) = (&mut self.history[point.cell()], self.now);
        let timeout =
            ticks(RIVAL_TIMEOUT).max((4.0 * scans) as u32 * self.step * u32::from(scans > 1.0));
        let is_stale = now - history.rival_seen > if is_quick { self.step + 1 } else { timeout };
        if history.rival_hits > 0 && (point.range - history.rival).abs() <= margin && !is_stale {
            (history.rival_seen, history.rival_hits) = (now, history.rival_hits.saturating_add(1));
            let wait = if is_quick { QUICK.min(absorb_time) } else { absorb_time };
            if history.rival_hits >= 3 && now - history.rival_since >= ticks(wait) {
                self.adopt(point);
            }
        } else if history.rival_hits == 0 || is_stale {
            (history.rival, history.rival_hits) = (point.range, 1);
            (history.rival_since, history.rival_seen) = (now, now);
        }
    }

    /// Keeps a point on a person out of the background, and unlearns it if it is there already.
    pub(crate) fn protect(&mut self, point: &Point) {
        let (margin, ..) = self.thresholds(point);
        let is_warm = self.is_warm();
        let (cell, history) = (&mut self.cells[point.cell()], &mut self.history[point.cell()]);
        if history.rival > point.range + 0.3 {
            history.rival_seen = self.now;
        } else {
            history.rival_hits = 0;
        }
        if !is_warm {
            if history.former.explains(point.range, margin) {
                history.former = Layer::SKY;
            }
            if !cell.baseline.is_known() || cell.baseline.explains(point.range, margin) {
                cell.baseline = Layer { range: point.range + 0.4, ..Layer::SKY };
            }
        }
    }
}
