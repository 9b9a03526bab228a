//! A sparse grid of square cells, of bounded size.

use rustc_hash::FxHashMap;

use crate::geometry::Vec2;

/// No cell is added to a grid that has this many, until some have been forgotten.
const MAX_CELLS: usize = 16_384;

pub(crate) type Key = (i32, i32);

/// The cell of this width that holds `position`.
#[inline]
pub(crate) fn key(position: Vec2, width: f64) -> Key {
    // Shifted to be positive, where a cast rounds down and is much quicker than `floor`.
    let index = |coordinate: f64| (coordinate * (1.0 / width) + 1e9) as i32;
    (index(position.x), index(position.y))
}

/// A cell and the eight around it, each with a share that falls off with distance. They add up to 1.
pub(crate) fn around((x, y): Key) -> impl Iterator<Item = (Key, f64)> {
    let steps = (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| (dx, dy)));
    steps.map(move |(dx, dy)| {
        ((x.saturating_add(dx), y.saturating_add(dy)), 0.25 * 0.5f64.powi(dx * dx + dy * dy))
    })
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Cells<T>(FxHashMap<Key, T>);

impl<T: Default> Cells<T> {
    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<&T> {
        self.0.get(&key)
    }

    #[inline]
    pub(crate) fn change(&mut self, key: Key, change: impl FnOnce(&mut T)) {
        if self.0.len() < MAX_CELLS {
            change(self.0.entry(key).or_default());
        } else if let Some(cell) = self.0.get_mut(&key) {
            change(cell);
        }
    }

    /// Keeps the cells for which `fade` is true. A grid that is full even then starts afresh.
    pub(crate) fn fade(&mut self, mut fade: impl FnMut(&mut T) -> bool) {
        self.0.retain(|_, cell| fade(cell));
        if self.0.len() >= MAX_CELLS {
            self.0.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_stays_bounded_on_an_endless_road_and_goes_on_learning() {
        let mut cells = Cells::<u32>::default();
        for metre in 0..100_000 {
            cells.change((metre, 0), |count| *count += 1);
            assert!(cells.0.len() <= MAX_CELLS);
        }
        cells.fade(|_| true);
        cells.change((100_000, 0), |count| *count += 1);
        assert_eq!(cells.get((100_000, 0)), Some(&1));
    }
}
