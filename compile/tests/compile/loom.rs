//! The stand-in for loom.

use std::process::Command;

use acquit_compile::Cargo;

use crate::Folder;
use crate::cargo::manifest;

/// A client of each part of the stand-in that has logic of its own.
const CLIENT: &str = r#"
use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::*};
use loom::{cell::UnsafeCell, future, sync::Arc, thread};
use std::task::Poll;

loom::lazy_static! { static ref SEVEN: usize = 7; }

fn main() {
    loom::model::Builder::new().check(|| {
        let (cell, main) = (Arc::new(UnsafeCell::new(0)), thread::current());
        let theirs = cell.clone();
        let child = thread::spawn(move || {
            thread::park();
            theirs.with_mut(|value| unsafe { *value += 1 });
            main.unpark();
            thread::current().id()
        });
        cell.with_mut(|value| unsafe { *value = *SEVEN });
        child.thread().unpark();
        thread::park();
        assert_eq!(unsafe { *cell.get().deref() }, 8);
        assert_eq!(child.thread().id(), child.join().unwrap());
    });
    loom::model(|| {
        let shared = Arc::new((AtomicBool::default(), future::AtomicWaker::new()));
        let theirs = shared.clone();
        let child = thread::spawn(move || {
            theirs.0.store(true, Release);
            theirs.1.wake();
        });
        future::block_on(std::future::poll_fn(|context| {
            shared.1.register_by_ref(context.waker());
            if shared.0.load(Acquire) { Poll::Ready(()) } else { Poll::Pending }
        }));
        child.join().unwrap();
    });
    let mut counter = AtomicUsize::new(1);
    assert_eq!(counter.update(Relaxed, Relaxed, |old| old + 1) + counter.with_mut(|value| *value), 3);
    assert!(unsafe { AtomicPtr::<u8>::default().unsync_load() }.is_null());
    println!("done");
}
"#;

#[test]
fn the_stand_in_replaces_a_locked_optional_loom_under_the_packages_own_cfg() {
    let rest = "[target.'cfg(my_loom)'.dependencies]\n\
                loom = { version = \"0.5.4\", features = [\"futures\"], optional = true }\n[workspace]\n";
    let lock = "version = 3\n\n[[package]]\nname = \"client\"\nversion = \"0.1.0\"\ndependencies = [\n \"loom\",\n]\n\n\
                [[package]]\nname = \"loom\"\nversion = \"0.5.6\"\n\
                source = \"registry+https://github.com/rust-lang/crates.io-index\"\n";
    let folder = Folder::new()
        .with("Cargo.toml", &manifest("client", rest))
        .with("Cargo.lock", lock)
        .with(".cargo/config.toml", "[build]\nrustflags = \"--cfg mine\"\n[net]\noffline = true\n")
        .with("src/main.rs", &format!("#![cfg(all(my_loom, mine, not(loom)))]{CLIENT}"));
    let mut cargo = Cargo::default();
    cargo.loom = true;
    let suite = &cargo.build(&folder.path(""), None, &()).unwrap()[0];
    let module = &suite.compiled(&suite.entries[0], "name").unwrap().modules[0];
    assert!(module.contains("4loom6thread4park"));
    assert_eq!(std::fs::read_to_string(folder.path("Cargo.lock")).unwrap(), lock);
}

#[test]
fn the_stand_in_works_when_it_is_simply_run() {
    let folder = Folder::new().with("client.rs", CLIENT);
    let rustc = |arguments: &[&str]| {
        let mut rustc = Command::new("rustc");
        let output = rustc.current_dir(folder.path("")).arg("--edition=2021").args(arguments).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    };
    rustc(&[concat!(env!("CARGO_MANIFEST_DIR"), "/loom/lib.rs"), "--crate-type=lib", "--crate-name=loom"]);
    rustc(&["client.rs", "--extern=loom=libloom.rlib"]);
    assert_eq!(Command::new(folder.path("client")).output().unwrap().stdout, b"done\n");
}
