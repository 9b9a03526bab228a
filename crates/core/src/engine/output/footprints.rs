//! Where a person has been, in a form that a report can hold without a copy.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::geometry::Vec2;

/// Points, the oldest first. All clones share one list, which is only ever added to, and each knows
/// how much of it is its own.
#[derive(Clone, Debug, Default)]
pub struct Footprints {
    shared: Option<Arc<Mutex<Vec<Vec2>>>>,
    count: usize,
}

impl Footprints {
    fn list(&self) -> Option<MutexGuard<'_, Vec<Vec2>>> {
        Some(self.shared.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The last `count` points, or all that there are.
    pub fn latest(&self, count: usize) -> Vec<Vec2> {
        let own = self.count.saturating_sub(count)..self.count;
        self.list().map_or_else(Vec::new, |list| list[own].to_vec())
    }

    pub(super) fn all(&self) -> Vec<Vec2> {
        self.latest(self.count)
    }

    /// Only the longest of the clones may do this.
    pub(super) fn push(&mut self, point: Vec2) {
        self.shared.get_or_insert_default();
        self.list().into_iter().for_each(|mut list| list.push(point));
        self.count += 1;
    }
}

impl FromIterator<Vec2> for Footprints {
    fn from_iter<Points: IntoIterator<Item = Vec2>>(points: Points) -> Self {
        let list: Vec<Vec2> = points.into_iter().collect();
        Self { count: list.len(), shared: Some(Arc::new(Mutex::new(list))) }
    }
}

impl PartialEq for Footprints {
    fn eq(&self, other: &Self) -> bool {
        self.all() == other.all()
    }
}
