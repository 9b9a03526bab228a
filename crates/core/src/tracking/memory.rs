//! For how long the counts of a track remember.

/// How long a running sum remembers: so many seconds, or so many messages if that is longer.
struct Memory {
    seconds: f64,
    messages: f64,
}

const BRIEF: Memory = Memory { seconds: 0.35, messages: 1.0 };
const RECENT: Memory = Memory { seconds: 2.0, messages: 3.0 };
const LASTING: Memory = Memory { seconds: 12.0, messages: 15.0 };

impl Memory {
    /// How many messages it lasts, at this `period`.
    fn at(&self, period: f64) -> f32 {
        (self.seconds / period).max(self.messages) as f32
    }
}

/// The memories of one detector, in messages.
#[derive(Clone, Copy, Debug)]
pub(super) struct Memories {
    pub brief: f32,
    pub recent: f32,
    pub lasting: f32,
}

impl Memories {
    pub(super) fn at(period: f64) -> Self {
        Self { brief: BRIEF.at(period), recent: RECENT.at(period), lasting: LASTING.at(period) }
    }
}

/// The share of a sum that is kept over one message, which counts with this `exposure`.
#[inline]
pub(super) fn kept(memory: f32, exposure: f32) -> f32 {
    memory / (memory + exposure)
}
