//! Which file a path names, however it is spelt or linked.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// `path`, and then each path that a symbolic link of that name leads to.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(folder_of(link).join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS)
}

/// Where the links at `path` end. No file need be there yet.
pub fn resolve(path: &Path) -> PathBuf {
    links(path).last().unwrap_or_default()
}

/// Whether it is a pipe or a device, or a file that the shell has opened and must go on holding,
/// as `/dev/stdout` may be.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|about| !about.is_file())
        || links(path).any(|link| link.starts_with("/proc") || link.starts_with("/dev/fd"))
}

/// Equal for two paths exactly if they name one file.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Existing { device: u64, inode: u64 },
    Future(PathBuf),
}

impl Place {
    pub fn of(path: &Path) -> Self {
        if let Ok(about) = path.metadata() {
            return Self::Existing { device: about.dev(), inode: about.ino() };
        }
        let target = resolve(path);
        let folder = folder_of(&target);
        let folder = folder.canonicalize().or_else(|_| std::path::absolute(folder));
        Self::Future(folder.unwrap_or_default().join(target.file_name().unwrap_or_default()))
    }
}
