//! Builds Rust, and picks the tests or binaries that were asked for.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use acquit_compile::{Cargo, Compiled, Entry, Error, Language, Suite, Watcher};

use crate::diagnostic::Diagnostic;
use crate::supervise::{catch_interrupts, is_interrupted};
use crate::terminal;
use crate::text::{GREEN, paint, plain};
use crate::toolchain::Toolchain;

const MANIFEST: &str = "Cargo.toml";

/// One test, or one `main`.
#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) suite: Arc<Suite>,
    pub(crate) entry: Entry,
    /// What its results are headed with.
    pub(crate) name: String,
    /// Whether it is only listed, and not checked.
    pub(crate) ignored: bool,
    recipe: Arc<Recipe>,
}

impl Case {
    /// Builds it again, as if some files had other contents.
    pub(crate) fn compiled_with(
        &self,
        replaced: Vec<(PathBuf, Vec<u8>)>,
        watcher: &dyn Watcher,
    ) -> Result<Option<Compiled>, Error> {
        let mut recipe = Recipe::clone(&self.recipe);
        recipe.cargo.replaced = replaced;
        let identity = |suite: &Suite| (suite.package.clone(), suite.source.clone(), suite.is_tests);
        let suite = recipe.build(watcher)?.into_iter().find(|suite| identity(suite) == identity(&self.suite));
        suite.map(|suite| suite.compiled(&self.entry, &self.name)).transpose()
    }
}

/// How some suites are built.
#[derive(Clone)]
struct Recipe {
    cargo: Cargo,
    /// The folder that cargo runs in, or a file that has no package.
    path: PathBuf,
    manifest: Option<PathBuf>,
}

impl Recipe {
    fn build(&self, watcher: &dyn Watcher) -> Result<Vec<Suite>, Error> {
        if self.path.is_dir() {
            self.cargo.build(&self.path, self.manifest.as_deref(), watcher)
        } else {
            self.cargo.build_file(&self.path, watcher)
        }
    }
}

/// The cases that were asked for.
pub(crate) struct Plan {
    pub(crate) cases: Vec<Case>,
    /// How many others there are.
    pub(crate) filtered_out: usize,
    /// Whether the results are laid out as those of `cargo test` are.
    pub(crate) as_tests: bool,
}

/// Whether a path names a Rust file or a Cargo package.
pub(crate) fn is_rust(path: &Path) -> bool {
    Language::of(path) == Some(Language::Rust) || path.ends_with(MANIFEST) || path.join(MANIFEST).is_file()
}

/// Builds what some operands mean: one path, or for `cargo acquit` any number of filters. No limit of
/// time or memory applies. There is no plan if the user has interrupted the build.
pub(crate) fn plan(toolchain: &Toolchain, operands: &[PathBuf]) -> Result<Option<Plan>, Diagnostic> {
    catch_interrupts();
    let (options, cargo) = (&toolchain.rust, toolchain.cargo());
    let (mut filters, path) = (options.filter.clone(), operands[0].as_path());
    let (place, manifest) = if options.as_cargo {
        filters.extend(operands.iter().map(|word| word.to_string_lossy().into_owned()).filter(|word| !word.is_empty()));
        (Path::new("."), options.manifest_path.clone())
    } else if path.ends_with(MANIFEST) && !path.is_dir() {
        (Path::new("."), Some(path.to_owned()))
    } else {
        (path, None)
    };
    let recipe = Arc::new(Recipe { cargo, path: place.to_owned(), manifest });
    let suites = match recipe.build(&Progress) {
        Ok(suites) => suites,
        Err(error) if error.stopped => return Ok(None),
        Err(error) => return Err(error.into()),
    };

    let as_tests = options.as_cargo || suites.len() > 1 || suites.iter().any(|suite| suite.is_tests);
    let mut plan = Plan { cases: Vec::new(), filtered_out: 0, as_tests };
    for suite in suites.into_iter().map(Arc::new) {
        for entry in &suite.entries {
            // Every binary's entry is called `main`, so it goes by its crate's name too.
            let label = if suite.is_tests { entry.name.clone() } else { suite.path_of(entry) };
            let matches = |filter: &String| if options.exact { label == *filter } else { label.contains(filter) };
            if !filters.is_empty() && !filters.iter().any(matches) || options.ignored && !entry.ignored {
                plan.filtered_out += 1;
                continue;
            }
            let name = if as_tests { label } else { path.to_string_lossy().into_owned() };
            let ignored = entry.ignored && !options.ignored && !options.include_ignored;
            plan.cases.push(Case {
                suite: Arc::clone(&suite),
                entry: entry.clone(),
                name,
                ignored,
                recipe: Arc::clone(&recipe),
            });
        }
    }
    // To exit with 0 would say that something has been proved.
    if plan.cases.iter().all(|case| case.ignored) {
        let help = match (plan.cases.len(), plan.filtered_out) {
            (0, 0) => "no test or binary was found; one may need `--features` or `--loom`".to_owned(),
            (0, others) => format!("the filter leaves out all {others} that there are"),
            _ => "every test that was chosen has `#[ignore]`; `--include-ignored` checks those too".to_owned(),
        };
        return Err(Diagnostic::new("there is nothing to check").help(help));
    }
    Ok(Some(plan))
}

/// Shows a build's steps on standard error, as cargo does.
struct Progress;

impl Watcher for Progress {
    fn wants_to_stop(&self) -> bool {
        is_interrupted()
    }

    fn step(&self, step: &str) {
        let (verb, rest) = step.split_once(' ').unwrap_or((step, ""));
        terminal::eprint(&format!("{} {}\n", paint(GREEN.bold(), format!("{verb:>12}")), plain(rest)));
    }
}
