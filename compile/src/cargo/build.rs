//! Has cargo build one executable, with the IR of the whole program beside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::loom::{self, StandIn};
use super::metadata::{Metadata, cargo};
use super::mirror::Mirror;
use super::options::Cargo;
use super::select::{Kind, Unit, feature_of};
use crate::error::Error;
use crate::process::{self, Finished, Watcher};

/// Fat LTO with one unit puts std and every dependency into one module. At level 0 it changes no code.
/// Debug assertions and overflow checks stay as the package's own profile has them.
const PROFILE: [&str; 6] =
    ["opt-level=0", "lto=\"fat\"", "codegen-units=1", "debug=\"line-tables-only\"", "incremental=false", "strip=false"];

/// The functions of `<acquit.h>`, which Rust can declare too. The executable must link, but never calls them.
const MARKERS: [&str; 4] = ["acquit_enter", "acquit_leave", "acquit_assume", "acquit_choose"];

/// The first words of cargo's lines of progress that are passed on, and of those that are not.
const STEPS: [&str; 4] = ["Compiling", "Downloading", "Updating", "Blocking"];
const CHATTER: [&str; 6] = ["Downloaded", "Locking", "Adding", "Removing", "Finished", "Fresh"];

/// Builds the executables of one workspace.
pub(super) struct Builder<'a> {
    pub(super) options: &'a Cargo,
    pub(super) metadata: &'a Metadata,
    /// Where cargo runs.
    pub(super) working_folder: &'a Path,
    /// Where it builds.
    pub(super) folder: &'a Path,
    pub(super) mirror: &'a Mirror,
    pub(super) rustflags: Vec<String>,
    pub(super) stand_in: Option<StandIn>,
    pub(super) watcher: &'a dyn Watcher,
}

/// An executable, and the IR that it was made from.
pub(super) struct Artifact {
    pub(super) executable: PathBuf,
    pub(super) ir: PathBuf,
}

impl Builder<'_> {
    /// Builds a unit. There is nothing for an optional one that needs a feature which is off.
    pub(super) fn build(&self, unit: Unit<'_>) -> Result<Option<Artifact>, Error> {
        let finished = self.run_without_touching_the_lock(unit)?;
        let stdout = String::from_utf8_lossy(&finished.stdout);
        let messages: Vec<Value> = stdout.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        let name = &unit.target.name;
        if !finished.succeeded {
            if unit.optional && finished.stderr.contains("requires the features") {
                return Ok(None);
            }
            let output = self.mirror.restore(errors(&messages, &finished.stderr), "");
            return Err(Error::new(format!("cargo cannot build `{name}`")).with_output(output));
        }
        if self.stand_in.is_some() && messages.iter().any(|message| self.is_real_loom(message)) {
            return Err(Error::new("the real loom was built, and not the stand-in")
                .with_help("`--loom` replaces only a loom that comes from crates.io"));
        }
        // Building an integration test builds the package's binaries too.
        let is_ours = |message: &&Value| {
            message["target"]["name"] == name.as_str() && message["target"]["kind"][0] == unit.target.kind[0].as_str()
        };
        let executable = messages.iter().filter(is_ours).find_map(|message| message["executable"].as_str());
        let Some(executable) = executable.map(PathBuf::from) else {
            return Err(Error::new(format!("`{name}` is not an executable")));
        };
        let Some(ir) = find_ir(&self.build_folder(), &executable) else {
            return Err(Error::new(format!("the build of `{name}` has left no IR"))
                .with_help(format!("remove `{}`, and try again", self.folder.display())));
        };
        Ok(Some(Artifact { executable, ir }))
    }

    /// Builds in the workspace itself if its lock file will do as it is, and else in the mirror.
    fn run_without_touching_the_lock(&self, unit: Unit<'_>) -> Result<Finished, Error> {
        let manifest = &unit.package.manifest_path;
        if self.stand_in.is_none()
            && self.options.replaced.is_empty()
            && self.metadata.workspace_root.join("Cargo.lock").is_file()
        {
            let finished = self.run(self.command(unit, manifest, true))?;
            if finished.succeeded || !finished.stderr.contains("--locked") {
                return Ok(finished);
            }
        }
        self.mirror.refresh(self.metadata, self.stand_in.as_ref().map(|_| loom::NAME))?;
        for (file, bytes) in &self.options.replaced {
            self.mirror.replace(file, bytes).map_err(|error| Error::io("stand in for", file, &error))?;
        }
        self.run(self.command(unit, &self.mirror.image(manifest), false))
    }

    fn run(&self, mut command: Command) -> Result<Finished, Error> {
        process::run_filtered(&mut command, self.watcher, |line| {
            let first = if line.starts_with(' ') { line.split_whitespace().next().unwrap_or_default() } else { "" };
            if STEPS.contains(&first) {
                // What follows in brackets is a path, which may be the mirror's.
                self.watcher.step(line.split(" (").next().unwrap_or(line).trim());
            }
            !STEPS.contains(&first) && !CHATTER.contains(&first)
        })
    }

    fn command(&self, unit: Unit<'_>, manifest: &Path, locked: bool) -> Command {
        let mut command = cargo(self.working_folder);
        command.arg("rustc").arg("--manifest-path").arg(manifest);
        // A dependency may have the same name.
        command.arg(format!("--package={}@{}", unit.package.name, unit.package.version));
        command.arg(format!("--{}", unit.kind.word())).args((unit.kind != Kind::Lib).then_some(&unit.target.name));
        command.arg("--target-dir").arg(self.build_folder()).env("CARGO_BUILD_BUILD_DIR", self.build_folder());
        command.arg("--message-format=json-diagnostic-rendered-ansi").args(locked.then_some("--locked"));

        // Tests always unwind. Elsewhere, to abort leaves out all the code that would clean up after a panic.
        let profile = if unit.as_tests { "test" } else { "dev" };
        command.args(["--profile", profile]);
        for setting in PROFILE.into_iter().chain((!unit.as_tests).then_some("panic=\"abort\"")) {
            command.arg("--config").arg(format!("profile.{profile}.{setting}"));
        }

        let mut features: Vec<_> =
            self.options.features.iter().filter_map(|feature| feature_of(unit.package, feature)).collect();
        let mut rustflags = self.rustflags.clone();
        if let Some(stand_in) = &self.stand_in {
            features.extend(loom::features(unit.package));
            rustflags.extend(stand_in.cfgs.iter().map(|name| format!("--cfg={name}")));
            for patch in &stand_in.patches {
                command.arg("--config").arg(patch);
            }
        }
        command.args(features.iter().map(|feature| format!("--features={feature}")));
        command.args(self.options.all_features.then_some("--all-features"));
        command.args(self.options.no_default_features.then_some("--no-default-features"));
        command.env("CARGO_ENCODED_RUSTFLAGS", rustflags.join("\x1f"));
        // A caching wrapper would not bring the IR back along with the executable.
        command.env("RUSTC_WRAPPER", "").args(["--", "--emit=llvm-ir"]);
        command.args(MARKERS.map(|name| format!("-Clink-arg=-Wl,--defsym={name}=main")));
        command
    }

    fn build_folder(&self) -> PathBuf {
        self.folder.join("build")
    }

    fn is_real_loom(&self, message: &Value) -> bool {
        let is_ours = message["manifest_path"].as_str().is_some_and(|path| Path::new(path).starts_with(self.folder));
        message["target"]["name"] == loom::NAME && message["target"]["kind"][0] == "lib" && !is_ours
    }
}

/// The compiler's errors, or if it had none, cargo's.
fn errors(messages: &[Value], stderr: &str) -> String {
    let diagnostics = messages.iter().map(|message| &message["message"]);
    let errors =
        diagnostics.filter(|message| message["level"].as_str().is_some_and(|level| level.starts_with("error")));
    let rendered: String = errors.filter_map(|message| message["rendered"].as_str()).collect();
    if rendered.is_empty() { stderr.to_owned() } else { rendered }
}

/// The IR of an executable, somewhere below a folder.
///
/// rustc writes `NAME-HASH.ll` beside `NAME-HASH`, and cargo names only a link to the latter or a copy
/// of it. Builds with other features lie there too, so the right one is told by its contents.
fn find_ir(folder: &Path, executable: &Path) -> Option<PathBuf> {
    let beside = executable.with_extension("ll");
    if beside.is_file() {
        return Some(beside);
    }
    let wanted = fs::read(executable).ok()?;
    let is_wanted = |other: &Path| {
        fs::metadata(other).is_ok_and(|other| other.len() == wanted.len() as u64)
            && fs::read(other).is_ok_and(|other| other == wanted)
    };
    let mut waiting = vec![folder.to_owned()];
    while let Some(folder) = waiting.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let path = entry.path();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                waiting.push(path);
            } else if path.extension().is_some_and(|extension| extension == "ll") && is_wanted(&path.with_extension(""))
            {
                return Some(path);
            }
        }
    }
    None
}
