//! `cargo acquit`. It only starts `acquit cargo`, from the folder that both were installed in.

use std::io::{self, Write};
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let name = format!("acquit{}", std::env::consts::EXE_SUFFIX);
    let sibling = std::env::current_exe().ok().map(|own| own.with_file_name(&name)).filter(|path| path.is_file());
    let mut words = std::env::args_os().skip(1).peekable();
    // Cargo passes the subcommand's name first.
    words.next_if(|word| word == "acquit");
    let mut command = Command::new(sibling.unwrap_or_else(|| name.into()));
    become_command(command.arg("cargo").args(words)).unwrap_or_else(|error| {
        _ = writeln!(io::stderr(), "error: cannot run `acquit`, which is installed along with `cargo-acquit`: {error}");
        ExitCode::from(2)
    })
}

/// The process is replaced, so that signals reach acquit itself.
#[cfg(unix)]
fn become_command(command: &mut Command) -> io::Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(command))
}

#[cfg(not(unix))]
fn become_command(command: &mut Command) -> io::Result<ExitCode> {
    Ok(ExitCode::from(command.status()?.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(2)))
}
