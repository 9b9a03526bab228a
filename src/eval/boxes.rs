//! The MOTChallenge procedure: which boxes count, and their figures. The distance of two boxes is
//! 1 − IoU.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::estimation::assignment::{Pair, best_assignment};
use crate::formats::mot_tracks::{Labelled, Role, TrackFile};
use crate::scoring::{Aligned, Scores};

/// A reported box that overlaps a distractor by this much is neither right nor wrong.
const DISTRACTOR_IOU: f64 = 0.5 - f64::EPSILON;
/// The most pairs of overlapping boxes that are held, over all sequences.
const MAX_PAIRS: usize = 50_000_000;

/// Percentages to three decimals, and counts.
#[derive(Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) struct BoxScores {
    pub hota: f64,
    pub mota: f64,
    pub idf1: f64,
    #[serde(rename = "DetA")]
    pub det_a: f64,
    #[serde(rename = "AssA")]
    pub ass_a: f64,
    pub idsw: usize,
    pub fp: usize,
    #[serde(rename = "FN")]
    pub misses: usize,
}

/// Scores sequences, each given as its truth and its results, as one. There are no scores if the
/// truth holds nobody.
pub(crate) fn score_boxes(
    sequences: &[(TrackFile, TrackFile)],
) -> Result<Option<BoxScores>, String> {
    let mut aligned = Aligned::default();
    let mut held = 0;
    for (sequence, (truth, results)) in (0u64..).zip(sequences) {
        let ids = |boxes: &[Labelled]| -> Vec<u64> {
            boxes.iter().map(|one| sequence << 32 | u64::from(one.number)).collect()
        };
        for frame in truth.keys().chain(results.keys()).collect::<BTreeSet<_>>() {
            let [real, shown] =
                [truth, results].map(|file| file.get(frame).cloned().unwrap_or_default());
            let (real, shown) = counted(real, shown);
            let pairs = overlaps(&real, &shown);
            held += pairs.len();
            if held > MAX_PAIRS {
                return Err(format!("more than {MAX_PAIRS} pairs of boxes overlap"));
            }
            let distances = pairs.iter().map(|pair| (pair.row, pair.column, 1.0 - pair.weight));
            aligned.push(f64::from(*frame), &ids(&real), &ids(&shown), distances);
        }
    }
    Ok(aligned.scores(3).map(|(scores, _)| {
        let Scores { hota, mota, idf1, det_a, ass_a, idsw, fp, misses, .. } = scores;
        BoxScores { hota, mota, idf1, det_a, ass_a, idsw, fp, misses }
    }))
}

/// The pairs that overlap, weighted by their intersection over union.
fn overlaps(real: &[Labelled], shown: &[Labelled]) -> Vec<Pair> {
    let pairs = real.iter().enumerate().flat_map(|(row, a)| {
        let pair = move |(column, b): (usize, &Labelled)| Pair {
            row,
            column,
            weight: a.rect.iou(&b.rect),
        };
        shown.iter().enumerate().map(pair)
    });
    pairs.filter(|pair| pair.weight > 0.0).collect()
}

/// One frame's pedestrians, and its reported boxes without those that show a distractor.
fn counted(mut real: Vec<Labelled>, shown: Vec<Labelled>) -> (Vec<Labelled>, Vec<Labelled>) {
    let mut pairs = overlaps(&real, &shown);
    pairs.retain(|pair| pair.weight >= DISTRACTOR_IOU);
    let chosen = best_assignment(real.len(), shown.len(), &pairs);
    let mut shown: Vec<_> = shown.into_iter().map(Some).collect();
    for (one, column) in real.iter().zip(chosen) {
        if let (Role::Distractor, Some(column)) = (one.role, column) {
            shown[column] = None;
        }
    }
    real.retain(|one| one.role == Role::Counted);
    (real, shown.into_iter().flatten().collect())
}
