//! Puts a stand-in in the place of the `loom` crate. Its source is in this package's folder `loom`.

use std::collections::BTreeSet;
use std::path::Path;

use super::folder::{quoted, update};
use super::metadata::{Dependency, Metadata, Package};
use crate::error::Error;

pub(super) const NAME: &str = "loom";

const SOURCES: [(&str, &str); 5] = [
    ("lib.rs", include_str!("../../loom/lib.rs")),
    ("cell.rs", include_str!("../../loom/cell.rs")),
    ("future.rs", include_str!("../../loom/future.rs")),
    ("sync.rs", include_str!("../../loom/sync.rs")),
    ("thread.rs", include_str!("../../loom/thread.rs")),
];

/// The versions that are always on offer, for whatever the workspace's dependencies may ask.
const VERSIONS: [&str; 3] = ["0.5.99", "0.6.99", "0.7.99"];

/// How a workspace is built for loom.
pub(super) struct StandIn {
    /// Values for cargo's `--config`.
    pub(super) patches: Vec<String>,
    /// The names for rustc's `--cfg` that turn the code's use of loom on.
    pub(super) cfgs: BTreeSet<String>,
}

impl StandIn {
    /// Writes the stand-in into a folder, once for each version that may be asked for.
    pub(super) fn write(metadata: &Metadata, folder: &Path) -> Result<Self, Error> {
        let uses: Vec<_> = metadata.packages.iter().flat_map(uses).collect();
        if uses.is_empty() {
            return Err(Error::new("`--loom` stands in for the loom crate, but no package here depends on it")
                .with_help("code over std's own threads and atomics is checked without `--loom`"));
        }
        let mut versions: BTreeSet<_> = uses.iter().filter_map(|loom| version_for(&loom.req)).collect();
        for usual in VERSIONS {
            if !versions.iter().any(|version| series(version) == series(usual)) {
                versions.insert(usual.to_owned());
            }
        }

        let mut patches = Vec::new();
        for version in versions {
            // The lowering knows a library by its path, and leaves its lines out of witnesses.
            let home = folder.join(format!("acquit-loom-{version}"));
            let manifest = format!(
                "[package]\nname = \"loom\"\nversion = \"{version}\"\nedition = \"2021\"\n\n\
                 [features]\ncheckpoint = []\nfutures = []\n\n[workspace]\n"
            );
            update(&home.join("Cargo.toml"), &manifest)?;
            for (name, text) in SOURCES {
                update(&home.join("src").join(name), text)?;
            }
            let key = format!("patch.crates-io.loom-{}", version.replace('.', "-"));
            patches.push(format!("{key}.package=\"loom\""));
            patches.push(format!("{key}.path={}", quoted(&home)));
        }
        Ok(Self { patches, cfgs: uses.into_iter().flat_map(cfgs_of).collect() })
    }
}

fn uses(package: &Package) -> impl Iterator<Item = &Dependency> {
    package.dependencies.iter().filter(|dependency| dependency.name == NAME)
}

/// The features that turn a package's optional dependency on loom on.
pub(super) fn features(package: &Package) -> Vec<&str> {
    let mut found = Vec::new();
    for loom in uses(package).filter(|loom| loom.optional) {
        let switch = format!("dep:{}", loom.local_name());
        let switches = package.features.iter().filter(|(_, enables)| enables.contains(&switch));
        found.extend(switches.min_by_key(|(_, enables)| enables.len()).map(|(name, _)| name.as_str()));
    }
    found
}

/// The names in a condition such as `cfg(all(test, oneshot_loom))`. A dependency with no
/// condition goes with loom's own convention, unless a feature is its switch.
fn cfgs_of(loom: &Dependency) -> Vec<String> {
    let condition = loom.target.as_deref().unwrap_or_default();
    let words = condition.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let names: Vec<_> = words.filter(|word| word.contains(NAME)).map(str::to_owned).collect();
    if names.is_empty() && !loom.optional { vec![NAME.to_owned()] } else { names }
}

/// A version that meets a requirement such as `^0.7.2` or `=0.5.6`.
fn version_for(requirement: &str) -> Option<String> {
    let first = requirement.split(',').next()?;
    let numbers = first.trim_start_matches(|c: char| !c.is_ascii_digit());
    let numbers: Vec<u64> = numbers.split('.').map_while(|number| number.parse().ok()).collect();
    match numbers[..] {
        [major, minor, patch] if first.starts_with('=') => Some(format!("{major}.{minor}.{patch}")),
        [major, minor, ..] => Some(format!("{major}.{minor}.99")),
        _ => None,
    }
}

fn series(version: &str) -> Option<&str> {
    version.rsplit_once('.').map(|(series, _)| series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_meets_the_requirement() {
        for (requirement, version) in [
            ("^0.7.2", "0.7.99"),
            ("^0.5", "0.5.99"),
            ("=0.5.6", "0.5.6"),
            (">=0.4, <0.8", "0.4.99"),
            ("0.6.*", "0.6.99"),
        ] {
            assert_eq!(version_for(requirement).as_deref(), Some(version));
        }
        assert_eq!(version_for("*"), None);
    }
}
