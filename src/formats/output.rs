//! Writing a file. One that exists is left as it is until the new one is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{AtPath, FileError};

/// Where an output's bytes go. Dropping it without [`Self::finish`] leaves any older file unchanged.
pub(crate) struct Destination {
    file: File,
    /// The name that it is written under, and the file that it is to replace.
    replacement: Option<(TempPath, PathBuf)>,
}

impl Destination {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        // `/dev/stdout` may lead to a file, which the shell has opened and must go on holding.
        let is_stream = path.starts_with("/proc")
            || path.starts_with("/dev/fd")
            || path.parent() == Some("/dev".as_ref());
        let old = path.metadata().ok().filter(|old| old.is_file() && old.len() > 0 && !is_stream);
        let Some(old) = old else {
            return Ok(Self { file: File::create(path).at(path)?, replacement: None });
        };
        File::options().write(true).open(path).at(path)?;
        let target = path.canonicalize().at(path)?;
        let mut builder = tempfile::Builder::new();
        let builder = builder.prefix("people_tracker.").suffix(".part");
        let beside = builder.tempfile_in(target.parent().unwrap_or(&target));
        let (file, name) = beside.or_else(|_| builder.tempfile()).at(path)?.into_parts();
        // Not every file system has permissions.
        file.set_permissions(old.permissions()).unwrap_or_default();
        Ok(Self { file, replacement: Some((name, target)) })
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        let Some((name, target)) = self.replacement else { return Ok(()) };
        self.file.sync_all()?;
        // A file that is mounted by itself, or whose folder is read-only, can only be written over.
        name.persist(&target).or_else(|failure| fs::copy(&failure.path, &target).map(drop))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Destination {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Writes out what is buffered, and puts the file in its place.
pub(crate) fn finish(file: BufWriter<Destination>) -> io::Result<()> {
    file.into_inner()?.finish()
}

/// Writes a whole file.
pub(crate) fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), FileError> {
    let mut file = Destination::create(path)?;
    file.write_all(bytes.as_ref()).and_then(|()| file.finish()).at(path)
}

/// Writes what has been learnt, in one step, so that a crash leaves the old file or the new one. It
/// makes the folder too.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).at(path)?;
    let mut file = tempfile::NamedTempFile::new_in(folder).at(path)?;
    file.write_all(bytes).and_then(|()| file.as_file().sync_all()).at(path)?;
    file.persist(path).map(drop).at(path)
}

/// Makes a write past `ulimit -f` fail, as one to a full disk does. It would otherwise end the process.
#[cfg(feature = "cli")]
pub(crate) fn survive_size_limit() -> io::Result<()> {
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).map(drop)
}

/// A file being written, with its name in every error.
pub(crate) struct OutFile {
    path: PathBuf,
    file: BufWriter<Destination>,
}

impl OutFile {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        Ok(Self {
            path: path.into(),
            file: BufWriter::with_capacity(1 << 16, Destination::create(path)?),
        })
    }

    /// A CSV file that starts with these `columns`.
    pub(crate) fn with_header(path: &Path, columns: &str) -> Result<Self, FileError> {
        let mut file = Self::create(path)?;
        writeln!(file, "{columns}").map(|()| file)
    }

    pub(crate) fn write_all(&mut self, bytes: &[u8]) -> Result<(), FileError> {
        self.file.write_all(bytes).at(&self.path)
    }

    /// What `write!` and `writeln!` call.
    pub(crate) fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<(), FileError> {
        self.file.write_fmt(text).at(&self.path)
    }

    /// For a new file that grows while others read it.
    pub(crate) fn flush(&mut self) -> Result<(), FileError> {
        self.file.flush().at(&self.path)
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        finish(self.file).at(&self.path)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn an_old_file_stays_until_the_new_one_is_whole_and_keeps_its_link_and_mode() {
        let folder = tempfile::tempdir().unwrap();
        let [path, link] = ["tracks.csv", "latest"].map(|name| folder.path().join(name));
        write(&path, "old").unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&path, &link).unwrap();
        OutFile::with_header(&link, "abandoned").unwrap().flush().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        OutFile::with_header(&link, "new").unwrap().finish().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new\n");
        assert!(
            link.is_symlink() && path.metadata().unwrap().permissions().mode() & 0o777 == 0o640
        );
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
    }
}
