//! `eval`: scores tracks against the truth.

use std::io::Write;
use std::path::PathBuf;

use super::Failure;
use crate::eval::{Instants, Scores, score};
use crate::formats::FileError;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  people_tracker eval scene/truth.csv tracks.csv --json")]
pub(crate) struct Arguments {
    /// Where people really were: a CSV file with the columns time,id,x,y
    truth: PathBuf,
    /// What a tracker said, with the same columns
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

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let (truth, tracks) = (Instants::read(&arguments.truth)?, Instants::read(&arguments.tracks)?);
    let scores = score(&truth, &tracks)
        .ok_or_else(|| FileError::new(&arguments.truth, "the truth holds nobody"))?;
    if scores.is_mismatched() {
        tracing::warn!("{MISMATCH}");
    }
    let text = if arguments.json { serde_json::to_string(&scores)? } else { table(&scores) };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
