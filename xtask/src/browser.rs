//! `cargo xtask browser`: opens a report in headless Chromium, presses its keys, and takes a
//! screenshot in light and in dark.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Outcome;
use crate::binary::{self, on_path, root};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where the screenshots go, instead of target/screenshots
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// A comment that would run, or close a tag, if it were not kept as text.
const HOSTILE: &str = "// </script></code><img src=x onerror=\"document.title='injected'\"> & <b>\n";

fn is_root() -> bool {
    Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout.trim_ascii() == b"0")
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    let chromium = on_path(&["chromium", "chromium-browser", "google-chrome"]).ok_or("there is no chromium on PATH")?;
    let (acquit, scratch) = (binary::acquit()?, tempfile::tempdir()?);
    let out = std::path::absolute(arguments.out.clone().unwrap_or_else(|| root().join("target/screenshots")))?;
    std::fs::create_dir_all(&out)?;
    std::fs::write(
        scratch.path().join("peterson.acq"),
        std::fs::read_to_string(root().join("examples/peterson.acq"))? + HOSTILE,
    )?;
    Command::new(acquit)
        .current_dir(&scratch)
        .args(["check", "peterson.acq", "-DSWAP=0", "-m", "sc,tso,ra", "--report", "report.html"])
        .output()?;
    let report = std::fs::read_to_string(scratch.path().join("report.html"))?;

    let open = |script: &str, option: &str| -> Result<String, Box<dyn std::error::Error>> {
        let (page, profile) = (scratch.path().join("page.html"), tempfile::tempdir()?);
        std::fs::write(&page, report.replace("</body>", &format!("<script>{script}</script></body>")))?;
        let mut command = Command::new(&chromium);
        command.args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ]);
        // Chromium does not start as root with its sandbox on.
        command.args(is_root().then_some("--no-sandbox")).arg(format!("--user-data-dir={}", profile.path().display()));
        Ok(String::from_utf8_lossy(
            &command.args(["--window-size=1280,860", option]).arg(file_url(&page)).output()?.stdout,
        )
        .into_owned())
    };
    let dom = open(include_str!("browser.js"), "--dump-dom")?;
    let results: Vec<_> =
        dom.lines().filter(|line| line.starts_with("passed: ") || line.starts_with("FAILED: ")).collect();
    results.iter().for_each(|line| println!("{line}"));
    for theme in ["light", "dark"] {
        let script = format!("document.documentElement.dataset.theme = '{theme}'; steppers[current](5);");
        open(&script, &format!("--screenshot={}", out.join(format!("{theme}.png")).display()))?;
    }
    println!("the screenshots are in {}", out.display());
    Ok(results.last() == Some(&"passed: the end") && results.iter().all(|line| line.starts_with("passed")))
}

fn file_url(path: &Path) -> String {
    format!("file://{}", path.display())
}
