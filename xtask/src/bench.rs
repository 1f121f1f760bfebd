//! `cargo xtask bench`: times acquit and its peers in one run, and prints tables of ratios.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::Outcome;
use crate::binary::{self, on_path, root};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The suites to run, instead of all
    suites: Vec<Suite>,
    /// A folder of C and x86 litmus tests, for the litmus suite
    #[arg(long, value_name = "DIR")]
    litmus: Vec<PathBuf>,
    /// The seconds after which the scale suite gives up on a size
    #[arg(long, default_value = "10")]
    timeout: String,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Suite {
    /// Bounded programs, beside GenMC
    Graphs,
    /// Litmus tests, beside herd7
    Litmus,
    /// Endless locks under tso, beside Memorax
    Tso,
    /// Endless protocols with ever more threads
    Scale,
}

/// The seconds that a command takes, and what it prints. A quick one is run up to nine times, and
/// its best time counts.
fn time(command: &mut Command) -> Result<(f64, String), Box<dyn Error>> {
    let (begun, mut best) = (Instant::now(), (f64::MAX, String::new()));
    for _ in (0..9).take_while(|_| begun.elapsed().as_secs_f64() < 1.5) {
        let start = Instant::now();
        let output = command.output()?;
        best = (
            best.0.min(start.elapsed().as_secs_f64()),
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
        );
    }
    Ok(best)
}

/// The time of a command, which must print something.
fn timed(command: &mut Command, expected: &str) -> Result<f64, Box<dyn Error>> {
    let (seconds, output) = time(command)?;
    if !output.contains(expected) {
        return Err(format!(
            "{command:?} did not print `{expected}`, but:\n{}",
            output.chars().take(2000).collect::<String>()
        )
        .into());
    }
    Ok(seconds)
}

fn peer(name: &str) -> Option<PathBuf> {
    on_path(&[name]).or_else(|| {
        println!("{name} is not on PATH, so its columns are empty.\n");
        None
    })
}

fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// Our time, a peer's, and how many times faster we are.
fn beside(ours: f64, theirs: Option<f64>) -> String {
    format!(
        "{ours:.3} | {}",
        theirs.map_or_else(|| " | ".to_owned(), |theirs| format!("{theirs:.2} | {:.0}", theirs / ours))
    )
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let acquit = binary::acquit()?;
    for suite in [Suite::Graphs, Suite::Litmus, Suite::Tso, Suite::Scale] {
        match suite {
            _ if !arguments.suites.is_empty() && !arguments.suites.contains(&suite) => continue,
            Suite::Graphs => graphs(&acquit)?,
            Suite::Litmus => litmus(&acquit, &arguments.litmus)?,
            Suite::Tso => tso(&acquit)?,
            Suite::Scale => scale(&acquit, &arguments.timeout)?,
        }
        println!();
    }
    Ok(true)
}

/// Each bounded program, with its constants and its number of graphs.
const BOUNDED: [(&str, &str, u64); 9] = [
    ("readers", "N=18", 262_144),
    ("incs", "N=9", 362_880),
    ("writers", "N=7", 181_440),
    ("sbring", "N=18", 262_144),
    ("lastzero", "N=15", 147_456),
    ("fib", "N=6", 226_512),
    ("casrot", "N=10", 38_486),
    ("spinlock", "N=3 K=4", 34_650),
    ("ticket", "N=2 K=8", 12_870),
];

fn graphs(acquit: &Path) -> Result<(), Box<dyn Error>> {
    let (genmc, mut ratios, mut speedups) = (peer("genmc"), Vec::new(), Vec::new());
    heading(&[
        "Program",
        "Graphs",
        "`outcomes -j 1`, s",
        "GenMC, s",
        "Ratio",
        "Gain of `-j 2`",
        "`check`, s",
        "GenMC's defaults, s",
        "Ratio",
    ]);
    for (name, constants, count) in BOUNDED {
        let defines: Vec<_> = constants.split(' ').map(|define| format!("-D{define}")).collect();
        let ours = |words: &str, expected: &str| {
            timed(
                Command::new(acquit)
                    .args(words.split(' '))
                    .args(["-m", "ra", "--json"])
                    .arg(root().join(format!("examples/bounded/{name}.acq")))
                    .args(&defines),
                expected,
            )
        };
        let theirs = |options: &str, expected: &str| {
            let run = |genmc| {
                timed(
                    Command::new(genmc)
                        .args(options.split(' '))
                        .arg("--")
                        .args(&defines)
                        .arg(root().join(format!("bench/c/{name}.c"))),
                    expected,
                )
            };
            genmc.as_ref().map(run).transpose()
        };
        let list = |jobs| {
            ours(
                &format!("outcomes --engine declarative --max-memory 50M -j {jobs}"),
                &format!("\"executions\":{count}"),
            )
        };
        let (one, two, check) = (list(1)?, list(2)?, ours("check", "\"verdict\":\"safe\"")?);
        let plain = theirs(
            "-ra -disable-sr -disable-ipr -disable-estimation -disable-bam -disable-mm-detector",
            &format!("explored: {count}"),
        )?;
        println!(
            "| {name}, {constants} | {count} | {} | {:.2} | {} |",
            beside(one, plain),
            one / two,
            beside(check, theirs("-ra", "No errors were detected")?)
        );
        ratios.extend(plain.map(|plain| plain / one));
        speedups.push(one / two);
    }
    for (what, ratios) in [("listing, against GenMC", ratios), ("the gain of two cores", speedups)]
        .into_iter()
        .filter(|(_, ratios)| !ratios.is_empty())
    {
        println!(
            "\nGeometric mean of {what}: {:.2}",
            (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
        );
    }
    Ok(())
}

fn litmus(acquit: &Path, folders: &[PathBuf]) -> Result<(), Box<dyn Error>> {
    if folders.is_empty() {
        println!("No --litmus folder was given, so that suite is left out.");
        return Ok(());
    }
    let herd = peer("herd7");
    heading(&["Tests", "`litmus`, s", "herd7, s", "Ratio"]);
    for folder in folders {
        let files =
            binary::files_below(folder, &|path| path.extension().is_some_and(|extension| extension == "litmus"))?;
        let (c, x86): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| std::fs::read(file).is_ok_and(|text| text.starts_with(b"C ")));
        for (what, files, options) in
            [("C, rc11", c, "-model rc11.cat -macros c11.def"), ("x86, tso", x86, "-model x86tso.cat -archcheck false")]
        {
            // Both get the very same arguments.
            let run =
                |program: &Path| timed(Command::new(program).args(options.split(' ')).args(&files), "Observation");
            if !files.is_empty() {
                println!(
                    "| {} files, {what} | {} |",
                    files.len(),
                    beside(run(acquit)?, herd.as_deref().map(run).transpose()?)
                );
            }
        }
    }
    Ok(())
}

fn tso(acquit: &Path) -> Result<(), Box<dyn Error>> {
    let memorax = peer("memorax");
    heading(&["Lock", "`check -m tso`, s", "Memorax, s", "Ratio"]);
    for file in binary::files_below(&root().join("bench/tso"), &|path| {
        path.extension().is_some_and(|extension| extension == "acq")
    })? {
        let ours =
            timed(Command::new(acquit).args(["check", "-m", "tso", "--json"]).arg(&file), "\"verdict\":\"safe\"")?;
        let theirs = memorax.as_ref().map(|memorax| best_mode(memorax, &file.with_extension("rmm")));
        println!("| {} | {} |", file.file_stem().unwrap_or_default().display(), beside(ours, theirs.transpose()?));
    }
    Ok(())
}

/// Memorax's time in the best of its modes. Some never end, so each is cut off after the best so far.
fn best_mode(memorax: &Path, file: &Path) -> Result<f64, Box<dyn Error>> {
    let mut best = None::<f64>;
    for mode in ["-a sb --rff", "-a dual --rff", "-a sb", "-a dual"] {
        let start = Instant::now();
        let mut child = Command::new(memorax)
            .arg("reach")
            .args(mode.split(' '))
            .arg(file)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        while child.try_wait()?.is_none() && start.elapsed().as_secs_f64() < best.unwrap_or(30.0) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let seconds = start.elapsed().as_secs_f64();
        child.kill()?;
        if String::from_utf8_lossy(&child.wait_with_output()?.stdout).contains(" No\n") {
            best = Some(best.map_or(seconds, |best| best.min(seconds)));
        }
    }
    Ok(best.ok_or_else(|| format!("Memorax did not prove {} in 30 s", file.display()))?)
}

fn scale(acquit: &Path, timeout: &str) -> Result<(), Box<dyn Error>> {
    const SIZES: [&str; 8] = ["2", "3", "4", "5", "6", "8", "12", "16"];
    heading(&[&["Protocol", "Model"][..], &SIZES].concat());
    for (name, model) in ["spinlock", "barrier", "burns", "mcs", "szymanski", "bakery"]
        .into_iter()
        .flat_map(|name| [(name, "tso"), (name, "ra")])
    {
        let mut cells = Vec::new();
        for size in SIZES {
            let mut command = Command::new(acquit);
            command.args([
                "check",
                "--json",
                "--max-memory",
                "2G",
                "--timeout",
                timeout,
                "-m",
                model,
                &format!("-DN={size}"),
            ]);
            let (seconds, output) = time(command.arg(root().join(format!("examples/{name}.acq"))))?;
            if !output.contains("\"verdict\":\"safe\"") {
                cells.push(if output.contains("\"verdict\":\"unknown\"") {
                    "unknown".to_owned()
                } else {
                    return Err(output.into());
                });
                break;
            }
            cells.push(format!("{seconds:.2}"));
        }
        cells.resize(SIZES.len(), String::new());
        println!("| {name} | {model} | {} |", cells.join(" | "));
    }
    Ok(())
}
