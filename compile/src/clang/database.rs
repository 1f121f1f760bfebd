//! Reads a `compile_commands.json`, as CMake, Meson and Bear write it.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::Error;

/// Programs that stand before the compiler in a command.
const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];

/// How each file of a project is compiled.
pub(super) struct Database {
    path: PathBuf,
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// How one file is compiled.
pub(super) struct Recipe {
    /// Where the compiler runs.
    pub(super) folder: PathBuf,
    /// Its arguments, less the file itself.
    pub(super) flags: Vec<String>,
}

impl Database {
    /// Reads the database in a folder, or the one that is named.
    pub(super) fn read(place: &Path) -> Result<Self, Error> {
        let path = if place.is_file() { place.to_owned() } else { place.join("compile_commands.json") };
        let bytes = fs::read(&path).map_err(|error| {
            Error::io("read", &path, &error).with_help("`cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON` writes one")
        })?;
        let entries = serde_json::from_slice(&bytes)
            .map_err(|error| Error::new(format!("`{}` is not a compilation database: {error}", path.display())))?;
        Ok(Self { path, entries })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// The first recipe for a file.
    pub(super) fn recipe(&self, file: &Path) -> Result<Option<Recipe>, Error> {
        let identity = file.canonicalize().map_err(|error| Error::io("read", file, &error))?;
        for entry in &self.entries {
            let folder = self.path.parent().unwrap_or(Path::new("")).join(&entry.directory);
            let is_the_file = |name: &Path| folder.join(name).canonicalize().is_ok_and(|path| path == identity);
            if !is_the_file(&entry.file) {
                continue;
            }
            let words = entry.arguments.clone().or_else(|| shlex::split(entry.command.as_deref()?));
            let Some(words) = words else {
                let (path, file) = (self.path.display(), file.display());
                return Err(Error::new(format!("`{path}` has no well-formed command for `{file}`")));
            };
            let arguments = words.into_iter().skip_while(|word| is_launcher(word)).skip(1);
            let flags = arguments.filter(|word| word != "--" && !is_the_file(Path::new(word))).collect();
            return Ok(Some(Recipe { folder, flags }));
        }
        Ok(None)
    }
}

fn is_launcher(word: &str) -> bool {
    Path::new(word).file_name().is_some_and(|name| LAUNCHERS.iter().any(|launcher| name == *launcher))
}
