//! Reads textual IR, within a limit.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::Error;

/// The most IR that one module may have. A Rust program with all of std has about 40 MB.
pub(crate) const MOST_IR_BYTES: u64 = 1 << 30;
/// A file of this size is worth a second thread.
const LARGE_BYTES: u64 = 4 << 20;

/// Reads a file of IR.
pub(crate) fn read_ir(path: &Path) -> Result<String, Error> {
    ir_text(read(path).map_err(|error| Error::io("read", path, &error))?, path)
}

/// Reads a file, up to just past the limit. To copy a large one into new pages takes a third of the
/// time of a small Rust program's whole check, so two threads read one half each.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    let size = file.metadata()?.len();
    if !(LARGE_BYTES..=MOST_IR_BYTES).contains(&size) {
        bytes.reserve(size.min(MOST_IR_BYTES) as usize);
        file.take(MOST_IR_BYTES + 1).read_to_end(&mut bytes)?;
        return Ok(bytes);
    }
    bytes = vec![0; size as usize];
    let (front, back) = bytes.split_at_mut(size as usize / 2);
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().spawn_scoped(scope, || {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(size / 2))?;
            file.read_exact(back)
        })?;
        file.read_exact(front)?;
        helper.join().expect("reading does not panic")
    })?;
    Ok(bytes)
}

/// The IR that was read or made from a file, as text.
pub(crate) fn ir_text(bytes: Vec<u8>, origin: &Path) -> Result<String, Error> {
    let origin = origin.display();
    if bytes.len() as u64 > MOST_IR_BYTES {
        return Err(Error::new(format!("`{origin}` has too much IR: the limit is {} MB", MOST_IR_BYTES >> 20)));
    }
    if bytes.starts_with(b"BC\xC0\xDE") {
        return Err(Error::new(format!("`{origin}` is LLVM bitcode, not text")).with_help("`llvm-dis` converts it"));
    }
    String::from_utf8(bytes).map_err(|_| Error::new(format!("the IR of `{origin}` is not UTF-8 text")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_read_whole_on_either_side_of_the_size_that_is_split() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for size in [0, LARGE_BYTES - 1, LARGE_BYTES, LARGE_BYTES + 1] {
            let bytes: Vec<_> = (0..size).map(|position| (position % 251) as u8).collect();
            std::fs::write(&file, &bytes).unwrap();
            assert!(read(file.path()).unwrap() == bytes, "{size}");
        }
    }
}
