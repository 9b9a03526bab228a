//! Disjoint sets of the numbers from 0.

/// Each member's parent. A root, which names its set, is its own.
pub struct Sets(Vec<u32>);

impl Sets {
    /// Every member alone.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    #[inline]
    pub fn root(&mut self, member: usize) -> usize {
        let mut at = member;
        while !self.is_root(at) {
            self.0[at] = self.0[self.0[at] as usize];
            at = self.0[at] as usize;
        }
        at
    }

    #[inline]
    pub fn is_root(&self, member: usize) -> bool {
        self.0[member] as usize == member
    }

    /// Makes one set of two. It goes on under the root of `keep`.
    #[inline]
    pub fn join(&mut self, keep: usize, other: usize) {
        let keep = self.root(keep);
        let other = self.root(other);
        self.0[other] = keep as u32;
    }
}
