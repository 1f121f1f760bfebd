//! Standard output and standard error. Colour is dropped where it is not wanted.

use std::io::{self, Write};
use std::sync::OnceLock;

use crate::status::Status;

/// Set once standard output has failed, to what that means for the exit code.
static BROKEN: OnceLock<Status> = OnceLock::new();

/// Whether anyone still reads what is printed.
pub(crate) fn is_open() -> bool {
    BROKEN.get().is_none()
}

pub(crate) fn status() -> Status {
    BROKEN.get().copied().unwrap_or_default()
}

/// Prints text that may have colours in it.
pub(crate) fn print(text: &str) {
    let mut out = anstream::stdout().lock();
    note(out.write_all(text.as_bytes()).and_then(|()| out.flush()));
}

/// Prints text that has none.
pub(crate) fn print_plain(text: &[u8]) {
    let mut out = io::stdout().lock();
    note(out.write_all(text).and_then(|()| out.flush()));
}

pub(crate) fn eprint(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

/// Whether colours reach the reader of standard error.
pub(crate) fn errors_have_colours() -> bool {
    anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
}

fn note(result: io::Result<()>) {
    let Err(error) = result else { return };
    BROKEN.get_or_init(|| {
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Status::Holds;
        }
        eprint(&crate::diagnostic::Diagnostic::new(format!("cannot write to standard output: {error}")).render());
        Status::BadInput
    });
}
