//! The flags that every crate is compiled with, and the targets that can be checked.

use std::path::Path;

use cargo_config2::Config;

use crate::error::Error;

/// These come after a profile's flags and the user's, so that not even one dependency is optimised.
/// Lints are off, since the user's code is not being judged for style.
const LAST: [&str; 3] = ["-Copt-level=0", "-Cdebuginfo=line-tables-only", "--cap-lints=allow"];

/// Code generation options that would instrument the code, or undo what the profile asks for.
const DROPPED: [&str; 10] = [
    "instrument-",
    "profile-",
    "sanitizer",
    "lto",
    "embed-bitcode",
    "linker-plugin-lto",
    "codegen-",
    "prefer-dynamic",
    "incremental",
    "passes",
];

/// The user's flags from the environment or from cargo's configuration in a folder, and then ours.
/// A target whose std is not modelled is refused.
pub(super) fn rustflags(folder: &Path) -> Result<Vec<String>, Error> {
    let unreadable = |error| Error::new(format!("cannot read cargo's configuration: {error}"));
    let config = Config::load_with_cwd(folder).map_err(unreadable)?;
    let targets = config.build_target_for_config(None::<&str>).map_err(unreadable)?;
    let [target] = &targets[..] else {
        return Err(Error::new("cargo is set to build for several targets").with_help("name one in CARGO_BUILD_TARGET"));
    };
    admit(target.triple())?;
    let own = config.rustflags(target).map_err(unreadable)?.map(|flags| flags.flags).unwrap_or_default();
    Ok(sift(&own).into_iter().chain(LAST.map(str::to_owned)).collect())
}

/// std's own code is checked along with the user's, down to its calls of glibc and of Linux.
fn admit(triple: &str) -> Result<(), Error> {
    if (triple.starts_with("x86_64-") || triple.starts_with("aarch64-")) && triple.ends_with("-linux-gnu") {
        return Ok(());
    }
    Err(Error::new(format!("Rust for `{triple}` is not modelled")).with_help(
        "acquit knows std on x86_64-unknown-linux-gnu and aarch64-unknown-linux-gnu; CARGO_BUILD_TARGET chooses one",
    ))
}

fn sift(flags: &[String]) -> Vec<String> {
    let mut kept = Vec::new();
    let mut flags = flags.iter();
    while let Some(flag) = flags.next() {
        let joined = match flag.as_str() {
            "-C" | "--codegen" => format!("-C{}", flags.next().map_or("", String::as_str)),
            "-Z" => format!("-Z{}", flags.next().map_or("", String::as_str)),
            "--remap-path-prefix" => format!("{flag}={}", flags.next().map_or("", String::as_str)),
            _ => flag.replacen("--codegen=", "-C", 1),
        };
        let option = joined.strip_prefix("-C").or_else(|| joined.strip_prefix("-Z")).unwrap_or_default();
        let is_dropped = DROPPED.iter().any(|name| option.replace('_', "-").starts_with(name))
            || ["-O", "-g"].contains(&joined.as_str())
            || joined.starts_with("--remap-path-prefix");
        if !is_dropped {
            kept.push(joined);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_that_give_the_code_its_meaning_stay() {
        let flags = "-O --cfg mine -C instrument-coverage -Zsanitizer=thread -C target-cpu=native --codegen lto=off \
                     --remap-path-prefix /a=/b";
        let flags: Vec<_> = flags.split(' ').map(str::to_owned).collect();
        assert_eq!(sift(&flags), ["--cfg", "mine", "-Ctarget-cpu=native"]);
    }

    #[test]
    fn only_glibc_on_two_machines_is_admitted() {
        assert!(admit("x86_64-unknown-linux-gnu").is_ok() && admit("aarch64-unknown-linux-gnu").is_ok());
        for triple in ["x86_64-unknown-linux-musl", "x86_64-unknown-linux-gnux32", "i686-unknown-linux-gnu"] {
            assert!(admit(triple).is_err());
        }
    }
}
