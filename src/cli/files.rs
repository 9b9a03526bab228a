//! Refusing a call in which an output would take the place of an input, or of another output.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::config::Config;
use crate::formats::bag::Bag;
use crate::formats::{FileError, Place};
use crate::settings::{Domain, Value};

/// A file together with those that belong to it: the parts of a bag, or the journal of a store.
fn with_companions(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    if Bag::is_at(path) {
        files.extend(Bag::files_at(path));
        files.extend(["-wal", "-shm"].map(|ending| format!("{}{ending}", path.display()).into()));
    }
    files
}

pub(super) fn refuse_clashes(
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), FileError> {
    let inputs = inputs.into_iter().flat_map(|input| with_companions(input.as_ref()));
    let inputs: HashSet<Place> = inputs.map(|input| Place::of(&input)).collect();
    let mut taken = HashSet::new();
    for output in outputs {
        let output = output.as_ref();
        // A terminal, a pipe or /dev/null can take any number of outputs.
        if output.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir()) {
            continue;
        }
        let place = Place::of(output);
        if inputs.contains(&place) {
            return Err(FileError::new(output, "is an input too, and would be overwritten"));
        }
        if !taken.insert(place) {
            return Err(FileError::new(output, "it is named for two outputs"));
        }
    }
    Ok(())
}

pub(super) fn refuse_overwriting(output: &Path, inputs: &[&Path]) -> Result<(), FileError> {
    refuse_clashes([output], inputs)
}

/// The same for a command that replays with `config`, whose own files are inputs too. Only `db` may
/// be the configuration's store.
pub(super) fn refuse_replay_clashes(
    outputs: &[&Path],
    db: Option<&Path>,
    inputs: &[&Path],
    config: &Config,
) -> Result<(), FileError> {
    let mut inputs = inputs.to_vec();
    for (key, value) in &config.in_force {
        if let Value::Text(text) = value
            && key != "store"
            && config.declarations.get(key).is_some_and(|declared| declared.domain == Domain::Path)
        {
            inputs.push(Path::new(text));
        }
    }
    refuse_clashes(outputs.iter().copied().chain(db), &inputs)?;
    refuse_clashes(outputs, db.into_iter().chain(config.store.as_deref()))
}
