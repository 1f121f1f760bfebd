//! What `cargo metadata` says of a workspace's own packages.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use crate::error::Error;
use crate::process::{self, Watcher};

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub(super) packages: Vec<Package>,
    pub(super) workspace_default_members: Vec<String>,
    pub(super) workspace_root: PathBuf,
    pub(super) target_directory: PathBuf,
}

#[derive(Deserialize)]
pub(super) struct Package {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) version: String,
    pub(super) manifest_path: PathBuf,
    pub(super) default_run: Option<String>,
    pub(super) targets: Vec<Target>,
    pub(super) features: BTreeMap<String, Vec<String>>,
    pub(super) dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
pub(super) struct Target {
    pub(super) name: String,
    pub(super) kind: Vec<String>,
    pub(super) src_path: PathBuf,
    /// Whether `cargo test` runs it by default.
    pub(super) test: bool,
}

#[derive(Deserialize)]
pub(super) struct Dependency {
    pub(super) name: String,
    pub(super) rename: Option<String>,
    pub(super) req: String,
    pub(super) optional: bool,
    /// A triple, or a condition such as `cfg(loom)`.
    pub(super) target: Option<String>,
}

impl Metadata {
    /// Asks cargo, in a folder. With `--no-deps` it resolves nothing, and so writes no lock file.
    pub(super) fn read(folder: &Path, manifest: Option<&Path>, watcher: &dyn Watcher) -> Result<Self, Error> {
        let mut command = cargo(folder);
        command.args(["metadata", "--no-deps", "--format-version=1"]);
        if let Some(manifest) = manifest {
            command.arg("--manifest-path").arg(manifest);
        }
        let finished = process::run(&mut command, watcher)
            .map_err(|error| error.with_help("Rust needs cargo and rustc, which https://rustup.rs installs"))?;
        if !finished.succeeded {
            return Err(Error::new("cargo cannot read the package").with_output(finished.stderr));
        }
        serde_json::from_slice(&finished.stdout)
            .map_err(|error| Error::new(format!("what `cargo metadata` says is not understood: {error}")))
    }
}

impl Package {
    pub(super) fn folder(&self) -> &Path {
        self.manifest_path.parent().unwrap_or(Path::new(""))
    }
}

impl Dependency {
    /// What the package's features call it.
    pub(super) fn local_name(&self) -> &str {
        self.rename.as_deref().unwrap_or(&self.name)
    }
}

/// The cargo that started this process, or else the one on the `PATH`. The folder that it runs in
/// chooses its configuration and its toolchain.
pub(super) fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(folder).env("CARGO_TERM_COLOR", "never").env("CARGO_TERM_PROGRESS_WHEN", "never");
    command
}
