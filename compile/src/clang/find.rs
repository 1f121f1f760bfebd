//! Finds clang.

use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::error::Error;

/// The versions whose IR is read.
const VERSIONS: RangeInclusive<u32> = 14..=22;

/// `clang`, or else the newest `clang-N`, in the folders of a `PATH`.
pub(super) fn find(path: &OsStr) -> Result<PathBuf, Error> {
    let versioned = VERSIONS.rev().map(|version| format!("clang-{version}"));
    for name in ["clang".to_owned()].into_iter().chain(versioned) {
        for folder in std::env::split_paths(path) {
            let program = folder.join(format!("{name}{}", std::env::consts::EXE_SUFFIX));
            if program.is_file() {
                return Ok(std::path::absolute(&program).unwrap_or(program));
            }
        }
    }
    let (oldest, newest) = VERSIONS.into_inner();
    Err(Error::new("C and C++ need clang, and there is none on the PATH").with_help(format!(
        "install version {oldest} to {newest}, as with `sudo apt install clang`, `sudo dnf install clang` or `brew \
         install llvm`, or name one with `--clang PATH`"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_clang_comes_first_and_then_the_newest_that_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().as_os_str();
        assert!(find(path).unwrap_err().help.unwrap().contains("apt install clang"));
        for (added, found) in
            [("clang-14", "clang-14"), ("clang-19", "clang-19"), ("clang-99", "clang-19"), ("clang", "clang")]
        {
            let file = |name| folder.path().join(format!("{name}{}", std::env::consts::EXE_SUFFIX));
            std::fs::write(file(added), "").unwrap();
            assert_eq!(find(path), Ok(file(found)));
        }
    }
}
