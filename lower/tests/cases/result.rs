//! A `main` whose result depends on a race between two threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static FLAG: AtomicBool = AtomicBool::new(false);

fn main() -> Result<(), String> {
    std::thread::spawn(|| FLAG.store(true, Relaxed));
    if FLAG.load(Relaxed) { Err("too late".to_owned()) } else { Ok(()) }
}
