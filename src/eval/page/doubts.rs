//! Signs that a whole run is broken, which no single message shows.

use super::track::Track;
use super::track_set::TrackSet;
use crate::engine::Status;
use crate::eval::{Instants, Scores};

/// Rates are judged only on at least this many events.
const MANY: usize = 20;
/// For each second that a person is tracked: the tracks that may begin beside another, and the id
/// switches. Sound runs in dense crowds come to about half of each.
const MAX_CROWDED_BIRTHS: f64 = 0.12;
const MAX_SWITCHES: f64 = 0.25;
/// The least DetA of a sound run, in per cent.
const MIN_DETECTION: f64 = 25.0;
/// The share of the true positions that may lie outside the recording.
const MAX_OUTSIDE: f64 = 0.2;
/// Beyond this share, the two hardly overlap at all.
const ALL_OUTSIDE: f64 = 0.95;
/// The shifts of the truth's clock that are tried: the steps to either side, and those in a second.
const SHIFT_STEPS: i32 = 100;
const STEPS_PER_SECOND: f64 = 10.0;
/// The most instants that they are tried on, and the most people of each.
const SAMPLED_INSTANTS: usize = 200;
const SAMPLED_PEOPLE: usize = 10;
/// A shift's fit is the mean of max(0, 1 − metres to the nearest track). It is believed if it is
/// over `MIN_FIT`, and over `MIN_GAIN` times the fit without a shift.
const MIN_FIT: f64 = 0.4;
const MIN_GAIN: f64 = 1.3;

const BREAKING_UP: &str =
    "check for noise that is set too low, a narrow gate or short timeouts, or run tune";

/// Detectors that gave nothing to track.
pub(super) fn of_detector(status: &Status) -> Option<String> {
    let lack = match (status.counter("messages"), status.counter("detections")) {
        (0, _) => "the recording has no message from it",
        (_, 0) => "none of its messages gave a detection",
        _ => return None,
    };
    Some(format!("{}: {lack}", status.name))
}

/// How many tracks begin within a metre of where an older one is, or was in the last second.
/// Those of the first second do not count, since a crowd that is already there begins together.
fn crowded_births(set: &TrackSet) -> usize {
    let mut tracks: Vec<&Track> = set.tracks.values().collect();
    tracks.sort_by(|a, b| a.first().time.total_cmp(&b.first().time));
    let opening = tracks.first().map_or(0.0, |first| first.first().time);
    let mut older: Vec<&Track> = Vec::new();
    let mut count = 0;
    for track in tracks {
        let start = track.first();
        older.retain(|old| old.last().time >= start.time - 1.0);
        let is_near =
            |old: &&Track| (old.latest(start.time).position - start.position).norm() < 1.0;
        if start.time > opening + 1.0 && older.iter().any(is_near) {
            count += 1;
        }
        older.push(track);
    }
    count
}

/// No tracks, or far too many.
pub(super) fn of_tracks(set: &TrackSet) -> Option<String> {
    let count = set.tracks.len();
    let seconds: f64 = set.tracks.values().map(Track::shown_for).sum();
    if count == 0 {
        return Some(match set.held_back.len() {
            0 => "tracks: nobody was tracked in the whole recording".into(),
            held => format!("tracks: nobody was tracked, and all {held} candidates were held back"),
        });
    }
    let is_often = |events: usize, most: f64| events >= MANY && events as f64 > most;
    let births = crowded_births(set);
    // An id can switch only while its track is on someone.
    let (switches, matched_seconds) = set.scores.as_ref().map_or((0, 0.0), |scores| {
        let found = (scores.gt - scores.misses) as f64;
        (scores.idsw, seconds * found / (found + scores.fp as f64))
    });
    let sign = if is_often(births, MAX_CROWDED_BIRTHS * seconds) {
        format!("{births} of the {count} began within 1 m of another")
    } else if is_often(switches, MAX_SWITCHES * matched_seconds) {
        format!("a person's id switches every {:.1} s", matched_seconds / switches as f64)
    } else {
        return None;
    };
    Some(format!("tracks: people break up into many tracks, as {sign}; {BREAKING_UP}"))
}

/// The seconds that, added to the truth's times, bring far more of it near a track. The tracks
/// begin `lead` seconds after the truth does.
fn better_shift(truth: &Instants, tracks: &Instants, lead: f64) -> Option<f64> {
    let instants: Vec<_> = truth.iter().filter(|(_, people)| !people.is_empty()).collect();
    let sample = instants.iter().step_by(instants.len().div_ceil(SAMPLED_INSTANTS).max(1));
    let sample: Vec<_> = sample
        .flat_map(|(time, people)| {
            people.iter().take(SAMPLED_PEOPLE).map(move |(_, place)| (*time, *place))
        })
        .collect();
    let fit = |shift: f64| -> f64 {
        let closeness = sample.iter().map(|(time, place)| {
            let distances =
                tracks.shown_at(time + shift).iter().map(|(_, track)| (track - place).norm());
            1.0 - distances.fold(1.0, f64::min)
        });
        closeness.sum::<f64>() / sample.len() as f64
    };
    let around = |middle: f64| {
        (-SHIFT_STEPS..=SHIFT_STEPS).map(move |step| middle + f64::from(step) / STEPS_PER_SECOND)
    };
    let fits = around(0.0).chain(around(lead)).map(|shift| (fit(shift), shift));
    let (best, shift) = fits.max_by(|(a, _), (b, _)| a.total_cmp(b))?;
    (best > MIN_FIT && best > MIN_GAIN * fit(0.0)).then_some(shift)
}

fn of_scores(scores: &Scores) -> Option<String> {
    let Scores { det_a, misses, gt, fp, .. } = *scores;
    let found = gt - misses;
    let shown = found + fp;
    let sentence = if scores.is_mismatched() {
        "few tracks are near anyone in it; check that it is of this recording, in target_frame, \
         in metres and on the same clock"
            .into()
    } else if det_a >= MIN_DETECTION {
        return None;
    } else if misses > fp {
        format!(
            "only {} % of its positions have a track; check that the detectors see where it has \
             people, and the settings that start and end tracks",
            100 * found / gt
        )
    } else {
        format!(
            "{} % of the tracks' positions are on nobody; check that it lists everyone, and the \
             detectors' noise and transforms",
            100 * fp / shown
        )
    };
    Some(sentence)
}

/// Truth that does not fit the tracks. The recording runs from `start` to `end` on its own clock.
pub(super) fn of_truth(set: &TrackSet, truth: &Instants, start: f64, end: f64) -> Option<String> {
    let (scores, tracks) = set.scores.as_ref().zip(set.instants.as_ref())?;
    let (from, _) = truth.iter().next()?;
    let (to, _) = truth.iter().next_back()?;
    let outside = truth.iter().filter(|(time, _)| !(start - 1.0..=end + 1.0).contains(time));
    let outside = outside.map(|(_, people)| people.len()).sum::<usize>() as f64 / scores.gt as f64;
    let spans = format!(
        "it runs from {from:.1} to {to:.1} s and the recording from {start:.1} to {end:.1} s"
    );
    let lead = tracks.iter().next().map_or(0.0, |(first, _)| first - from);
    let sentence = if let Some(shift) = better_shift(truth, tracks, lead) {
        format!(
            "it seems to be on another clock, so the scores mean little; it fits the tracks with \
             {shift:+.1} s added to its times"
        )
    } else if outside > ALL_OUTSIDE {
        format!("{spans}, so the scores mean nothing; put them on the same clock, in seconds")
    } else if outside > MAX_OUTSIDE {
        format!("{spans}, so {:.0} % of it counts as missed; cut it to fit", 100.0 * outside)
    } else {
        of_scores(scores)?
    };
    Some(format!("truth: {sentence}"))
}
