//! The node's clock: the system's, or the last time heard on `/clock`.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::SystemTime;

use crate::geometry::Stamp;

/// Stands for a simulated time that has not been heard yet.
const UNKNOWN: i64 = i64::MIN;

pub(crate) fn wall_time() -> Stamp {
    Stamp(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as i64))
}

/// Copies share one time, so that other threads can read it.
#[derive(Clone)]
pub(crate) struct Clock {
    simulated: Option<Arc<AtomicI64>>,
}

impl Clock {
    pub(crate) fn new(is_simulated: bool) -> Self {
        Self { simulated: is_simulated.then(|| Arc::new(UNKNOWN.into())) }
    }

    pub(crate) fn is_simulated(&self) -> bool {
        self.simulated.is_some()
    }

    /// `None` until a simulation's clock has been heard.
    pub(crate) fn now(&self) -> Option<Stamp> {
        let Some(simulated) = &self.simulated else { return Some(wall_time()) };
        Some(simulated.load(Ordering::Relaxed)).filter(|&time| time != UNKNOWN).map(Stamp)
    }

    pub(crate) fn hear(&self, time: Stamp) {
        if let Some(simulated) = &self.simulated {
            simulated.store(time.0, Ordering::Relaxed);
        }
    }
}
