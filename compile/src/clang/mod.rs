//! C and C++, through clang.

mod database;
mod find;
mod flags;
mod headers;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;

use self::database::Database;
use crate::compiled::{Compiled, Language};
use crate::error::Error;
use crate::ir::{ir_text, read_ir};
use crate::process::{self, Watcher};

/// These come after the user's flags, so they have the last word.
const FOR_IR: [&str; 10] = [
    "-S",
    "-emit-llvm",
    "-O0",
    "-g",
    "-fno-discard-value-names",
    // This marks where each local's life ends, and turns no sanitiser on.
    "-Xclang",
    "-fsanitize-address-use-after-scope",
    "-fno-stack-protector",
    "-w",
    "-o-",
];

/// What clang 14 only warned of, and later versions reject.
const OLD_C: [&str; 6] = [
    "-Wno-implicit-function-declaration",
    "-Wno-implicit-int",
    "-Wno-int-conversion",
    "-Wno-incompatible-pointer-types",
    "-Wno-incompatible-function-pointer-types",
    "-Wno-return-type",
];

const CPP_STANDARD: &str = "-std=gnu++20";

/// How C and C++ are to be compiled.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Clang {
    /// The compiler, if not the one on the `PATH`.
    pub program: Option<PathBuf>,
    /// Macros, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Folders with headers.
    pub include_folders: Vec<PathBuf>,
    /// Further flags. Those that would optimise, instrument or write a file are dropped.
    pub flags: Vec<String>,
    /// A `compile_commands.json`, or its folder, with flags for each file.
    pub database: Option<PathBuf>,
    /// The program's other source files.
    pub linked: Vec<PathBuf>,
    /// Whether the compiler's errors are to have colours.
    pub colours: bool,
    /// Files that are to be compiled as if they had these contents.
    pub replaced: Vec<(PathBuf, Vec<u8>)>,
}

/// One translation unit.
struct Unit {
    ir: String,
    warnings: Vec<String>,
}

impl Clang {
    /// Compiles a file and those that are linked with it. Any of them that is IR already is just read.
    pub fn compile(&self, file: &Path, watcher: &dyn Watcher) -> Result<Compiled, Error> {
        let base = std::env::current_dir().map_err(|error| Error::io("read", Path::new("."), &error))?;
        let database = self.database.as_deref().map(Database::read).transpose()?;
        let files = self.files(file)?;
        let units: Vec<_> = files
            .par_iter()
            .map(|&(file, language)| match language {
                Language::Ir => Ok(Unit { ir: read_ir(file)?, warnings: Vec::new() }),
                _ => self.compile_unit(file, language, database.as_ref(), &base, watcher),
            })
            .collect();

        let (mut modules, mut warnings) = (Vec::new(), Vec::new());
        for unit in units {
            let unit = unit?;
            modules.push(unit.ir);
            for warning in unit.warnings {
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        let has_cpp = files.iter().any(|&(_, language)| language == Language::Cpp);
        let language = if has_cpp { Language::Cpp } else { files[0].1 };
        let name = file.to_string_lossy().into_owned();
        Ok(Compiled { language, name, modules, entry: None, own_folders: Vec::new(), base, warnings })
    }

    /// The program's files, each once, with the main one first.
    fn files<'a>(&'a self, main: &'a Path) -> Result<Vec<(&'a Path, Language)>, Error> {
        let (mut files, mut seen) = (Vec::new(), Vec::new());
        for file in [main].into_iter().chain(self.linked.iter().map(PathBuf::as_path)) {
            let Some(language) = Language::of(file).filter(|&language| language != Language::Rust) else {
                return Err(Error::new(format!("`{}` is not C, C++ or LLVM IR", file.display()))
                    .with_help("those end in .c, .cc, .cpp, .cxx or .ll"));
            };
            let identity = file.canonicalize().map_err(|error| Error::io("read", file, &error))?;
            if !identity.is_file() {
                return Err(Error::new(format!("cannot read `{}`: it is not a file", file.display())));
            }
            File::open(file).map_err(|error| Error::io("read", file, &error))?;
            if !seen.contains(&identity) {
                seen.push(identity);
                files.push((file, language));
            }
        }
        Ok(files)
    }

    fn compile_unit(
        &self,
        file: &Path,
        language: Language,
        database: Option<&Database>,
        base: &Path,
        watcher: &dyn Watcher,
    ) -> Result<Unit, Error> {
        let mut warnings = Vec::new();
        let recipe = database.map(|database| database.recipe(file)).transpose()?.flatten();
        if let (Some(database), None) = (database, &recipe) {
            let (database, file) = (database.path().display(), file.display());
            warnings.push(format!("`{database}` does not list `{file}`, which is compiled with none of its flags"));
        }
        // A recipe's paths are relative to its own folder, so clang runs there, and ours are made absolute.
        let place = |path: &Path| if recipe.is_some() { base.join(path) } else { path.to_owned() };

        let mut chosen = recipe.as_ref().map_or_else(Vec::new, |recipe| flags::sift(&recipe.flags));
        if flags::define_ndebug(&chosen) {
            chosen.push("-UNDEBUG".to_owned());
            if !flags::define_ndebug(&self.own_flags(language)) {
                warnings.push("the build defines NDEBUG, which is undone here so that `assert` is checked".to_owned());
            }
        }
        chosen.extend(self.own_flags(language));
        if flags::define_ndebug(&chosen) {
            warnings.push("NDEBUG is defined, so no `assert` is checked".to_owned());
        }

        let mut command = Command::new(self.program(place)?);
        if let Some(recipe) = &recipe {
            command.current_dir(&recipe.folder);
        }
        if language == Language::Cpp && !chosen.iter().any(|flag| flags::is_standard(flag)) {
            command.arg(CPP_STANDARD);
        }
        // Ours come first, since a peer's own <genmc.h> needs that peer's libc.
        let headers = headers::unpack()?;
        command.arg("-I").arg(headers.path()).arg("-D__ACQUIT__=1");
        for folder in &self.include_folders {
            command.arg("-I").arg(place(folder));
        }
        for (index, (file, bytes)) in self.replaced.iter().enumerate() {
            let (file, stand_in) = (base.join(file), headers.path().join(format!("replaced-{index}")));
            std::fs::write(&stand_in, bytes).map_err(|error| Error::io("write", &stand_in, &error))?;
            command.args(["-Xclang", "-remap-file", "-Xclang"]).arg(format!(
                "{};{}",
                file.display(),
                stand_in.display()
            ));
        }
        command.args(chosen).args(FOR_IR);
        if language == Language::C {
            command.args(OLD_C);
        }
        command.arg(if self.colours { "-fcolor-diagnostics" } else { "-fno-color-diagnostics" });
        command.arg(as_operand(place(file)));

        let finished = process::run(&mut command, watcher)?;
        if !finished.succeeded {
            return Err(Error::new(format!("clang cannot compile `{}`", file.display())).with_output(finished.stderr));
        }
        Ok(Unit { ir: ir_text(finished.stdout, file)?, warnings })
    }

    /// The flags and macros that were given for every file. A standard is for the files of its own language.
    fn own_flags(&self, language: Language) -> Vec<String> {
        let mut own = flags::sift(&self.flags);
        if !self.linked.is_empty() {
            own.retain(|flag| !flags::is_standard(flag) || flag.contains("++") == (language == Language::Cpp));
        }
        own.extend(self.defines.iter().map(|define| format!("-D{define}")));
        own
    }

    fn program(&self, place: impl Fn(&Path) -> PathBuf) -> Result<PathBuf, Error> {
        match &self.program {
            // A bare name is looked for on the PATH.
            Some(name) if name.components().count() == 1 => Ok(name.clone()),
            Some(path) => Ok(place(path)),
            None => find::find(&std::env::var_os("PATH").unwrap_or_default()),
        }
    }
}

/// A file's name, spelt so that clang takes it for neither a flag nor a file of flags.
fn as_operand(file: PathBuf) -> PathBuf {
    if file.to_string_lossy().starts_with(['-', '@']) { Path::new(".").join(file) } else { file }
}
