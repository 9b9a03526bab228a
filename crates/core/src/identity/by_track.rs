//! A map that is looked up once for each track in each report.

use std::hash::Hash;
use std::ops::{Deref, DerefMut};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// Tracks seldom change their places in the tracker's list, so this remembers where each one's entry
/// was. Going through the tracks then goes through memory in order, and hashes nothing.
pub(crate) struct ByTrack<K, V> {
    entries: IndexMap<K, V, FxBuildHasher>,
    /// By the place of a track, the index of the entry that was last found for it.
    hints: Vec<usize>,
}

impl<K: Hash + Eq, V> ByTrack<K, V> {
    /// The index of the entry with this `key`, which is asked for by the track at `place`.
    #[inline]
    pub(crate) fn find(&mut self, place: usize, key: &K) -> Option<usize> {
        self.hinted(place, key).or_else(|| self.search(place, key))
    }

    /// The entry itself, without remembering where it is.
    #[inline]
    pub(crate) fn get_at(&self, place: usize, key: &K) -> Option<&V> {
        self.hinted(place, key).map(|index| &self.entries[index]).or_else(|| self.entries.get(key))
    }

    #[inline]
    fn hinted(&self, place: usize, key: &K) -> Option<usize> {
        let index = *self.hints.get(place)?;
        (self.entries.get_index(index)?.0 == key).then_some(index)
    }

    #[cold]
    fn search(&mut self, place: usize, key: &K) -> Option<usize> {
        let index = self.entries.get_index_of(key)?;
        self.hints.resize(self.hints.len().max(place + 1), 0);
        self.hints[place] = index;
        Some(index)
    }
}

impl<K, V> Default for ByTrack<K, V> {
    fn default() -> Self {
        Self { entries: IndexMap::default(), hints: Vec::new() }
    }
}

impl<K, V> Deref for ByTrack<K, V> {
    type Target = IndexMap<K, V, FxBuildHasher>;

    fn deref(&self) -> &Self::Target {
        &self.entries
    }
}

impl<K, V> DerefMut for ByTrack<K, V> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.entries
    }
}
