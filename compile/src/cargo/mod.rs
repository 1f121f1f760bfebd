//! Rust, through cargo.
//!
//! `metadata` and `select` find what is to be built, `build` builds each executable in a `folder` of
//! ours, and `libtest` lists its tests. Nothing of the user's is written to: see `mirror`.

mod build;
mod folder;
mod libtest;
mod loom;
mod metadata;
mod mirror;
mod options;
mod rustflags;
mod select;
mod suite;

use std::path::Path;

use self::build::Builder;
use self::folder::{Folder, quoted, update};
use self::loom::StandIn;
use self::metadata::Metadata;
use self::mirror::Mirror;
pub use self::options::{Cargo, Wanted};
use self::select::Unit;
use self::suite::Origin;
pub use self::suite::{Entry, Suite};
use crate::error::Error;
use crate::ir::read_ir;
use crate::process::Watcher;

/// What a file that has no package is called as a crate. Its own name might not be a valid one.
const LONE_CRATE: &str = "program";
const LONE_EDITION: &str = "2021";

impl Cargo {
    /// Builds from the package that a folder is in, as cargo would if it ran there. A `manifest` names another.
    pub fn build(&self, folder: &Path, manifest: Option<&Path>, watcher: &dyn Watcher) -> Result<Vec<Suite>, Error> {
        let folder = folder.canonicalize().map_err(|error| Error::io("read", folder, &error))?;
        let metadata = Metadata::read(&folder, manifest, watcher)?;
        let ours = self.folder(|| Folder::for_workspace(&metadata.workspace_root, &metadata.target_directory))?;
        let own_folders = metadata.packages.iter().map(|package| package.folder().to_owned()).collect();
        let mirror = Mirror::within(&self.home(&ours));
        let origin = Origin { own_folders, base: metadata.workspace_root.clone(), mirror, folder: ours };
        self.build_workspace(&folder, &metadata, &origin, watcher)
    }

    /// Builds a file that has no package, as a binary with no dependencies.
    pub fn build_file(&self, file: &Path, watcher: &dyn Watcher) -> Result<Vec<Suite>, Error> {
        let source = file.canonicalize().map_err(|error| Error::io("read", file, &error))?;
        let ours = self.folder(|| Folder::cached(&source))?;
        let (folder, mirror) = (source.parent().unwrap_or(&source), Mirror::within(&self.home(&ours)));
        let root = if self.replaced.is_empty() {
            source.clone()
        } else {
            mirror.show(folder).map(|()| mirror.image(&source))?
        };
        let manifest = ours.path.join("package").join("Cargo.toml");
        let (edition, path) = (self.edition.as_deref().unwrap_or(LONE_EDITION), quoted(&root));
        let text = format!(
            "[package]\nname = \"{LONE_CRATE}\"\nversion = \"0.0.0\"\nedition = {edition:?}\n\n\
             [[bin]]\nname = \"{LONE_CRATE}\"\npath = {path}\n\n[workspace]\n"
        );
        update(&manifest, &text)?;

        let metadata = Metadata::read(folder, Some(&manifest), watcher)?;
        let origin = Origin { own_folders: vec![folder.to_owned()], base: folder.to_owned(), mirror, folder: ours };
        self.build_workspace(folder, &metadata, &origin, &Lone { file, watcher }).map_err(|error| Error {
            message: error.message.replace(&format!("`{LONE_CRATE}`"), &format!("`{}`", file.display())),
            ..error
        })
    }

    /// The folder to build in. Replaced files must not get into one that later builds use.
    fn folder(&self, lasting: impl FnOnce() -> Result<Folder, Error>) -> Result<Folder, Error> {
        if self.replaced.is_empty() { lasting() } else { Folder::temporary() }
    }

    /// A build for loom has other flags and another lock file, so it is kept apart.
    fn home(&self, ours: &Folder) -> std::path::PathBuf {
        if self.loom { ours.path.join(loom::NAME) } else { ours.path.clone() }
    }

    fn build_workspace(
        &self,
        working_folder: &Path,
        metadata: &Metadata,
        origin: &Origin,
        watcher: &dyn Watcher,
    ) -> Result<Vec<Suite>, Error> {
        let packages = select::packages(metadata, self)?;
        let units = select::units(&packages, self)?;
        let folder = &self.home(&origin.folder);
        let builder = Builder {
            options: self,
            metadata,
            working_folder,
            folder,
            mirror: &origin.mirror,
            rustflags: rustflags::rustflags(working_folder)?,
            stand_in: self.loom.then(|| StandIn::write(metadata, folder)).transpose()?,
            watcher,
        };
        let mut suites = Vec::new();
        for unit in units {
            suites.extend(suite(&builder, unit, origin)?);
        }
        if self.by_default == Wanted::Tests && !self.names_targets() {
            for package in packages {
                if suites.iter().all(|suite| suite.package != package.name || suite.entries.is_empty()) {
                    for unit in select::binaries(package) {
                        suites.extend(suite(&builder, unit, origin)?);
                    }
                }
            }
        }
        Ok(suites)
    }
}

fn suite(builder: &Builder<'_>, unit: Unit<'_>, origin: &Origin) -> Result<Option<Suite>, Error> {
    let Some(artifact) = builder.build(unit)? else { return Ok(None) };
    let entries = if unit.as_tests && libtest::has_harness(&read_ir(&artifact.ir)?) {
        libtest::list(&artifact.executable, builder.watcher)?
    } else {
        vec![Entry::main()]
    };
    let source = &origin.mirror.original(&unit.target.src_path);
    Ok(Some(Suite {
        package: unit.package.name.clone(),
        source: source.strip_prefix(&origin.base).unwrap_or(source).to_owned(),
        is_tests: unit.as_tests,
        entries,
        crate_name: unit.target.name.replace('-', "_"),
        ir: artifact.ir,
        origin: origin.clone(),
    }))
}

/// Tells of a file's build by the file's name, rather than by that of the package made up for it.
struct Lone<'a> {
    file: &'a Path,
    watcher: &'a dyn Watcher,
}

impl Watcher for Lone<'_> {
    fn wants_to_stop(&self) -> bool {
        self.watcher.wants_to_stop()
    }

    fn step(&self, step: &str) {
        self.watcher.step(&step.replace(&format!("{LONE_CRATE} v0.0.0"), &self.file.to_string_lossy()));
    }
}
