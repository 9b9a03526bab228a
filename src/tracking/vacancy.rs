//! A LiDAR's beams can show that a place is empty, which a mere miss never does.

use super::detection::DetectionSet;
use super::track::Track;

/// A missed track within this many metres of a vacated place is the one that was there.
const SAME_PLACE: f64 = 0.4;
/// Too low to be published, and high enough for the next detection to restore.
const DOUBTFUL: f64 = 0.3;

/// Stops publishing the missed tracks whose places the detector sees through.
pub(crate) fn doubt_vacated(tracks: &mut [Track], batch: &DetectionSet) {
    for place in &batch.vacated {
        for track in tracks.iter_mut().filter(|track| track.life.last_seen < batch.stamp) {
            if (track.position() - place).norm() < SAME_PLACE {
                track.existence = track.existence.min(DOUBTFUL);
            }
        }
    }
}
