//! `cargo xtask corpus`: runs the release binary on every row of an `expected.jsonl` or a `wanted.jsonl`.
//!
//! A row is a [`Row`], or herd7's answer for one litmus file and model.
//!
//! `errata.jsonl` holds herd7's answers that cannot be right, each with the one that herd7 itself
//! gives once its model orders the read of an `XCHG` before its write. See `docs/comparison.md`.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Outcome, binary};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder
    folder: PathBuf,
    /// Only rows of these tiers, and those that have none
    #[arg(long, value_delimiter = ',')]
    tier: Vec<String>,
    /// Leave out the rows of these tiers, and the tables in folders of these names
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    skip: Vec<String>,
    /// Only the rows whose file has one of these in its name
    #[arg(long, value_delimiter = ',', value_name = "WORDS")]
    only: Vec<String>,
    /// Check each row of C or C++ once with each of these compilers
    #[arg(long, value_delimiter = ',', value_name = "PROGRAMS")]
    clang: Vec<String>,
    /// Also require a verdict of `check` under these models, where a row gives none
    #[arg(long, value_delimiter = ',', value_name = "MODELS")]
    decide: Vec<String>,
    /// The seconds for each row and model
    #[arg(long, default_value = "120")]
    timeout: String,
    /// The same for the tier `hard`, in which `unknown` is right too
    #[arg(long, default_value = "20")]
    hard_timeout: String,
    /// The memory for each row and model
    #[arg(long, default_value = "2G")]
    max_memory: String,
    /// Print each result with its time
    #[arg(short, long)]
    verbose: bool,
}

/// One command, and what it must give under each of some models.
#[derive(Deserialize)]
struct Row {
    file: String,
    #[serde(default)]
    defines: BTreeMap<String, i64>,
    /// `check`, unless it is given.
    command: Option<String>,
    #[serde(default)]
    args: Vec<String>,
    tier: Option<String>,
    /// For each model, the right verdicts with `|` between them. `refused` is exit code 2.
    verdicts: BTreeMap<String, String>,
    /// How many fences are added.
    fences: Option<usize>,
    /// Whether `orders` or `fences` shows that its result is minimal.
    minimal: Option<bool>,
    /// Phrases with `|` between them, of which the output must have one, or none.
    says: Option<String>,
    never_says: Option<String>,
}

impl Row {
    fn command(&self) -> &str {
        self.command.as_deref().unwrap_or("check")
    }

    fn is_hard(&self) -> bool {
        self.tier.as_deref() == Some("hard")
    }

    /// Its arguments, apart from the model and the limits.
    fn words(&self) -> Vec<String> {
        let defines = self.defines.iter().map(|(name, value)| format!("-D{name}={value}"));
        [self.command().to_owned(), self.file.clone()].into_iter().chain(defines).chain(self.args.clone()).collect()
    }
}

impl Arguments {
    fn wants_file(&self, file: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|word| file.contains(word))
    }

    fn wants_tier(&self, tier: &String) -> bool {
        !self.skip.contains(tier) && (self.tier.is_empty() || self.tier.contains(tier))
    }
}

#[derive(Default)]
struct Tally {
    results: usize,
    wrong: usize,
    /// The hard rows that stayed unknown.
    open: usize,
    corrected: usize,
    total: Duration,
    slowest: (Duration, String),
}

impl Tally {
    fn add(&mut self, what: &str, results: usize, time: Duration) {
        (self.results, self.total) = (self.results + results, self.total + time);
        self.slowest = std::mem::take(&mut self.slowest).max((time, what.to_owned()));
    }

    fn object(&mut self, what: &str, expected: &Value, found: &Value) {
        println!("WRONG {what}: expected {expected}, found {found}");
        self.wrong += 1;
    }
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let tables = binary::files_below(&arguments.folder, &|path| {
        let is_skipped = arguments.skip.iter().any(|name| path.parent().is_some_and(|folder| folder.ends_with(name)));
        !is_skipped && (path.ends_with("expected.jsonl") || path.ends_with("wanted.jsonl"))
    })?;
    if tables.is_empty() {
        return Err(format!("there is no expected.jsonl or wanted.jsonl in `{}`", arguments.folder.display()).into());
    }
    let (acquit, mut all_well, mut has_results) = (binary::acquit()?, true, false);
    for table in tables {
        let (folder, mut tally, mut litmus) =
            (table.parent().unwrap_or(Path::new(".")), Tally::default(), BTreeMap::<_, Vec<_>>::new());
        for (line, text) in
            (1..).zip(std::fs::read_to_string(&table)?.lines()).filter(|(_, text)| !text.trim().is_empty())
        {
            let at = |error| format!("{}:{line}: {error}", table.display());
            let row: Value = serde_json::from_str(text).map_err(at)?;
            match row["model"].as_str() {
                _ if row["file"].as_str().is_some_and(|file| !arguments.wants_file(file)) => {}
                Some(model) => litmus.entry(model.to_owned()).or_default().push(row),
                None => check_row(&acquit, folder, &serde_json::from_value(row).map_err(at)?, arguments, &mut tally)?,
            }
        }
        litmus.iter().try_for_each(|(model, rows)| check_litmus(&acquit, folder, model, rows, &mut tally))?;
        let Tally { results, wrong, open, corrected, total, slowest: (time, what) } = tally;
        if results == 0 {
            continue;
        }
        has_results = true;
        println!(
            "{}: {} of {results} as expected in {total:.2?}; the slowest was {what}, {time:.2?}",
            table.display(),
            results - wrong
        );
        if open > 0 {
            println!("  of those, {open} are in the tier `hard` and stayed unknown");
        }
        if corrected > 0 {
            println!(
                "  of those, {corrected} differ from the table and match xtask/errata.jsonl: herd7 lets an XCHG read \
                 a write that follows its own"
            );
        }
        all_well &= wrong == 0;
    }
    if has_results { Ok(all_well) } else { Err("the options leave out every row".into()) }
}

/// The binary, to be run in a table's folder. Rust is built in this workspace, so nothing is written there.
fn command_in(acquit: &Path, folder: &Path) -> Command {
    let (mut command, builds) = (Command::new(acquit), binary::root().join("target/corpus"));
    command.current_dir(folder).env("CARGO_TARGET_DIR", &builds).env("XDG_CACHE_HOME", &builds);
    command
}

fn check_row(
    acquit: &Path,
    folder: &Path,
    row: &Row,
    arguments: &Arguments,
    tally: &mut Tally,
) -> Result<(), Box<dyn Error>> {
    if row.tier.as_ref().is_some_and(|tier| !arguments.wants_tier(tier)) {
        return Ok(());
    }
    if folder.join(&row.file).join("Cargo.toml").is_file() || row.file.ends_with(".rs") {
        // Cargo's build is no part of the time that is measured. If it fails, it will again below.
        command_in(acquit, folder).args(row.words()).args(["--timeout", "0"]).output()?;
    }
    let is_for_clang = [".c", ".cc", ".cpp", ".cxx"].iter().any(|ending| row.file.ends_with(ending));
    let mut compilers: Vec<_> = arguments.clang.iter().map(|clang| Some(format!("--clang={clang}"))).collect();
    if !is_for_clang || compilers.is_empty() {
        compilers = vec![None];
    }
    // A row that is only about the models with memory orders says nothing of the others.
    let may_be_decided =
        row.command() == "check" && row.verdicts.contains_key("sc") && row.verdicts.contains_key("tso");
    let extra = arguments.decide.iter().filter(|&model| may_be_decided && !row.verdicts.contains_key(model));
    let timeout = if row.is_hard() { &arguments.hard_timeout } else { &arguments.timeout };
    for model in row.verdicts.keys().chain(extra) {
        for compiler in &compilers {
            let words: Vec<_> =
                row.words().into_iter().chain(compiler.clone()).chain(["-m".to_owned(), model.clone()]).collect();
            let limits = ["--json", "--timeout", timeout, "--max-memory", &arguments.max_memory];
            let start = Instant::now();
            let output = command_in(acquit, folder).args(&words).args(limits).output()?;
            let (time, what) = (start.elapsed(), words.join(" "));
            let record = binary::json_lines(&output.stdout).pop().unwrap_or_default();
            tally.add(&what, 1, time);
            tally.open += usize::from(row.is_hard() && record["verdict"] == "unknown");
            if let Some((expected, found)) = difference(row, model, &output, &record) {
                tally.object(&what, &expected, &found);
            } else if arguments.verbose {
                println!("{:7.3} s  {what}: {} by {}", time.as_secs_f64(), record["verdict"], record["engine"]);
            }
        }
    }
    Ok(())
}

/// What a row expects and what was found, if those differ.
fn difference(row: &Row, model: &str, output: &Output, record: &Value) -> Option<(Value, Value)> {
    let stderr = String::from_utf8_lossy(&output.stderr);
    let verdict =
        if output.status.code() == Some(2) { "refused" } else { record["verdict"].as_str().unwrap_or_default() };
    let is_right = match row.verdicts.get(model) {
        _ if verdict == "unknown" && row.is_hard() => true,
        Some(right) => right.split('|').any(|right| right == verdict),
        None => !["unknown", "refused", ""].contains(&verdict),
    };
    // The file's name is no part of what is said about it.
    let said = format!("{record}{stderr}").replace(&row.file, "");
    let says = |phrases: &str| phrases.split('|').any(|phrase| said.contains(phrase));
    if !is_right {
        let expected = row.verdicts.get(model).map_or("a verdict", String::as_str);
        Some((json!(expected), json!([verdict, record["reason"], stderr])))
    } else if row.fences.is_some_and(|fences| record["fences"].as_array().map(Vec::len) != Some(fences)) {
        Some((json!({ "fences": row.fences }), record["fences"].clone()))
    } else if row.minimal.is_some_and(|minimal| record["minimal"] != minimal) {
        Some((json!({ "minimal": row.minimal }), record["minimal"].clone()))
    } else if !row.says.as_deref().is_none_or(says) || row.never_says.as_deref().is_some_and(says) {
        Some((json!({ "says": row.says, "never_says": row.never_says }), json!(said)))
    } else {
        None
    }
}

fn check_litmus(
    acquit: &Path,
    folder: &Path,
    model: &str,
    rows: &[Value],
    tally: &mut Tally,
) -> Result<(), Box<dyn Error>> {
    let (files, start) = (rows.iter().filter_map(|row| row["file"].as_str()), Instant::now());
    let output =
        Command::new(acquit).current_dir(folder).args(["litmus", "--json", "-m", model]).args(files).output()?;
    tally.add(&format!("{} files under {model}", rows.len()), rows.len(), start.elapsed());
    eprint!("{}", String::from_utf8_lossy(&output.stderr));
    let records = binary::json_lines(&output.stdout);
    let errata = binary::json_lines(include_bytes!("../errata.jsonl"));
    for row in rows {
        let erratum = errata.iter().find(|erratum| erratum["wrong"] == *row);
        tally.corrected += usize::from(erratum.is_some());
        let fields = |object: &Value| {
            let fields =
                ["states", "verdict", "observation", "positive", "negative", "flags"].map(|field| &object[field]);
            json!([fields, object["loop"] == true])
        };
        let found = records.iter().find(|record| record["file"] == row["file"]).map(fields).unwrap_or_default();
        let expected = fields(erratum.map_or(row, |erratum| &erratum["right"]));
        if found != expected {
            tally.object(&format!("litmus {} -m {model}", row["file"]), &expected, &found);
        }
    }
    Ok(())
}
