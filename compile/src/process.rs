//! Runs a compiler so that it can be stopped.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::error::Error;
use crate::ir::MOST_IR_BYTES;

const POLL: Duration = Duration::from_millis(10);
/// The most of a compiler's messages that is kept.
const MOST_MESSAGE_BYTES: usize = 1 << 20;

/// Whoever waits for a compiler.
pub trait Watcher: Sync {
    /// Whether the compiler is to be killed. It is asked many times a second.
    fn wants_to_stop(&self) -> bool {
        false
    }

    /// Hears of a step of a long build, such as `Compiling libc v0.2.170`.
    fn step(&self, _step: &str) {}
}

/// Waits for as long as it takes.
impl Watcher for () {}

/// What a process has left behind.
pub(crate) struct Finished {
    pub(crate) succeeded: bool,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: String,
}

enum Event {
    Stdout(Vec<u8>),
    StderrLine(String),
}

/// Runs a command to its end.
pub(crate) fn run(command: &mut Command, watcher: &dyn Watcher) -> Result<Finished, Error> {
    run_filtered(command, watcher, |_| true)
}

/// Runs a command to its end, and keeps those lines of its standard error that `keeps` accepts as they come.
pub(crate) fn run_filtered(
    command: &mut Command,
    watcher: &dyn Watcher,
    mut keeps: impl FnMut(&str) -> bool,
) -> Result<Finished, Error> {
    let program = Path::new(command.get_program()).to_owned();
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| Error::io("run", &program, &error))?;
    let events = listen(&mut child);
    let (mut stdout, mut stderr) = (Vec::new(), String::new());
    loop {
        if watcher.wants_to_stop() {
            _ = child.kill();
            _ = child.wait();
            return Err(Error::stopped());
        }
        match events.recv_timeout(POLL) {
            Ok(Event::Stdout(bytes)) => stdout = bytes,
            Ok(Event::StderrLine(line)) => {
                if keeps(&line) && stderr.len() < MOST_MESSAGE_BYTES {
                    stderr.push_str(&line);
                    stderr.push('\n');
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => match child.try_wait() {
                Ok(Some(status)) if !status.success() && was_stopped_too(watcher) => return Err(Error::stopped()),
                Ok(Some(status)) => return Ok(Finished { succeeded: status.success(), stdout, stderr }),
                Ok(None) => thread::sleep(Duration::from_millis(1)),
                Err(error) => return Err(Error::io("wait for", &program, &error)),
            },
        }
    }
}

/// Ctrl-C goes to the compiler too, which may die of it just before the watcher has heard.
fn was_stopped_too(watcher: &dyn Watcher) -> bool {
    thread::sleep(2 * POLL);
    watcher.wants_to_stop()
}

/// Reads both of a child's pipes. Nobody joins the readers, since a grandchild can hold a pipe open.
fn listen(child: &mut Child) -> Receiver<Event> {
    let (sender, receiver) = mpsc::channel();
    if let Some(pipe) = child.stdout.take() {
        let sender = sender.clone();
        thread::spawn(move || {
            let mut bytes = Vec::new();
            _ = pipe.take(MOST_IR_BYTES + 1).read_to_end(&mut bytes);
            _ = sender.send(Event::Stdout(bytes));
        });
    }
    if let Some(pipe) = child.stderr.take() {
        thread::spawn(move || {
            for line in BufReader::new(pipe).split(b'\n').map_while(Result::ok) {
                _ = sender.send(Event::StderrLine(String::from_utf8_lossy(&line).into_owned()));
            }
        });
    }
    receiver
}
