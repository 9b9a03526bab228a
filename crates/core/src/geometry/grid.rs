//! A uniform grid over points on the plane, for finding those near a place.

use super::Vec2;

/// With more than `MANY` points, cells are never wider than `MAX_WIDENING` times what is asked for. The
/// grid wraps round instead, so that a few far points cannot put all the others into one cell.
const MANY: usize = 256;
const MAX_WIDENING: f64 = 16.0;
const CELLS_PER_POINT: f64 = 4.0;
/// A query that has too many points shrinks its radius to at most this share in each round.
const SHRINKING: f64 = 0.8;

/// Points sorted by cell, row after row, so that a query reads a few contiguous runs.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    low: Vec2,
    high: Vec2,
    cells_per_unit: f64,
    columns: usize,
    rows: usize,
    wraps: bool,
    /// Where each cell's run begins in `points`, and then where the last one ends.
    starts: Vec<u32>,
    points: Vec<(Vec2, u32)>,
    /// The most points in any cell, and the most that a query looks at.
    fullest: usize,
    limit: usize,
}

impl Grid {
    /// Indexes finite `points`. Cells are at least `cell` wide, and wider where the points are so
    /// spread out that there would be many more cells than points.
    pub fn new(points: impl ExactSizeIterator<Item = Vec2>, cell: f64) -> Self {
        let points: Vec<Vec2> = points.collect();
        let Some(&first) = points.first() else { return Self::default() };
        let count = points.len();
        let (low, high) =
            points.iter().fold((first, first), |(low, high), p| (low.inf(p), high.sup(p)));
        let size = high - low;
        let budget = CELLS_PER_POINT * count as f64;
        let widened = cell.max((size.x * size.y / budget).sqrt()).max(size.max() / budget);
        let wraps = count > MANY && widened > MAX_WIDENING * cell;
        let cell = if wraps { 2.0 * cell } else { widened };
        let [columns, rows] = [size.x, size.y]
            .map(|size| if wraps { budget.sqrt() } else { size / cell } as usize + 1);
        let cells_per_unit = 1.0 / cell;
        let limit = usize::MAX;
        let mut grid =
            Self { low, high, cells_per_unit, columns, rows, wraps, limit, ..Self::default() };
        let index = |&point: &Vec2| match grid.cell(point) {
            (column, row) if wraps => row % rows * columns + column % columns,
            (column, row) => row * columns + column,
        };
        let cells: Vec<usize> = points.iter().map(index).collect();
        // A counting sort.
        grid.starts = vec![0; columns * rows + 2];
        grid.points = vec![(first, 0); count];
        for &cell in &cells {
            grid.starts[cell + 2] += 1;
            grid.fullest = grid.fullest.max(grid.starts[cell + 2] as usize);
        }
        let mut sum = 0;
        for start in &mut grid.starts {
            sum += *start;
            *start = sum;
        }
        for (index, (point, cell)) in points.into_iter().zip(cells).enumerate() {
            let slot = &mut grid.starts[cell + 1];
            grid.points[*slot as usize] = (point, index as u32);
            *slot += 1;
        }
        grid
    }

    /// Bounds the cost of a query. One that would look at more than `limit` points shrinks its
    /// radius, and if even a cell holds more, sees only some of them.
    pub(crate) fn limited(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    #[inline]
    fn cell(&self, point: Vec2) -> (usize, usize) {
        let scaled = (point - self.low) * self.cells_per_unit;
        let (column, row) = (scaled.x as u32 as usize, scaled.y as u32 as usize);
        if self.wraps {
            (column, row)
        } else {
            (column.min(self.columns - 1), row.min(self.rows - 1))
        }
    }

    /// Calls `take` with each run of points in the cells that a square touches.
    fn runs(&self, centre: Vec2, radius: f64, mut take: impl FnMut(&[(Vec2, u32)])) {
        let (left, bottom) = self.cell(centre.add_scalar(-radius));
        let (right, top) = self.cell(centre.add_scalar(radius));
        let first = left % self.columns;
        let width = (right + 1 - left).min(self.columns);
        for row in (bottom..=top).take(self.rows) {
            let starts = &self.starts[row % self.rows * self.columns..];
            let end = (first + width).min(self.columns);
            for (from, to) in [(first, end), (0, first + width - end)] {
                take(&self.points[starts[from] as usize..starts[to] as usize]);
            }
        }
    }

    /// Calls `visit` with the index and position of each point within `radius` of `centre`.
    #[inline]
    pub fn near(&self, centre: Vec2, radius: f64, mut visit: impl FnMut(usize, Vec2)) {
        let outside = (self.low - centre).sup(&(centre - self.high));
        if self.points.is_empty() || radius < 0.0 || outside.x.max(outside.y) > radius {
            return;
        }
        let (left, bottom) = self.cell(centre.add_scalar(-radius));
        let (right, top) = self.cell(centre.add_scalar(radius));
        if self.wraps
            || self.points.len().min((right + 1 - left) * (top + 1 - bottom) * self.fullest)
                > self.limit
        {
            return self.near_within_limit(centre, radius, &mut visit);
        }
        for row in bottom..=top {
            let start = self.starts[row * self.columns + left] as usize;
            let end = self.starts[row * self.columns + right + 1] as usize;
            for &(point, index) in self.points.get(start..end).unwrap_or_default() {
                if (point - centre).norm_squared() <= radius * radius {
                    visit(index as usize, point);
                }
            }
        }
    }

    #[inline(never)]
    fn near_within_limit(&self, centre: Vec2, radius: f64, visit: &mut dyn FnMut(usize, Vec2)) {
        let mut radius =
            radius.min((centre - self.low).norm() + (self.high - self.low).norm() + 1.0);
        loop {
            let mut count = 0;
            self.runs(centre, radius, |run| count += run.len());
            if count <= self.limit || radius * self.cells_per_unit <= 0.5 {
                break;
            }
            let share = (self.limit as f64 / count as f64).sqrt().min(SHRINKING);
            radius = (radius * share).max(0.499 / self.cells_per_unit);
        }
        let mut room = self.limit;
        self.runs(centre, radius, |run| {
            let near = run
                .iter()
                .take(self.limit)
                .filter(|(point, _)| (point - centre).norm_squared() <= radius * radius);
            for &(point, index) in near.take(room) {
                room -= 1;
                visit(index as usize, point);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_limited_query_finds_the_nearest_and_no_more_than_its_limit() {
        let lattice = (0..10_000).map(|i| Vec2::new(f64::from(i % 100), f64::from(i / 100)));
        let (grid, mut found) = (Grid::new(lattice, 1.0).limited(64), Vec::new());
        grid.near(Vec2::new(50.0, 50.0), 1e9, |_, at| found.push((at.add_scalar(-50.0)).norm()));
        assert!(found.len() >= 9 && found.iter().all(|&distance| distance < 5.0), "{found:?}");
        let (heap, mut count) = (Grid::new(vec![Vec2::zeros(); 9000].into_iter(), 1.0), 0);
        heap.limited(64).near(Vec2::zeros(), 1.0, |_, _| count += 1);
        assert_eq!(count, 64);
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(200))]
        #[test]
        fn finds_what_a_full_search_finds(
            points in prop::collection::vec((-20.0..20.0, -3.0..3.0), 0..400),
            far in prop::option::of(-1e7..1e7),
            (x, y, radius) in (-30.0..30.0, -5.0..5.0, 0.0..8.0),
        ) {
            let points: Vec<Vec2> = points.into_iter().chain(far.zip(far)).map(|(x, y)| Vec2::new(x, y)).collect();
            let centre = Vec2::new(x, y);
            let mut found = Vec::new();
            Grid::new(points.iter().copied(), 0.5).near(centre, radius, |i, _| found.push(i));
            found.sort_unstable();
            let near = |&i: &usize| (points[i] - centre).norm() <= radius;
            prop_assert_eq!(found, (0..points.len()).filter(near).collect::<Vec<_>>());
        }
    }
}
