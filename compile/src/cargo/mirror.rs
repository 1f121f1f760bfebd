//! A likeness of a workspace in which cargo may write a lock file.
//!
//! Cargo keeps `Cargo.lock` beside the root manifest, and stable cargo cannot be told otherwise. So
//! where the user's would be created or changed, cargo is given a folder of links to everything
//! else, with a copy of the lock file. The workspace's whole path is repeated below the mirror's
//! top, so that `path = "../other"` has somewhere to lead.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use super::folder::update;
use super::metadata::Metadata;
use crate::error::Error;

const LOCK: &str = "Cargo.lock";

#[derive(Clone, Debug)]
pub(super) struct Mirror {
    /// What stands for the root of the file system.
    top: PathBuf,
}

impl Mirror {
    /// The mirror in a build's folder. Cargo's search for an enclosing workspace ends at `target/package`.
    pub(super) fn within(folder: &Path) -> Self {
        Self { top: folder.join("target").join("package") }
    }

    /// Where a file of the user's appears.
    pub(super) fn image(&self, path: &Path) -> PathBuf {
        let parts = path.components().filter(|part| matches!(part, Component::Normal(_)));
        self.top.join(parts.collect::<PathBuf>())
    }

    /// The user's file that a path stands for, which is itself if it is no image.
    pub(super) fn original(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.top).map_or_else(|_| path.to_owned(), |rest| Path::new("/").join(rest))
    }

    /// A text with the user's own paths in place of those images that follow `before`.
    pub(super) fn restore(&self, text: String, before: &str) -> String {
        let image = format!("{before}{}/", self.top.display());
        if text.contains(&image) { text.replace(&image, &format!("{before}/")) } else { text }
    }

    /// Brings the mirror up to date. The package that is `unpinned` loses its place in the lock file.
    pub(super) fn refresh(&self, metadata: &Metadata, unpinned: Option<&str>) -> Result<(), Error> {
        let root = &metadata.workspace_root;
        let image = self.image(root);
        // A package above the workspace can be a dependency, as it is for a `fuzz` folder. The innermost
        // comes first, so that the way down to it is made of real folders, and nothing is written through a link.
        for folder in root.ancestors().filter(|folder| folder.join("Cargo.toml").is_file()) {
            self.link_entries(folder, &metadata.target_directory)
                .map_err(|error| Error::io("write", &image, &error))?;
        }
        for neighbour in neighbours(metadata) {
            link(&neighbour, &self.image(&neighbour)).map_err(|error| Error::io("link to", &neighbour, &error))?;
        }

        // What cargo has resolved here stays until the user's own lock file changes.
        let lock = fs::read_to_string(root.join(LOCK)).unwrap_or_default();
        let lock = unpinned.map_or(lock.clone(), |package| without(&lock, package));
        if update(&image.join(".lock-as-copied"), &lock)? && !lock.is_empty() {
            update(&image.join(LOCK), &lock)?;
        }
        Ok(())
    }

    /// Makes a folder appear.
    pub(super) fn show(&self, folder: &Path) -> Result<(), Error> {
        let image = self.image(folder);
        fs::create_dir_all(&image)
            .and_then(|()| link_all(folder, &image))
            .map_err(|error| Error::io("link to", folder, &error))
    }

    /// Gives a file's image contents of its own. Each link on the way there first becomes a folder of
    /// links, so that nothing is written through one.
    pub(super) fn replace(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        for folder in file.ancestors().skip(1).collect::<Vec<_>>().into_iter().rev() {
            let image = self.image(folder);
            if image.is_symlink() {
                fs::remove_file(&image)?;
                fs::create_dir(&image)?;
                link_all(folder, &image)?;
            }
        }
        fs::remove_file(self.image(file))?;
        fs::write(self.image(file), bytes)
    }

    fn link_entries(&self, folder: &Path, target: &Path) -> io::Result<()> {
        let image = self.image(folder);
        fs::create_dir_all(&image)?;
        for entry in fs::read_dir(&image)? {
            let path = entry?.path();
            if path.is_symlink() && !path.exists() {
                fs::remove_file(path)?;
            }
        }
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_name() != LOCK && entry.file_name() != ".git" && entry.path() != target {
                link(&entry.path(), &image.join(entry.file_name()))?;
            }
        }
        Ok(())
    }
}

fn link_all(folder: &Path, image: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        link(&entry.path(), &image.join(entry.file_name()))?;
    }
    Ok(())
}

fn link(original: &Path, image: &Path) -> io::Result<()> {
    #[cfg(unix)]
    let made = std::os::unix::fs::symlink(original, image);
    #[cfg(not(unix))]
    let made =
        Err(io::Error::other(format!("`{}` cannot be linked here as `{}`", original.display(), image.display())));
    made.or_else(|error| if error.kind() == io::ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })
}

/// The folders beside the workspace, or beside a folder above it, that relative paths in manifests lead into.
///
/// Any quoted text that leads to a manifest counts, be it a dependency, a patch or a member. One too many is harmless.
fn neighbours(metadata: &Metadata) -> BTreeSet<PathBuf> {
    let root = &metadata.workspace_root;
    let mut seen: BTreeSet<_> = metadata.packages.iter().map(|package| package.folder().to_owned()).collect();
    seen.insert(root.clone());
    let mut waiting: Vec<_> = seen.iter().cloned().collect();
    while let Some(folder) = waiting.pop() {
        let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
        for text in manifest.split(['"', '\'']).filter(|text| text.contains("..") || text.contains('/')) {
            let other = normalised(&folder.join(text));
            if other.join("Cargo.toml").is_file() && seen.insert(other.clone()) {
                waiting.push(other);
            }
        }
    }
    let outermost =
        |folder: &PathBuf| folder.ancestors().take_while(|above| !root.starts_with(above)).last().map(Path::to_owned);
    seen.iter().filter(|folder| !folder.starts_with(root)).filter_map(outermost).collect()
}

/// A path with each `..` taken out, as cargo does it: with no regard to links.
fn normalised(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir {
            result.pop();
        } else {
            result.push(part);
        }
    }
    result
}

/// A lock file with no entry for a package.
fn without(lock: &str, package: &str) -> String {
    let heading = format!("name = \"{package}\"");
    let entries = lock.split("[[package]]").filter(|entry| !entry.trim_start().starts_with(&heading));
    entries.collect::<Vec<_>>().join("[[package]]")
}
