//! Finds the programs that the tasks run.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The workspace's folder.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

/// Builds acquit for release, and says where it is. The variable `ACQUIT` names one to use instead.
pub(crate) fn acquit() -> Result<PathBuf, Box<dyn Error>> {
    if let Some(path) = std::env::var_os("ACQUIT") {
        return Ok(Path::new(&path).canonicalize().map_err(|error| format!("ACQUIT is {path:?}: {error}"))?);
    }
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(root()).args([
        "build",
        "--quiet",
        "--release",
        "--bin",
        "acquit",
        "--message-format=json-render-diagnostics",
    ]);
    let messages = json_lines(&cargo.stderr(Stdio::inherit()).output()?.stdout);
    let executable = messages.iter().find_map(|message| message["executable"].as_str());
    Ok(executable.ok_or("acquit did not build")?.into())
}

/// The first of some programs that is on PATH.
pub(crate) fn on_path(names: &[&str]) -> Option<PathBuf> {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
    names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name))).find(|path| path.is_file())
}

/// The lines of some output that are JSON.
pub(crate) fn json_lines(output: &[u8]) -> Vec<serde_json::Value> {
    output.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect()
}

/// The files in and below a folder that are `wanted`, in order.
pub(crate) fn files_below(folder: &Path, wanted: &dyn Fn(&Path) -> bool) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(|error| format!("cannot read `{}`: {error}", folder.display()))? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            found.extend(files_below(&entry.path(), wanted)?);
        } else if wanted(&entry.path()) {
            found.push(entry.path());
        }
    }
    found.sort();
    Ok(found)
}
