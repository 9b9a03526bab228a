//! `eval`: scores tracks against the truth.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Failure;
use crate::eval::{BoxScores, Scores, score, score_boxes};
use crate::formats::mot_tracks::{read_results, read_truth};
use crate::formats::{AtPath, FileError, mot};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  people_tracker eval scene/truth.csv tracks.csv --json\n  \
                        people_tracker eval MOT17/train results")]
pub(crate) struct Arguments {
    /// Where people really were: a CSV file with the columns time,id,x,y, or a folder of
    /// MOTChallenge sequences
    truth: PathBuf,
    /// What a tracker said: a CSV file with the same columns, or a folder with SEQUENCE.txt for each
    tracks: PathBuf,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

/// One figure a line, with what it means.
pub(crate) fn table(scores: &Scores) -> String {
    let Scores { hota, mota, idf1, idsw, fp, misses, rmse, det_a, ass_a, gt } = scores;
    let rmse = rmse.map_or("-".into(), |rmse| format!("{rmse:.4}"));
    format!(
        "HOTA {hota:8.2} %  detection and association together\n\
         DetA {det_a:8.2} %  detection\n\
         AssA {ass_a:8.2} %  association\n\
         MOTA {mota:8.2} %  100 less the false, the missed and the switches\n\
         IDF1 {idf1:8.2} %  positions under the right id\n\
         IDSW {idsw:8}    changes of id\n\
         FP   {fp:8}    false positions\n\
         FN   {misses:8}    missed positions\n\
         GT   {gt:8}    true positions\n\
         RMSE {rmse:>8} m  error of the matched positions"
    )
}

/// What most often explains tracks that hardly ever meet the truth.
pub(crate) const MISMATCH: &str = "Few tracks are near anyone in the truth. Check that it is in target_frame, and on the same clock.";

/// Scores the sequences in `data`: all together as JSON, or a table with a row for each as well.
fn score_sequences(data: &Path, results: &Path, json: bool) -> Result<String, Failure> {
    let sequences = mot::sequences(data)?;
    let mut files = Vec::new();
    for mot::Sequence { name, folder, length, .. } in &sequences {
        let truth = read_truth(&folder.join("gt/gt.txt"), *length)?;
        files.push((truth, read_results(&results.join(format!("{name}.txt")), *length)?));
    }
    let combined = score_boxes(&files).at(results)?.ok_or("the truth holds nobody").at(data)?;
    if json {
        return Ok(serde_json::to_string(&combined)?);
    }
    let width = sequences.iter().map(|sequence| sequence.name.len()).fold(8, usize::max);
    let row = |name: &str, BoxScores { hota, det_a, ass_a, mota, idf1, idsw, fp, misses }| {
        let shares = [hota, det_a, ass_a, mota, idf1].map(|share| format!(" {share:7.2}")).concat();
        format!("\n{name:width$}{shares} {idsw:7} {fp:7} {misses:7}")
    };
    let names = ["HOTA", "DetA", "AssA", "MOTA", "IDF1", "IDSW", "FP", "FN"];
    let mut text = format!("{:width$}{}", "", names.map(|name| format!(" {name:>7}")).concat());
    for (mot::Sequence { name, .. }, pair) in sequences.iter().zip(files.chunks(1)) {
        text += &match score_boxes(pair).at(results)? {
            Some(scores) => row(name, scores),
            None => format!("\n{name:width$} its truth holds nobody"),
        };
    }
    Ok(text + &row("combined", combined))
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    if arguments.truth.is_dir() {
        let text = score_sequences(&arguments.truth, &arguments.tracks, arguments.json)?;
        return Ok(writeln!(std::io::stdout(), "{text}")?);
    }
    let truth = crate::eval::read_instants(&arguments.truth)?;
    let tracks = crate::eval::read_instants(&arguments.tracks)?;
    let scores = score(&truth, &tracks)
        .ok_or_else(|| FileError::new(&arguments.truth, "the truth holds nobody"))?;
    if scores.is_mismatched() {
        tracing::warn!("{MISMATCH}");
    }
    let text = if arguments.json { serde_json::to_string(&scores)? } else { table(&scores) };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
