//! Accuracy with the default settings. `bench/tracker/run accuracy` prints the full figures.

use super::*;
use crate::config::Config;
use crate::eval::{Instants, score};
use crate::pipeline::{Pipeline, Report};

/// Each recording, and the HOTA of the best of the other trackers on it.
const RECORDINGS: [(&str, f64); 5] =
    [("eth", 60.8), ("hotel", 53.1), ("zara1", 63.4), ("students3", 41.0), ("pets_a", 76.7)];
/// One early choice can move a recording's score by a point, so this is a little below the mean.
const MEAN_HOTA: f64 = 69.0;

#[test]
fn accuracy_on_the_recordings_has_not_fallen() {
    let Some(folder) = crate::testing::data("ground") else { return };
    let mut sum = 0.0;
    for (name, best_peer) in RECORDINGS {
        let file = |file: &str| folder.join(name).join(file);
        let mut tracks = Instants::default();
        let mut sink = |report: &Report, _: &mut Pipeline| {
            tracks.push_report(report);
            Ok(())
        };
        let config = Config::load(&file("detectors.yaml")).unwrap();
        play(&file("detections.csv"), &mut Session::new(&config, &mut sink).unwrap()).unwrap();
        let hota = score(&Instants::read(&file("truth.csv")).unwrap(), &tracks).unwrap().hota;
        assert!(hota >= best_peer - 1.0, "{name}: HOTA {hota}");
        sum += hota;
    }
    let mean = sum / RECORDINGS.len() as f64;
    assert!(mean >= MEAN_HOTA, "mean HOTA {mean}");
}
