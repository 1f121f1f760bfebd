//! What a compiler has made of a program.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::Error;

/// The most IR that one module may have. A Rust program with all of std has about 40 MB.
pub(crate) const MOST_IR_BYTES: u64 = 1 << 30;

/// The language that a program was written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// C.
    C,
    /// C++, or C and C++ together.
    Cpp,
    /// Rust.
    Rust,
    /// Textual LLVM IR, from a compiler that someone else ran.
    Ir,
}

impl Language {
    /// The language that a file's extension stands for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "c" => Some(Self::C),
            "cc" | "cpp" | "cxx" | "c++" | "C" | "CC" | "CPP" | "CXX" => Some(Self::Cpp),
            "rs" | "RS" => Some(Self::Rust),
            "ll" | "LL" => Some(Self::Ir),
            _ => None,
        }
    }
}

/// A whole program as LLVM IR.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// What it was written in.
    pub language: Language,
    /// What its results are headed with.
    pub name: String,
    /// The IR of each translation unit. They are yet to be linked.
    pub modules: Vec<String>,
    /// The function to start at, as a demangled path with no hash, such as `mycrate::tests::it_works`.
    /// `None` is C's `main`.
    pub entry: Option<String>,
    /// Where the user's own Rust is: the folders of the workspace's members. It is empty for C and C++.
    pub own_folders: Vec<PathBuf>,
    /// What relative file names in the debug information are relative to.
    pub base: PathBuf,
    /// What the user should know about how it was compiled.
    pub warnings: Vec<String>,
}

/// Reads a file of IR.
pub(crate) fn read_ir(path: &Path) -> Result<String, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| {
        bytes.reserve(file.metadata()?.len().min(MOST_IR_BYTES) as usize);
        file.take(MOST_IR_BYTES + 1).read_to_end(&mut bytes)
    });
    read.map_err(|error| Error::io("read", path, &error))?;
    ir_text(bytes, path)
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
