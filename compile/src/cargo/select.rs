//! Chooses packages, targets and features, as cargo would.

use super::metadata::{Metadata, Package, Target};
use super::options::{Cargo, Wanted};
use crate::error::Error;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Lib,
    Bin,
    Example,
    Test,
}

impl Kind {
    /// Benchmarks, build scripts and procedural macros have none, and are never checked.
    fn of(target: &Target) -> Option<Self> {
        match target.kind.first()?.as_str() {
            "lib" | "rlib" | "dylib" | "cdylib" | "staticlib" => Some(Self::Lib),
            "bin" => Some(Self::Bin),
            "example" => Some(Self::Example),
            "test" => Some(Self::Test),
            _ => None,
        }
    }

    /// As in cargo's option.
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Lib => "lib",
            Self::Bin => "bin",
            Self::Example => "example",
            Self::Test => "test",
        }
    }
}

/// One executable to build.
#[derive(Clone, Copy)]
pub(super) struct Unit<'a> {
    pub(super) package: &'a Package,
    pub(super) target: &'a Target,
    pub(super) kind: Kind,
    /// Whether its tests are wanted rather than its `main`.
    pub(super) as_tests: bool,
    /// Whether it may be passed over if it needs a feature that is off.
    pub(super) optional: bool,
}

/// The packages that the options mean.
pub(super) fn packages<'a>(metadata: &'a Metadata, options: &Cargo) -> Result<Vec<&'a Package>, Error> {
    for name in &options.packages {
        if !metadata.packages.iter().any(|package| package.name == *name) {
            let members = metadata.packages.iter().map(|package| package.name.as_str());
            return Err(Error::new(format!("the workspace has no package `{name}`")).with_help(there_is(members)));
        }
    }
    let is_meant = |package: &&Package| {
        if options.packages.is_empty() {
            metadata.workspace_default_members.contains(&package.id)
        } else {
            options.packages.contains(&package.name)
        }
    };
    let packages: Vec<_> = metadata.packages.iter().filter(|package| options.workspace || is_meant(package)).collect();
    for feature in &options.features {
        if packages.iter().all(|package| feature_of(package, feature).is_none()) {
            let known = packages.iter().flat_map(|package| package.features.keys().map(String::as_str));
            return Err(Error::new(format!("there is no feature `{feature}`")).with_help(there_is(known)));
        }
    }
    Ok(packages)
}

/// What a package calls a feature that was asked for, if it has it.
pub(super) fn feature_of<'a>(package: &Package, feature: &'a str) -> Option<&'a str> {
    match feature.split_once('/') {
        None => package.features.contains_key(feature).then_some(feature),
        Some((owner, _)) if package.dependencies.iter().any(|other| other.local_name() == owner) => Some(feature),
        Some((owner, own)) => (owner == package.name && package.features.contains_key(own)).then_some(own),
    }
}

/// The executables that the options ask for.
pub(super) fn units<'a>(packages: &[&'a Package], options: &Cargo) -> Result<Vec<Unit<'a>>, Error> {
    if !options.names_targets() && options.by_default == Wanted::Binary {
        return Ok(vec![only_binary(packages)?]);
    }
    let mut units = Vec::new();
    if options.all_tests || !options.names_targets() {
        let tested = all(packages).filter(|unit| unit.target.test);
        units.extend(tested.map(|unit| Unit { as_tests: true, optional: true, ..unit }));
    }
    let mut named = Vec::new();
    if options.lib {
        named.extend(all(packages).filter(|unit| unit.kind == Kind::Lib));
        if named.is_empty() {
            return Err(Error::new("there is no library"));
        }
    }
    for (kind, names) in [(Kind::Bin, &options.bins), (Kind::Example, &options.examples), (Kind::Test, &options.tests)]
    {
        let candidates: Vec<_> = all(packages).filter(|unit| unit.kind == kind).collect();
        for name in names {
            let known = named.len();
            named.extend(candidates.iter().filter(|unit| unit.target.name == *name));
            if named.len() == known {
                let others = candidates.iter().map(|unit| unit.target.name.as_str());
                return Err(Error::new(format!("there is no {} `{name}`", kind.word())).with_help(there_is(others)));
            }
        }
    }
    for unit in named {
        units.retain(|other| !std::ptr::eq(other.target, unit.target) || other.as_tests != unit.as_tests);
        units.push(unit);
    }
    Ok(units)
}

/// The `main` of each of a package's binaries.
pub(super) fn binaries(package: &Package) -> Vec<Unit<'_>> {
    all(&[package]).filter(|unit| unit.kind == Kind::Bin).map(|unit| Unit { optional: true, ..unit }).collect()
}

fn only_binary<'a>(packages: &[&'a Package]) -> Result<Unit<'a>, Error> {
    let is_default = |unit: &Unit| unit.package.default_run.as_ref().is_none_or(|name| *name == unit.target.name);
    let binaries: Vec<_> = all(packages).filter(|unit| unit.kind == Kind::Bin && is_default(unit)).collect();
    if let [unit] = binaries[..] {
        return Ok(unit);
    }
    let option = |unit: Unit| match unit.kind {
        Kind::Lib => "`--lib`".to_owned(),
        kind => format!("`--{} {}`", kind.word(), unit.target.name),
    };
    let choices: Vec<_> = all(packages).map(option).collect();
    let message = if binaries.is_empty() { "there is no binary to check" } else { "there are several binaries" };
    Err(Error::new(message).with_help(format!("choose with {}", choices.join(" or "))))
}

/// Every target, built in the way that naming it would ask for.
fn all<'a>(packages: &[&'a Package]) -> impl Iterator<Item = Unit<'a>> {
    packages.iter().flat_map(|&package| {
        package.targets.iter().filter_map(move |target| {
            let kind = Kind::of(target)?;
            Some(Unit { package, target, kind, as_tests: matches!(kind, Kind::Lib | Kind::Test), optional: false })
        })
    })
}

fn there_is<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "there is none at all".to_owned() } else { format!("there is {}", names.join(", ")) }
}
