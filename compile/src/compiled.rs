//! What a compiler has made of a program.

use std::path::{Path, PathBuf};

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
