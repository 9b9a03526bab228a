//! Writing a file. It takes its name only once it is whole, and until then an older one stays.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::place::{folder_of, is_stream, resolve};
use super::{AtPath, FileError};

const PART_PREFIX: &str = "people_tracker.";
const PART_SUFFIX: &str = ".part";

/// Whether this is what a command that was killed had written so far.
pub fn is_unfinished(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(PART_PREFIX) && name.ends_with(PART_SUFFIX)
}

/// A file under a temporary name. Dropping it without [`Self::commit`] deletes it.
pub struct Part {
    pub name: TempPath,
    target: PathBuf,
    /// False if the old file must be written over: its folder is read-only, or it is someone else's.
    can_rename: bool,
}

/// Gives `file` the owner and the mode of `old`. Returns whether the owner could be kept.
fn inherit(file: &File, old: &Metadata) -> io::Result<bool> {
    // Not every file system has owners and modes, so only the outcome counts.
    fchown(file, Some(old.uid()), Some(old.gid())).unwrap_or_default();
    file.set_permissions(old.permissions()).unwrap_or_default();
    let new = file.metadata()?;
    Ok(new.uid() == old.uid() && new.gid() == old.gid())
}

impl Part {
    /// Starts the file that is to be at `path`, or where a link of that name leads.
    pub fn create(path: &Path) -> io::Result<(File, Self)> {
        if is_stream(path) {
            return Err(io::Error::other("it must be a plain file"));
        }
        let target = resolve(path);
        let old = match File::options().write(true).open(&target) {
            Ok(old) => Some(old.metadata()?),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let mut builder = tempfile::Builder::new();
        builder.prefix(PART_PREFIX).suffix(PART_SUFFIX);
        if old.is_none() {
            builder.permissions(Permissions::from_mode(0o666));
        }
        let read_only = [ErrorKind::PermissionDenied, ErrorKind::ReadOnlyFilesystem];
        let (part, can_rename) = match (builder.tempfile_in(folder_of(&target)), old) {
            (Ok(part), None) => (part, true),
            (Ok(part), Some(old)) => {
                let has_owner = inherit(part.as_file(), &old)?;
                (part, has_owner)
            }
            (Err(error), Some(_)) if read_only.contains(&error.kind()) => {
                (builder.tempfile()?, false)
            }
            // The error's own text would name the temporary file.
            (Err(error), _) => return Err(error.kind().into()),
        };
        let (file, name) = part.into_parts();
        Ok((file, Self { name, target, can_rename }))
    }

    pub fn commit(self) -> io::Result<()> {
        let name = match self.can_rename {
            false => self.name,
            true => match self.name.persist(&self.target) {
                Ok(()) => return Ok(()),
                // A file that is mounted by itself cannot be replaced.
                Err(failure) if self.target.is_file() => failure.path,
                Err(failure) => return Err(failure.error),
            },
        };
        // It is cut only afterwards, so that its room on a full disk is not given up.
        let mut old = File::options().write(true).open(&self.target)?;
        let length = io::copy(&mut File::open(name)?, &mut old)?;
        old.set_len(length)?;
        old.sync_all()
    }
}

/// Where an output's bytes go. Dropping it without [`Self::finish`] leaves no trace.
pub struct Destination {
    file: File,
    /// `None` for a pipe or a device, and for a file that grows while others read it.
    part: Option<Part>,
}

impl Destination {
    pub fn create(path: &Path) -> Result<Self, FileError> {
        if is_stream(path) {
            return Self::in_place(path);
        }
        let (file, part) = Part::create(path).at(path)?;
        Ok(Self { file, part: Some(part) })
    }

    fn in_place(path: &Path) -> Result<Self, FileError> {
        Ok(Self { file: File::create(path).at(path)?, part: None })
    }

    /// A file must be on the disk before it replaces another, or a power cut may take both.
    fn close(self) -> io::Result<Option<Part>> {
        if self.part.as_ref().is_some_and(|part| part.target.exists()) {
            self.file.sync_all()?;
        }
        Ok(self.part)
    }

    pub fn finish(self) -> io::Result<()> {
        self.close()?.map_or(Ok(()), Part::commit)
    }
}

/// Files that belong together. None takes its name until all are whole.
#[derive(Default)]
pub struct Batch(Vec<(Part, PathBuf)>);

impl Batch {
    pub fn add(&mut self, OutFile { path, file }: OutFile) -> Result<(), FileError> {
        let part = file.into_inner().at(&path)?.close().at(&path)?;
        self.0.extend(part.map(|part| (part, path)));
        Ok(())
    }

    pub fn write(&mut self, path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), FileError> {
        let mut file = OutFile::create(path)?;
        file.write_all(bytes.as_ref())?;
        self.add(file)
    }

    pub fn commit(self) -> Result<(), FileError> {
        self.0.into_iter().try_for_each(|(part, path)| part.commit().at(&path))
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
pub fn finish(file: BufWriter<Destination>) -> io::Result<()> {
    file.into_inner()?.finish()
}

/// Writes a whole file.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), FileError> {
    let mut file = Destination::create(path)?;
    file.write_all(bytes.as_ref()).and_then(|()| file.finish()).at(path)
}

/// A file being written, with its name in every error.
pub struct OutFile {
    path: PathBuf,
    file: BufWriter<Destination>,
}

impl OutFile {
    fn new(path: &Path, destination: Destination) -> Self {
        Self { path: path.into(), file: BufWriter::with_capacity(1 << 16, destination) }
    }

    pub fn create(path: &Path) -> Result<Self, FileError> {
        Ok(Self::new(path, Destination::create(path)?))
    }

    /// A log that others read while it grows, and that is of use wherever it ends.
    pub fn growing(path: &Path) -> Result<Self, FileError> {
        Ok(Self::new(path, Destination::in_place(path)?))
    }

    /// A CSV file that starts with these `columns`.
    pub fn with_header(path: &Path, columns: &str) -> Result<Self, FileError> {
        let mut file = Self::create(path)?;
        writeln!(file, "{columns}").map(|()| file)
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> Result<(), FileError> {
        self.file.write_all(bytes).at(&self.path)
    }

    /// What `write!` and `writeln!` call.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<(), FileError> {
        self.file.write_fmt(text).at(&self.path)
    }

    /// For a file that is [growing](Self::growing), or a pipe.
    pub fn flush(&mut self) -> Result<(), FileError> {
        self.file.flush().at(&self.path)
    }

    pub fn finish(self) -> Result<(), FileError> {
        finish(self.file).at(&self.path)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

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

    #[test]
    fn new_files_appear_together_and_only_when_whole() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, plain] = ["a", "b", "plain"].map(|name| folder.path().join(name));
        let mut batch = Batch::default();
        batch.write(&first, "a").unwrap();
        batch.write(&second, "b").unwrap();
        assert!(fs::read_dir(&folder).unwrap().all(|entry| is_unfinished(&entry.unwrap().path())));
        batch.commit().unwrap();
        assert_eq!([&first, &second].map(|path| fs::read(path).unwrap()), [b"a", b"b"]);
        fs::write(&plain, "").unwrap();
        assert_eq!(first.metadata().unwrap().mode(), plain.metadata().unwrap().mode());
    }
}
