//! A uniform grid over points on the plane, for finding those near a place.

use super::Vec2;

/// Cells are widened beyond twice what is asked for only while none then has more points than this.
/// The grid wraps round instead, so that a few far points cannot put all the others into one cell.
const MOST_IN_WIDE_CELL: usize = 10;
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
    /// The highest column and row. Where it wraps round, they count on beyond its size.
    last: Vec2,
    wraps: bool,
    /// Where each cell's run begins in `points`, and then where the last one ends.
    starts: Vec<u32>,
    points: Vec<(Vec2, u32)>,
    /// The most points in any cell, and the most that a query looks at.
    fullest: usize,
    limit: usize,
    /// A query of so many cells neither wraps round nor passes that limit.
    safe_cells: usize,
}

/// A circle, and the columns and rows of the lowest and the highest cell that it may touch.
struct Query {
    centre: Vec2,
    radius: f64,
    first: (usize, usize),
    last: (usize, usize),
    /// Whether it is clear that it holds no point.
    is_void: bool,
}

impl Grid {
    /// Indexes finite `points`. Cells are at least `cell` wide, and wider where the points are so
    /// spread out that there would be many more cells than points.
    pub fn new(points: impl ExactSizeIterator<Item = Vec2>, cell: f64) -> Self {
        let points: Vec<Vec2> = points.collect();
        let Some(&first) = points.first() else { return Self::default() };
        let (low, high) =
            points.iter().fold((first, first), |(low, high), p| (low.inf(p), high.sup(p)));
        let (size, budget) = (high - low, CELLS_PER_POINT * points.len() as f64);
        let widened = cell.max((size.x * size.y / budget).sqrt()).max(size.max() / budget);
        let grid = Self::sort(&points, [low, high], widened, false);
        match widened > 2.0 * cell && grid.fullest > MOST_IN_WIDE_CELL {
            true => Self::sort(&points, [low, high], 2.0 * cell, true),
            false => grid,
        }
    }

    fn sort(points: &[Vec2], [low, high]: [Vec2; 2], cell: f64, wraps: bool) -> Self {
        let (size, budget) = (high - low, CELLS_PER_POINT * points.len() as f64);
        let [columns, rows] = [size.x, size.y]
            .map(|size| if wraps { budget.sqrt() } else { size / cell } as usize + 1);
        let cells_per_unit = 1.0 / cell;
        let (last, safe_cells) = match wraps {
            true => (Vec2::repeat(u32::MAX.into()), 0),
            false => (Vec2::new(columns as f64 - 1.0, rows as f64 - 1.0), usize::MAX),
        };
        let limit = usize::MAX;
        let mut grid = Self {
            low,
            high,
            cells_per_unit,
            columns,
            rows,
            last,
            wraps,
            limit,
            safe_cells,
            ..Self::default()
        };
        let index = |&point: &Vec2| match grid.cell(point) {
            (column, row) if wraps => row % rows * columns + column % columns,
            (column, row) => row * columns + column,
        };
        let cells: Vec<usize> = points.iter().map(index).collect();
        // A counting sort.
        grid.starts = vec![0; columns * rows + 2];
        grid.points = vec![(low, 0); points.len()];
        for &cell in &cells {
            grid.starts[cell + 2] += 1;
            grid.fullest = grid.fullest.max(grid.starts[cell + 2] as usize);
        }
        let mut sum = 0;
        for start in &mut grid.starts {
            sum += *start;
            *start = sum;
        }
        for (index, (&point, cell)) in points.iter().zip(cells).enumerate() {
            let slot = &mut grid.starts[cell + 1];
            grid.points[*slot as usize] = (point, index as u32);
            *slot += 1;
        }
        grid
    }

    /// Bounds the cost of a query. One that would look at more than `limit` points shrinks its
    /// radius, and if even a cell holds more, sees only some of them.
    pub(crate) fn limited(self, limit: usize) -> Self {
        let is_safe = self.wraps || self.points.len() <= limit;
        let safe_cells = if is_safe { self.safe_cells } else { limit / self.fullest };
        Self { limit, safe_cells, ..self }
    }

    #[inline(always)]
    fn cell(&self, point: Vec2) -> (usize, usize) {
        let scaled = (point - self.low) * self.cells_per_unit;
        // Adding 2⁵² rounds to a whole number, and leaves that in the lowest bits.
        let floor = |own: f64, last: f64| {
            let own = if own > 0.5 { own - 0.5 } else { 0.0 };
            ((if own < last { own } else { last }) + (1u64 << 52) as f64).to_bits() as u32 as usize
        };
        (floor(scaled.x, self.last.x), floor(scaled.y, self.last.y))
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
        self.search(&self.query(centre, radius), |index, point, is_near| {
            if is_near {
                visit(index, point);
            }
        });
    }

    /// The same for many circles, each a centre and a radius. Gives the index of the circle and that of
    /// the point, circle after circle. Working out all their cells first makes this much quicker,
    /// since a wrongly guessed branch then has no long calculation to wait for.
    #[inline]
    pub fn near_each(&self, circles: impl Iterator<Item = (Vec2, f64)>) -> Vec<(u32, u32)> {
        let queries: Vec<Query> =
            circles.map(|(centre, radius)| self.query(centre, radius)).collect();
        let mut pairs = Vec::with_capacity(2 * queries.len());
        for (circle, query) in (0..).zip(&queries) {
            self.search(query, |point, _, is_near| {
                // This takes no branch on whether it is near.
                pairs.push((circle, point as u32));
                pairs.truncate(pairs.len() - usize::from(!is_near));
            });
        }
        pairs
    }

    #[inline(always)]
    fn query(&self, centre: Vec2, radius: f64) -> Query {
        let (low, high) = (centre.add_scalar(-radius), centre.add_scalar(radius));
        let is_before = (high.x < self.low.x) | (high.y < self.low.y);
        let is_beyond = (low.x > self.high.x) | (low.y > self.high.y);
        let is_void = is_before | is_beyond | (radius < 0.0) | self.points.is_empty();
        Query { centre, radius, first: self.cell(low), last: self.cell(high), is_void }
    }

    /// Calls `visit` with each point that may be in the circle, and whether it is.
    #[inline(always)]
    fn search(&self, query: &Query, mut visit: impl FnMut(usize, Vec2, bool)) {
        let Query { centre, radius, first: (left, bottom), last: (right, top), is_void } = *query;
        if is_void {
            return;
        }
        if (right + 1 - left).saturating_mul(top + 1 - bottom) > self.safe_cells {
            return self
                .near_within_limit(centre, radius, &mut |index, point| visit(index, point, true));
        }
        for row in bottom..top + 1 {
            let start = self.starts[row * self.columns + left] as usize;
            let end = self.starts[row * self.columns + right + 1] as usize;
            for &(point, index) in &self.points[start..end] {
                visit(index as usize, point, (point - centre).norm_squared() <= radius * radius);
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

    #[test]
    fn a_far_point_hides_nobody_from_a_limited_query() {
        for far in [30.0, 80.0, 300.0, 1e7] {
            let crowd = (0..64).map(|i| Vec2::new(f64::from(i % 8), f64::from(i / 8)));
            let points: Vec<Vec2> = crowd.chain([Vec2::repeat(far)]).collect();
            let grid = Grid::new(points.iter().copied(), 0.7).limited(40);
            let pairs = grid.near_each(points.iter().map(|point| (point.add_scalar(0.1), 0.3)));
            assert_eq!(pairs, (0..65).map(|i| (i, i)).collect::<Vec<_>>(), "{far}");
        }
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
            let grid = Grid::new(points.iter().copied(), 0.5);
            grid.near(centre, radius, |i, _| found.push(i));
            let second: Vec<_> = found.iter().map(|&i| (1, i as u32)).collect();
            prop_assert_eq!(grid.near_each([(centre, -1.0), (centre, radius)].into_iter()), second);
            found.sort_unstable();
            let near = |&i: &usize| (points[i] - centre).norm() <= radius;
            prop_assert_eq!(found, (0..points.len()).filter(near).collect::<Vec<_>>());
        }
    }
}
