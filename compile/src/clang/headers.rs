//! The headers that come with acquit.

use std::fs;

use tempfile::TempDir;

use crate::error::Error;

const HEADERS: [(&str, &str); 3] = [
    ("acquit.h", include_str!("../../include/acquit.h")),
    ("dat3m.h", include_str!("../../include/dat3m.h")),
    ("genmc.h", include_str!("../../include/genmc.h")),
];

/// Writes the headers into a private folder, which goes when it is dropped.
pub(super) fn unpack() -> Result<TempDir, Error> {
    let folder = tempfile::Builder::new().prefix("acquit-include-").tempdir();
    let folder = folder.map_err(|error| Error::io("write in", &std::env::temp_dir(), &error))?;
    for (name, text) in HEADERS {
        let path = folder.path().join(name);
        fs::write(&path, text).map_err(|error| Error::io("write", &path, &error))?;
    }
    Ok(folder)
}
