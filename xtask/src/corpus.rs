//! `cargo xtask corpus`: runs the release binary on every row of an `expected.jsonl`.
//!
//! A row is `{"file", "defines", "command", "tier", "verdicts": {model: verdict}}`, of which the
//! first and the last are needed, or herd7's answer for one litmus file and model.
//!
//! `errata.jsonl` holds herd7's answers that cannot be right, each with the one that herd7 itself
//! gives once its model orders the read of an `XCHG` before its write. See `docs/comparison.md`.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Outcome, binary};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder
    folder: PathBuf,
    /// Only rows of this tier, and those that have none
    #[arg(long)]
    tier: Option<String>,
    /// Also require a verdict of `check` under these models, where a row gives none
    #[arg(long, value_delimiter = ',', value_name = "MODELS")]
    decide: Vec<String>,
    /// The seconds for each row and model
    #[arg(long, default_value = "120")]
    timeout: String,
    /// The memory for each row and model
    #[arg(long, default_value = "2G")]
    max_memory: String,
    /// Print each result with its time
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Deserialize)]
struct Row {
    file: String,
    #[serde(default)]
    defines: BTreeMap<String, i64>,
    command: Option<String>,
    tier: Option<String>,
    verdicts: BTreeMap<String, String>,
}

#[derive(Default)]
struct Tally {
    results: usize,
    wrong: usize,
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
    let tables = binary::files_below(&arguments.folder, &|path| path.ends_with("expected.jsonl"))?;
    if tables.is_empty() {
        return Err(format!("there is no expected.jsonl in `{}`", arguments.folder.display()).into());
    }
    let (acquit, mut all_well) = (binary::acquit()?, true);
    for table in tables {
        let (folder, mut tally, mut litmus) =
            (table.parent().unwrap_or(Path::new(".")), Tally::default(), BTreeMap::<_, Vec<_>>::new());
        for (line, text) in
            (1..).zip(std::fs::read_to_string(&table)?.lines()).filter(|(_, text)| !text.trim().is_empty())
        {
            let at = |error| format!("{}:{line}: {error}", table.display());
            let row: Value = serde_json::from_str(text).map_err(at)?;
            match row["model"].as_str() {
                Some(model) => litmus.entry(model.to_owned()).or_default().push(row),
                None => check_row(&acquit, folder, &serde_json::from_value(row).map_err(at)?, arguments, &mut tally)?,
            }
        }
        litmus.iter().try_for_each(|(model, rows)| check_litmus(&acquit, folder, model, rows, &mut tally))?;
        let Tally { results, wrong, corrected, total, slowest: (time, what) } = tally;
        println!(
            "{}: {} of {results} as expected in {total:.2?}; the slowest was {what}, {time:.2?}",
            table.display(),
            results - wrong
        );
        if corrected > 0 {
            println!(
                "  of those, {corrected} differ from the table and match xtask/errata.jsonl: herd7 lets an XCHG read \
                 a write that follows its own"
            );
        }
        all_well &= wrong == 0;
    }
    Ok(all_well)
}

fn check_row(
    acquit: &Path,
    folder: &Path,
    row: &Row,
    arguments: &Arguments,
    tally: &mut Tally,
) -> Result<(), Box<dyn Error>> {
    if arguments.tier.is_some() && row.tier.is_some() && arguments.tier != row.tier {
        return Ok(());
    }
    let command = row.command.as_deref().unwrap_or("check");
    let defines: Vec<_> = row.defines.iter().map(|(name, value)| format!("-D{name}={value}")).collect();
    let extra = arguments.decide.iter().filter(|&model| command == "check" && !row.verdicts.contains_key(model));
    for model in row.verdicts.keys().chain(extra) {
        let mut run = Command::new(acquit);
        run.current_dir(folder).args([
            command,
            &row.file,
            "--json",
            "-m",
            model,
            "--timeout",
            &arguments.timeout,
            "--max-memory",
            &arguments.max_memory,
        ]);
        let start = Instant::now();
        let output = run.args(&defines).output()?;
        let (time, record) = (start.elapsed(), binary::json_lines(&output.stdout).pop().unwrap_or_default());
        let what = [&[command.to_owned(), row.file.clone()], &defines[..], &[format!("-m {model}")]].concat().join(" ");
        tally.add(&what, 1, time);
        let decided = record["verdict"].as_str().filter(|&verdict| verdict != "unknown");
        if row.verdicts.get(model).map_or(decided.is_none(), |expected| decided != Some(expected)) {
            let found = json!([record["verdict"], record["reason"], String::from_utf8_lossy(&output.stderr)]);
            tally.object(&what, &json!(row.verdicts.get(model).map_or("a verdict", String::as_str)), &found);
        } else if arguments.verbose {
            println!("{:7.3} s  {what}: {} by {}", time.as_secs_f64(), record["verdict"], record["engine"]);
        }
    }
    Ok(())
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
