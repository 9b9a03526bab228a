//! The running mean in which evidence gathers.

/// A mean over time that forgets, once it has gathered more seconds than its memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mean {
    pub value: f64,
    pub seconds: f64,
    memory: f64,
}

impl Mean {
    pub(super) fn over(memory: f64) -> Self {
        Self { value: 0.0, seconds: 0.0, memory }
    }

    /// Returns the share that the new value has in it.
    pub(super) fn add(&mut self, value: f64, seconds: f64) -> f64 {
        self.seconds = (self.seconds + seconds).min(self.memory.max(seconds));
        let share = seconds / self.seconds.max(f64::MIN_POSITIVE);
        self.value += (value - self.value) * share;
        share
    }
}
