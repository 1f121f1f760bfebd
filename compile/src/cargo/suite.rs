//! A built executable, and the places where a check of it can start.

use std::path::PathBuf;

use super::folder::Folder;
use super::mirror::Mirror;
use crate::compiled::{Compiled, Language};
use crate::error::Error;
use crate::ir::read_ir;

/// One Rust executable.
#[derive(Clone, Debug)]
pub struct Suite {
    /// The package that it belongs to.
    pub package: String,
    /// Its crate's root file, relative to the workspace.
    pub source: PathBuf,
    /// Whether it was built for its tests.
    pub is_tests: bool,
    /// Its tests, or else its `main`.
    pub entries: Vec<Entry>,
    pub(super) crate_name: String,
    pub(super) ir: PathBuf,
    pub(super) origin: Origin,
}

/// A test, or a `main`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its path within its crate, as `cargo test` prints it.
    pub name: String,
    /// Whether it has `#[ignore]`.
    pub ignored: bool,
    /// Whether it has `#[should_panic]`.
    pub should_panic: bool,
}

/// Where the sources are, and where they were built.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    pub(super) own_folders: Vec<PathBuf>,
    pub(super) base: PathBuf,
    pub(super) mirror: Mirror,
    pub(super) folder: Folder,
}

impl Entry {
    pub(super) fn main() -> Self {
        Self { name: "main".to_owned(), ignored: false, should_panic: false }
    }
}

impl Suite {
    /// An entry's path, with the crate's name before it.
    pub fn path_of(&self, entry: &Entry) -> String {
        format!("{}::{}", self.crate_name, entry.name.replace("r#", ""))
    }

    /// The whole path of its crate's root file.
    pub fn root_file(&self) -> PathBuf {
        self.origin.base.join(&self.source)
    }

    /// Whether a file, given by its real path, belongs to the workspace, and not to a dependency or a build.
    pub fn owns(&self, file: &std::path::Path) -> bool {
        let Origin { own_folders, base, folder, .. } = &self.origin;
        own_folders.iter().any(|own| file.starts_with(own))
            && file.starts_with(base)
            && !file.starts_with(&folder.path)
            // This marks a crate that `cargo vendor` has copied.
            && !file.ancestors().any(|above| above.join(".cargo-checksum.json").is_file())
    }

    /// Reads the program that starts at an entry. Its results are to be headed with `name`.
    pub fn compiled(&self, entry: &Entry, name: &str) -> Result<Compiled, Error> {
        let Origin { own_folders, base, mirror, .. } = &self.origin;
        // Only the debug information has a path after `: "`. The program's own strings keep their lengths.
        let ir = mirror.restore(read_ir(&self.ir)?, ": \"");
        Ok(Compiled {
            language: Language::Rust,
            name: name.to_owned(),
            modules: vec![ir],
            entry: Some(self.path_of(entry)),
            own_folders: own_folders.clone(),
            base: base.clone(),
            warnings: Vec::new(),
        })
    }
}
