//! Holds a job to its time and memory, shows its progress, and lets Ctrl-C end it.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use acquit_verify::{Budget, Stop};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

use crate::args::Options;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Deep enough for the most nested program that is read.
pub(crate) const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(10);
/// How long a job that was told to stop has to say what it knows.
const GRACE: Duration = Duration::from_millis(700);
const QUIET: Duration = Duration::from_secs(1);

/// Whether the user has asked for an end.
pub(crate) fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// From now on Ctrl-C asks for an end, and a second one forces it.
pub(crate) fn catch_interrupts() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Relaxed) {
                std::process::exit(130);
            }
        });
    });
}

fn resident_bytes() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Runs a job on a thread of its own. One that does not heed its budget in time is left behind.
/// What was `spent` on it beforehand counts against its time.
pub(crate) fn supervise<T: Send + 'static>(
    options: &Options,
    what: &str,
    spent: Duration,
    job: impl FnOnce(&Budget) -> T + Send + 'static,
) -> Result<T, Stop> {
    catch_interrupts();
    let (start, budget) = (Instant::now(), Budget::unlimited().with_timeout(options.timeout.saturating_sub(spent)));
    // What an earlier job freed may still be resident, and is no fault of this one.
    let most = options.max_memory.max(resident_bytes() + options.max_memory / 16);
    let ((sender, receiver), own) = (mpsc::channel(), budget.clone());
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || _ = sender.send(job(&own)))
        .map_err(|_| Stop::Memory)?;
    let (mut bar, mut stopped) = (None, None::<Instant>);
    let result = loop {
        match receiver.recv_timeout(POLL) {
            Ok(result) => break Ok(result),
            Err(RecvTimeoutError::Disconnected) => break Err(Stop::Defect("a search ended abruptly".to_owned())),
            Err(RecvTimeoutError::Timeout) => {}
        }
        let resident = resident_bytes();
        if is_interrupted() {
            budget.stop(Stop::Interrupted);
        } else if resident > most {
            budget.stop(Stop::Memory);
        }
        if let Err(stop) = budget.check()
            && stopped.get_or_insert_with(Instant::now).elapsed() > GRACE
        {
            break Err(stop);
        }
        if start.elapsed() > QUIET {
            let doing = budget.progress().map_or_else(
                || "working".to_owned(),
                |now| format!("{}, {} {}", now.engine, HumanCount(now.count as u64), now.unit),
            );
            let message = format!(
                "{}: {doing}, {}, {} s",
                crate::text::plain(what),
                HumanBytes(resident),
                start.elapsed().as_secs()
            );
            bar.get_or_insert_with(spinner).set_message(message);
        }
    };
    bar.inspect(ProgressBar::finish_and_clear);
    result
}

/// A line on standard error, which shows only on a terminal.
fn spinner() -> ProgressBar {
    ProgressBar::new_spinner().with_style(
        ProgressStyle::with_template("{spinner} {msg}").unwrap_or_else(|_| ProgressStyle::default_spinner()),
    )
}
