//! A uniform grid over points on the plane, for finding those near a place.

use super::Vec2;

/// Points sorted by cell, row after row, so that a query reads a few contiguous runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    corner: Vec2,
    cells_per_unit: f64,
    columns: usize,
    rows: usize,
    /// Where each cell's run begins in `points`, and then where the last one ends.
    starts: Vec<u32>,
    points: Vec<(Vec2, u32)>,
}

impl Grid {
    /// Indexes finite `points`. Cells are at least `cell` wide, and wider where the points are so
    /// spread out that there would be many more cells than points.
    pub(crate) fn new(points: impl ExactSizeIterator<Item = Vec2> + Clone, cell: f64) -> Self {
        let count = points.len();
        let Some(first) = points.clone().next() else { return Self::default() };
        let (low, high) =
            points.clone().fold((first, first), |(low, high), p| (low.inf(&p), high.sup(&p)));
        let size = high - low;
        let budget = 4.0 * count as f64;
        let cell = cell.max((size.x * size.y / budget).sqrt()).max(size.max() / budget);
        let mut grid = Self {
            corner: low,
            cells_per_unit: 1.0 / cell,
            columns: (size.x / cell) as usize + 1,
            rows: (size.y / cell) as usize + 1,
            starts: Vec::new(),
            points: vec![(first, 0); count],
        };
        let cells: Vec<usize> = points
            .clone()
            .map(|point| grid.cell(point))
            .map(|(column, row)| row * grid.columns + column)
            .collect();
        grid.starts = vec![0; grid.columns * grid.rows + 2];
        for &cell in &cells {
            grid.starts[cell + 2] += 1;
        }
        for cell in 2..grid.starts.len() {
            grid.starts[cell] += grid.starts[cell - 1];
        }
        for (index, (point, cell)) in points.zip(cells).enumerate() {
            let slot = &mut grid.starts[cell + 1];
            grid.points[*slot as usize] = (point, index as u32);
            *slot += 1;
        }
        grid
    }

    fn cell(&self, point: Vec2) -> (usize, usize) {
        let scaled = (point - self.corner) * self.cells_per_unit;
        (
            (scaled.x as u32 as usize).min(self.columns - 1),
            (scaled.y as u32 as usize).min(self.rows - 1),
        )
    }

    /// Calls `visit` with the index and position of each point within `radius` of `centre`.
    #[inline]
    pub(crate) fn near(&self, centre: Vec2, radius: f64, mut visit: impl FnMut(usize, Vec2)) {
        if self.points.is_empty() || radius < 0.0 {
            return;
        }
        let (left, bottom) = self.cell(centre.add_scalar(-radius));
        let (right, top) = self.cell(centre.add_scalar(radius));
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn finds_what_a_full_search_finds(
            points in prop::collection::vec((-20.0..20.0, -3.0..3.0), 0..60),
            (x, y, radius) in (-30.0..30.0, -5.0..5.0, 0.0..8.0),
        ) {
            let points: Vec<Vec2> = points.into_iter().map(|(x, y)| Vec2::new(x, y)).collect();
            let centre = Vec2::new(x, y);
            let mut found = Vec::new();
            Grid::new(points.iter().copied(), 0.5).near(centre, radius, |i, _| found.push(i));
            found.sort_unstable();
            let near = |&i: &usize| (points[i] - centre).norm() <= radius;
            prop_assert_eq!(found, (0..points.len()).filter(near).collect::<Vec<_>>());
        }
    }
}
