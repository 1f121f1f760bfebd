//! Embeds the examples, so that an installed binary can print them.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, found)?;
        } else if path
            .extension()
            .is_some_and(|extension| ["acq", "c", "cpp", "rs"].iter().any(|own| extension == *own))
        {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // `examples` is a link to the workspace's folder, which packaging follows. A checkout without
    // links has the folder itself one level up.
    let package = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let root = [package.join("examples"), package.join("../examples")]
        .into_iter()
        .find(|folder| folder.is_dir())
        .ok_or("no examples folder")?;
    println!("cargo::rerun-if-changed={}", root.display());
    let mut files = Vec::new();
    collect(&root, &mut files)?;
    files.sort_by_key(|file| (file.components().count(), file.clone()));
    let mut table = String::new();
    for file in files {
        let path = file.strip_prefix(&root)?.to_string_lossy().replace('\\', "/");
        let name = path.strip_suffix(".acq").unwrap_or(&path);
        writeln!(table, "({name:?}, include_str!({file:?})),")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), format!("&[{table}]"))?)
}
