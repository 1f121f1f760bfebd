//! Reads the programs that questions are asked about.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use acquit_compile::{Clang, Compiled, Language, Watcher};
use acquit_lang::Program;
use acquit_verify::{Budget, Model, Stop};

use crate::args::Options;
use crate::diagnostic::Diagnostic;
use crate::files;
use crate::native::{Failure, Native, Purpose};
use crate::rust::Case;
use crate::supervise::is_interrupted;
use crate::toolchain::Define;

/// How the command line says that a text is to be read.
pub(crate) fn reading(options: &Options, unroll: Option<u32>) -> acquit_lang::Options {
    let mut reading = acquit_lang::Options::default();
    for define in &options.defines {
        if let Ok(value) = define.integer() {
            reading = reading.define(define.name(), value);
        }
    }
    unroll.into_iter().fold(reading, acquit_lang::Options::unroll)
}

/// Reads an `.acq` or `.litmus` file into a program.
pub(crate) fn load(path: &Path, reading: &acquit_lang::Options) -> Result<Arc<Program>, Diagnostic> {
    let source = files::read(path)?;
    acquit_lang::parse(&source, reading).map(Arc::new).map_err(|error| {
        let diagnostic = Diagnostic::of(&source, error);
        if may_be_compiled(path, source.text()) { diagnostic.help(BY_ENDING) } else { diagnostic }
    })
}

const BY_ENDING: &str = "C, C++, Rust and LLVM IR are read from a file that has their `main`, and whose name ends \
                         in .c, .cc, .cpp, .cxx, .rs or .ll";

/// Whether a text that is neither `.acq` nor a litmus test was probably meant for a compiler.
fn may_be_compiled(path: &Path, text: &str) -> bool {
    match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
        "acq" | "litmus" => false,
        "h" | "hh" | "hpp" | "bc" => true,
        _ => ["#include", " main(", "@main("].iter().any(|sign| text.contains(sign)),
    }
}

/// Whether a file is C, C++ or IR that may be linked with those, so that any `-D` is a macro.
pub(crate) fn takes_macros(path: &Path) -> bool {
    Language::of(path).is_some_and(|language| language != Language::Rust)
}

/// What becomes one program.
#[derive(Clone)]
pub(crate) enum Subject {
    File(PathBuf),
    /// Rust, which has been built already.
    Case(Case),
}

impl Subject {
    pub(crate) fn name(&self) -> String {
        match self {
            Self::File(path) => path.to_string_lossy().into_owned(),
            Self::Case(case) => case.name.clone(),
        }
    }

    /// The best guess at its default model, before it has been read.
    pub(crate) fn likely_model(&self) -> Model {
        match self {
            Self::File(path) => match Language::of(path) {
                None => Model::Ra,
                Some(Language::C | Language::Ir) => Model::Rc11,
                Some(Language::Cpp | Language::Rust) => Model::Cpp20,
            },
            Self::Case(_) => Model::Cpp20,
        }
    }
}

/// All that it takes to load a file of any language, on a thread of its own.
pub(crate) struct Loader {
    reading: acquit_lang::Options,
    defines: Vec<Define>,
    clang: Clang,
    purpose: Purpose,
    allows_volatile_races: bool,
}

/// A program, and if it was compiled the means to lower more of it.
pub(crate) type Loaded = (Arc<Program>, Option<Arc<Native>>);

impl Loader {
    pub(crate) fn new(options: &Options, unroll: Option<u32>, purpose: Purpose) -> Self {
        let clang = options.toolchain.clang(&options.defines);
        Self {
            reading: reading(options, unroll),
            defines: options.defines.clone(),
            clang,
            purpose,
            allows_volatile_races: options.allow_volatile_races,
        }
    }

    pub(crate) fn load(&self, subject: &Subject, budget: &Budget) -> Result<Loaded, Failure> {
        if let Subject::File(path) = subject
            && !takes_macros(path)
        {
            return self.load_text(path).map(|program| (program, None)).map_err(Failure::Refused);
        }
        let native = self.lower(self.compile(subject, &[], budget)?, self.purpose)?;
        Ok((native.program(budget)?, Some(Arc::new(native))))
    }

    /// Compiles C, C++ or Rust, as if some files had other contents.
    pub(crate) fn compile(
        &self,
        subject: &Subject,
        replaced: &[(PathBuf, Vec<u8>)],
        budget: &Budget,
    ) -> Result<Compiled, Failure> {
        budget.check().map_err(Failure::Stopped)?;
        let compiled = match subject {
            Subject::Case(case) if replaced.is_empty() => case.suite.compiled(&case.entry, &case.name).map(Some),
            Subject::Case(case) => case.compiled_with(replaced.to_vec(), &Within(budget)),
            Subject::File(path) => {
                let mut clang = self.clang.clone();
                clang.replaced = replaced.to_vec();
                clang.compile(path, &Within(budget)).map(Some)
            }
        };
        match compiled {
            Ok(compiled) => compiled.ok_or_else(|| Failure::Refused(Diagnostic::new("its target is no longer built"))),
            Err(error) if error.stopped => Err(Failure::Stopped(budget.check().err().unwrap_or(Stop::Interrupted))),
            Err(error) => Err(Failure::Refused(error.into())),
        }
    }

    pub(crate) fn lower(&self, compiled: Compiled, purpose: Purpose) -> Result<Native, Failure> {
        Native::new(compiled, purpose, self.allows_volatile_races)
    }

    fn load_text(&self, path: &Path) -> Result<Arc<Program>, Diagnostic> {
        for define in &self.defines {
            if let Err(reason) = define.integer() {
                return Err(Diagnostic::new(format!("{}: `-D {}`: {reason}", path.display(), define.word)));
            }
        }
        if path.is_dir() {
            let error = Diagnostic::new(format!("cannot read `{}`: it is a folder with no Cargo.toml", path.display()));
            return Err(error.help("name the files in it that are to be checked"));
        }
        load(path, &self.reading)
    }
}

/// Stops a compiler when a budget ends.
struct Within<'a>(&'a Budget);

impl Watcher for Within<'_> {
    fn wants_to_stop(&self) -> bool {
        is_interrupted() || self.0.check().is_err()
    }
}
