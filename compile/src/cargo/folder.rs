//! The folders that builds go into.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;

use crate::error::Error;

/// How many builds the cache keeps. Each has tens of megabytes.
const MOST_CACHED: usize = 32;
/// No build that was used more lately than this is removed, since it may be in use still.
const IN_USE: Duration = Duration::from_secs(3600);
/// The file whose time tells when a cached build was last used.
const STAMP: &str = "last-used-by-acquit";

/// A folder of our own.
#[derive(Clone, Debug)]
pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// Removes it at the end, if it is temporary.
    _temporary: Option<Arc<TempDir>>,
}

impl Folder {
    /// A folder under cargo's `target`, or in the cache if that cannot be written to.
    ///
    /// No two workspaces share one. Cargo tells packages apart by their paths within a workspace, and
    /// could take one workspace's executable for an up-to-date build of the other's.
    pub(super) fn for_workspace(root: &Path, target: &Path) -> Result<Self, Error> {
        Self::create(&target.join("acquit").join(name_for(root))).map_or_else(|| Self::cached(root), Ok)
    }

    /// The folder in the user's cache that belongs to a file or workspace, or failing that a temporary one.
    pub(super) fn cached(owner: &Path) -> Result<Self, Error> {
        let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        if let Some(cache) = chosen.or_else(|| Some(std::env::home_dir()?.join(".cache")))
            && let Some(folder) = Self::create(&cache.join("acquit").join(name_for(owner)))
            && File::create(folder.path.join(STAMP)).is_ok()
        {
            trim(&cache.join("acquit"));
            return Ok(folder);
        }
        Self::temporary()
    }

    /// A folder that is removed at the end.
    pub(super) fn temporary() -> Result<Self, Error> {
        let temporary = tempfile::Builder::new().prefix("acquit-").tempdir();
        let temporary = temporary.map_err(|error| Error::io("write in", &std::env::temp_dir(), &error))?;
        let path = temporary.path().canonicalize().unwrap_or_else(|_| temporary.path().to_owned());
        Ok(Self { path, _temporary: Some(Arc::new(temporary)) })
    }

    /// A folder that is marked read-only is left alone, even by a user who could write there.
    fn create(path: &Path) -> Option<Self> {
        let nearest = path.ancestors().find_map(|folder| fs::metadata(folder).ok())?;
        if nearest.permissions().readonly() {
            return None;
        }
        fs::create_dir_all(path).ok()?;
        tempfile::tempfile_in(path).ok()?;
        Some(Self { path: path.canonicalize().ok()?, _temporary: None })
    }
}

fn name_for(owner: &Path) -> String {
    let mut hasher = DefaultHasher::new();
    owner.hash(&mut hasher);
    let stem = owner.file_stem().unwrap_or_default().to_string_lossy();
    let stem: String = stem.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '-' || c == '_').take(40).collect();
    format!("{stem}-{:016x}", hasher.finish())
}

/// Removes the cached builds that were used longest ago.
fn trim(cache: &Path) {
    let mut builds = Vec::new();
    for entry in fs::read_dir(cache).into_iter().flatten().flatten() {
        if let Ok(used) = fs::metadata(entry.path().join(STAMP)).and_then(|stamp| stamp.modified()) {
            builds.push((used.elapsed().unwrap_or_default(), entry.path()));
        }
    }
    builds.sort();
    for (age, path) in builds.iter().skip(MOST_CACHED) {
        if *age > IN_USE {
            _ = fs::remove_dir_all(path);
        }
    }
}

/// Writes a file of ours, unless it is right already: a new time would make cargo build again.
/// Says whether it was written.
pub(super) fn update(path: &Path, text: &str) -> Result<bool, Error> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(false);
    }
    let parent = path.parent().unwrap_or(path);
    fs::create_dir_all(parent)
        .and_then(|()| fs::write(path, text))
        .map_err(|error| Error::io("write", path, &error))?;
    Ok(true)
}

/// A path as a TOML string, whose escapes include JSON's.
pub(super) fn quoted(path: &Path) -> String {
    serde_json::Value::from(path.to_string_lossy()).to_string()
}
