//! Reads the user's files, and writes ours without harming any.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use acquit_lang::{Source, limits};

use crate::diagnostic::Diagnostic;

fn failure(verb: &str, path: &Path, error: &io::Error) -> Diagnostic {
    let reason = error.to_string();
    Diagnostic::new(format!(
        "cannot {verb} `{}`: {}",
        path.display(),
        reason.split(" (os error").next().unwrap_or_default()
    ))
}

/// Reads a file, or standard input for `-`.
pub(crate) fn read(path: &Path) -> Result<Source, Diagnostic> {
    let (mut bytes, most) = (Vec::with_capacity(4096), limits::FILE_BYTES as u64 + 1);
    let result = if path == Path::new("-") {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    result.map_err(|error| failure("read", path, &error))?;
    Source::decode(&path.to_string_lossy(), &bytes)
        .map_err(|error| Diagnostic::new(format!("{}: {error}", path.display())))
}

/// The files that some arguments stand for: a folder for the litmus tests in and below it, and a
/// name that starts with `@` for those that the file lists, as in herd7.
pub(crate) fn expand(arguments: &[PathBuf]) -> Vec<Result<PathBuf, Diagnostic>> {
    let mut found = Vec::new();
    arguments.iter().for_each(|path| expand_one(path, &mut Vec::new(), &mut found));
    found
}

fn expand_one(path: &Path, lists: &mut Vec<PathBuf>, found: &mut Vec<Result<PathBuf, Diagnostic>>) {
    let bare = path.to_str().and_then(|name| name.strip_prefix('@')).map(Path::new);
    let named_as_list = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"));
    let list = match bare {
        Some(bare) if !path.exists() && bare.exists() => bare,
        _ if path.is_dir() => {
            let known = found.len();
            walk(path, found);
            return found.extend(
                (found.len() == known)
                    .then(|| Err(Diagnostic::new(format!("there is no .litmus file in `{}`", path.display())))),
            );
        }
        _ if named_as_list => path,
        _ => return found.push(Ok(path.to_owned())),
    };
    let identity = list.canonicalize().unwrap_or_else(|_| list.to_owned());
    if lists.contains(&identity) || lists.len() > 32 {
        return found.push(Err(Diagnostic::new(format!("the list `{}` includes itself", list.display()))));
    }
    lists.push(identity);
    match read(list) {
        Err(error) => found.push(Err(error)),
        Ok(source) => {
            for line in
                source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['#', '%']))
            {
                expand_one(&list.parent().unwrap_or(Path::new("")).join(line), lists, found);
            }
        }
    }
    lists.pop();
}

fn walk(folder: &Path, found: &mut Vec<Result<PathBuf, Diagnostic>>) {
    let mut entries = match fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>) {
        Ok(entries) => entries,
        Err(error) => return found.push(Err(failure("read", folder, &error))),
    };
    entries.sort_by_cached_key(fs::DirEntry::file_name);
    for entry in entries {
        // Links to folders are not followed, since they can form a cycle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            walk(&entry.path(), found);
        } else if entry.path().extension().is_some_and(|extension| extension.eq_ignore_ascii_case("litmus")) {
            found.push(Ok(entry.path()));
        }
    }
}

/// The extensions of the files that no picture may replace.
const PROGRAMS: [&str; 13] = ["acq", "litmus", "cat", "c", "h", "cc", "cpp", "cxx", "hh", "hpp", "ll", "rs", "toml"];

/// The one name of a file, which need not exist yet, however its path is spelt.
fn identity(path: &Path) -> Option<PathBuf> {
    let absolute = std::path::absolute(path).ok()?;
    let by_folder = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    // A link to a file that is yet to be written will lead there by the time that it is followed.
    let by_link = || {
        let target = absolute.parent()?.join(fs::read_link(&absolute).ok()?);
        if target.is_symlink() { None } else { identity(&target) }
    };
    absolute.canonicalize().ok().or_else(by_link).or_else(by_folder).or(Some(absolute.clone()))
}

/// Refuses to draw over a program, or two outputs over each other.
pub(crate) fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<(), Diagnostic> {
    for (index, &output) in outputs.iter().enumerate() {
        let is_program = output.exists()
            && output
                .extension()
                .is_some_and(|extension| PROGRAMS.iter().any(|ours| extension.eq_ignore_ascii_case(ours)));
        if is_program || inputs.iter().chain(&outputs[..index]).any(|other| identity(other) == identity(output)) {
            return Err(Diagnostic::new(format!("`{}` would be overwritten", output.display()))
                .help("give each picture and report a name of its own"));
        }
    }
    Ok(())
}

/// Replaces a file all at once, so that a failure leaves the old one whole.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    let attempt = || -> io::Result<()> {
        let (target, old) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), fs::metadata(path).ok());
        match &old {
            // A device or a pipe cannot be replaced, only written to.
            Some(old) if !old.is_file() => return fs::write(path, bytes),
            Some(old) if old.permissions().readonly() => return Err(io::Error::other("it is read-only")),
            _ => {}
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let mut new = tempfile::Builder::new().prefix(".acquit").make_in(folder, create)?;
        old.map_or(Ok(()), |old| new.as_file().set_permissions(old.permissions()))?;
        new.write_all(bytes)?;
        new.as_file().sync_all()?;
        new.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|error| failure("write", path, &error))
}
