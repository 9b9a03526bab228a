//! Files that keep what has been learnt from one run to the next.
//!
//! All of it can be learnt again, so nothing that is wrong with such a file keeps the tracker from
//! starting. But no file is written over unless it has been understood.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use super::output::Part;
use super::place::{Place, folder_of, resolve};
use super::{AtPath, FileError, file};

/// How long another process's save is waited for. The tracker stands still meanwhile.
const LOCK_PATIENCE: Duration = Duration::from_millis(300);
const LOCK_PERIOD: Duration = Duration::from_millis(2);
/// How the binary files begin that lie beside a robot's learnt ones: our own, SQLite, the bags of
/// ROS 2 and ROS 1, and the pictures of maps.
const SIGNATURES: [&[u8]; 6] =
    [b"people_tracker ", b"SQLite format", b"\x89MCAP", b"#ROSBAG", b"\x89PNG", b"P5\n"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Access {
    /// The file is never changed, moved or made.
    #[default]
    Read,
    ReadWrite,
}

/// Why a file's content cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error("it is in format {0}, from a newer release")]
    Newer(u64),
    #[error("it is another kind of file")]
    Unrelated,
}

impl Unusable {
    /// For bytes that do not begin as they should. Lines of text and the known formats are someone's
    /// file; anything else is what a power cut or a failing disk leaves.
    pub(super) fn of_unknown(bytes: &[u8]) -> Self {
        let is_text = |text: &str| !text.contains('\0') && text.trim().contains(['\n', ':']);
        if str::from_utf8(bytes).is_ok_and(is_text)
            || SIGNATURES.iter().any(|signature| bytes.starts_with(signature))
        {
            return Self::Unrelated;
        }
        Self::Damaged("its start is not recognised".into())
    }
}

/// The content of one kind of file.
pub(crate) trait Learnt: Sized {
    const MAX_BYTES: u64;

    fn parse(bytes: &[u8]) -> Result<Self, Unusable>;

    fn to_bytes(&self) -> io::Result<Vec<u8>>;
}

/// `None` if the file is not there yet, or is empty.
fn read<T: Learnt>(path: &Path) -> Result<Result<Option<T>, Unusable>, FileError> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Ok(None)),
        Ok(about) if !about.is_file() || about.len() > T::MAX_BYTES => {
            return Ok(Err(Unusable::Unrelated));
        }
        _ => {}
    }
    let bytes = file::read(path, T::MAX_BYTES)?;
    Ok((!bytes.trim_ascii().is_empty()).then(|| T::parse(&bytes)).transpose())
}

/// Keeps other processes from saving to `target` until the result is dropped. The lock is on the file
/// itself, which is all that two containers may share, or on its folder while there is no file.
fn lock(target: &Path) -> io::Result<File> {
    let start = Instant::now();
    while start.elapsed() < LOCK_PATIENCE {
        let place = Place::of(target);
        let held = File::open(if target.is_file() { target } else { folder_of(target) })?;
        // Any other failure is of a file system that has no locks.
        if flock(&held, FlockOperation::NonBlockingLockExclusive) == Err(Errno::WOULDBLOCK) {
            std::thread::sleep(LOCK_PERIOD);
        } else if Place::of(target) == place {
            return Ok(held);
        }
    }
    Err(io::Error::other("another process keeps it locked"))
}

/// Moves a file to the first of `NAME.damaged`, `NAME.damaged.2` and so on that is free.
fn set_aside(target: &Path) -> io::Result<PathBuf> {
    let mut aside = PathBuf::from(format!("{}.damaged", target.display()));
    let mut number = 1;
    while aside.symlink_metadata().is_ok() {
        number += 1;
        aside = format!("{}.damaged.{number}", target.display()).into();
    }
    // A file that is mounted by itself cannot be renamed, only emptied.
    if fs::rename(target, &aside).is_err() {
        let damaged = File::options().write(true).open(target)?;
        fs::copy(target, &aside)?;
        damaged.set_len(0)?;
    }
    Ok(aside)
}

/// What the file holds, if anything. An error is only a warning, and says what became of the file.
pub(crate) fn load<T: Learnt>(path: &Path, access: Access) -> Result<Option<T>, FileError> {
    let target = resolve(path);
    let lock = (access == Access::ReadWrite).then(|| lock(&target));
    let unusable = match read(path)? {
        Ok(content) => return Ok(content),
        Err(unusable) => unusable,
    };
    let fate = match (&unusable, &lock) {
        (Unusable::Damaged(_), Some(Ok(_))) => match set_aside(&target) {
            Ok(aside) => format!("it is now {}", aside.display()),
            Err(error) => format!("it cannot be set aside: {error}"),
        },
        _ => "it is left as it is".into(),
    };
    Err(FileError::new(path, format!("{unusable}; {fate}")))
}

/// Replaces the file's content by what `change` makes of it. It makes the folder too.
pub(crate) fn save<T: Learnt>(
    path: &Path,
    change: impl FnOnce(Option<T>) -> T,
) -> Result<(), FileError> {
    let target = resolve(path);
    fs::create_dir_all(folder_of(&target)).at(path)?;
    let mut _lock = lock(&target).at(path)?;
    let old = loop {
        match read(path)? {
            Ok(content) => break content,
            Err(damage @ Unusable::Damaged(_)) => {
                let aside = set_aside(&target).at(path)?;
                tracing::warn!("{}: {damage}; it is now {}", path.display(), aside.display());
                drop(_lock);
                _lock = lock(&target).at(path)?;
            }
            Err(other) => return Err(FileError::new(path, format!("{other}; name another file"))),
        }
    };
    let bytes = change(old).to_bytes().at(path)?;
    let (mut file, part) = Part::create(path).at(path)?;
    file.write_all(&bytes).and_then(|()| file.sync_all()).and_then(|()| part.commit()).at(path)
}
