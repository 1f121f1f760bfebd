//! `cargo xtask layers`: the files of a crate must not depend on each other in a circle.
//!
//! A file depends on another if its code names an item that the other defines. Names are followed
//! through re-exports to their definition, and a re-export is itself no dependency. Tests and
//! documentation do not count, and nor does a method call, whose target only the compiler knows.

use std::collections::{BTreeMap, VecDeque};
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, UseTree, Visibility};

use crate::Outcome;

/// A path, such as `["super", "replay", "Replay"]`.
type Segments = Vec<String>;

/// A source file, which is a module.
#[derive(Default)]
struct Module {
    file: PathBuf,
    parent: Option<usize>,
    children: BTreeMap<String, usize>,
    /// The names that `use` brings into scope.
    imports: BTreeMap<String, Segments>,
    /// The paths that its code mentions.
    mentions: Vec<Segments>,
}

/// The modules of a crate, the root first.
struct Crate(Vec<Module>);

impl Crate {
    fn read(root: &Path) -> Result<Self, Box<dyn Error>> {
        let mut modules = Crate(Vec::new());
        modules.add(root, &root.with_file_name(""), None)?;
        Ok(modules)
    }

    /// Reads a file, and its child modules from `folder`.
    fn add(&mut self, file: &Path, folder: &Path, parent: Option<usize>) -> Result<usize, Box<dyn Error>> {
        let failure = |error: &dyn Error| format!("{}: {error}", file.display());
        let text = fs::read_to_string(file).map_err(|error| failure(&error))?;
        let index = self.0.len();
        self.0.push(Module { file: file.to_owned(), parent, ..Module::default() });
        for item in syn::parse_file(&text).map_err(|error| failure(&error))?.items {
            match item {
                Item::Mod(child) if child.attrs.iter().any(is_cfg_test) => {}
                Item::Mod(child) if child.content.is_none() => {
                    let below = folder.join(child.ident.to_string());
                    let file = Some(below.with_extension("rs")).filter(|file| file.exists());
                    let added = self.add(&file.unwrap_or_else(|| below.join("mod.rs")), &below, Some(index))?;
                    self.0[index].children.insert(child.ident.to_string(), added);
                }
                Item::Use(import) => {
                    for (name, path) in flatten(&import.tree, &[]) {
                        if matches!(import.vis, Visibility::Inherited) {
                            self.0[index].mentions.push(path.clone());
                        }
                        self.0[index].imports.insert(name, path);
                    }
                }
                other => scan(other.into_token_stream(), &mut self.0[index].mentions),
            }
        }
        Ok(index)
    }

    /// The module that defines what `path` names in module `from`. That is `from` itself for its
    /// own items and for those of other crates, and `None` if the path names a module.
    fn resolve(&self, from: usize, path: &[String]) -> Option<usize> {
        let (first, rest) = path.split_first()?;
        let module = &self.0[from];
        match (first.as_str(), module.children.get(first), module.imports.get(first)) {
            ("crate", ..) => self.resolve(0, rest),
            ("self", ..) => self.resolve(from, rest),
            ("super", ..) => self.resolve(module.parent?, rest),
            // A module and a function can have one name, as in `pub use robust::robust`.
            (_, Some(&child), import) if !rest.is_empty() || import.is_none() => self.resolve(child, rest),
            (_, child, Some(import)) if import[0] != *first || child.is_some() => {
                let is_ours = |name: &String| {
                    matches!(name.as_str(), "crate" | "self" | "super")
                        || module.children.contains_key(name)
                        || module.imports.contains_key(name)
                };
                is_ours(&import[0]).then(|| self.resolve(from, &[import, rest].concat()))?
            }
            (_, _, Some(_)) => None,
            _ => Some(from),
        }
    }

    /// For each module, the others that it depends on, each with a path that shows it.
    fn dependencies(&self) -> Vec<BTreeMap<usize, String>> {
        let mut all = vec![BTreeMap::new(); self.0.len()];
        for (from, module) in self.0.iter().enumerate() {
            for path in &module.mentions {
                if let Some(to) = self.resolve(from, path).filter(|&to| to != from) {
                    all[from].entry(to).or_insert_with(|| path.join("::"));
                }
            }
        }
        all
    }

    /// A shortest circle through each file that lies on one, in words.
    fn circles(&self) -> Vec<String> {
        let dependencies = self.dependencies();
        let mut circles = BTreeMap::new();
        for start in 0..self.0.len() {
            let Some(circle) = shortest_circle(&dependencies, start) else { continue };
            let mut words = String::new();
            for (position, &from) in circle.iter().enumerate() {
                let to = circle[(position + 1) % circle.len()];
                words += &format!("  {} uses {}\n", self.0[from].file.display(), dependencies[from][&to]);
            }
            let mut members = circle;
            members.sort_unstable();
            circles.entry(members).or_insert(words);
        }
        circles.into_values().collect()
    }
}

fn shortest_circle(dependencies: &[BTreeMap<usize, String>], start: usize) -> Option<Vec<usize>> {
    let mut seen = vec![false; dependencies.len()];
    let mut paths = VecDeque::from([vec![start]]);
    while let Some(path) = paths.pop_front() {
        for &next in dependencies[*path.last()?].keys() {
            if next == start {
                return Some(path);
            }
            if !std::mem::replace(&mut seen[next], true) {
                paths.push_back([&path[..], &[next]].concat());
            }
        }
    }
    None
}

fn is_cfg_test(attribute: &syn::Attribute) -> bool {
    attribute.meta.require_list().is_ok_and(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

/// The names that a `use` brings into scope, each with its whole path.
fn flatten(tree: &UseTree, prefix: &[String]) -> Vec<(String, Segments)> {
    let path = |last: &dyn ToString| [prefix, &[last.to_string()]].concat();
    match tree {
        UseTree::Path(step) => flatten(&step.tree, &path(&step.ident)),
        UseTree::Group(group) => group.items.iter().flat_map(|tree| flatten(tree, prefix)).collect(),
        UseTree::Name(name) if name.ident == "self" => {
            vec![(prefix.last().cloned().unwrap_or_default(), prefix.into())]
        }
        UseTree::Name(name) => vec![(name.ident.to_string(), path(&name.ident))],
        UseTree::Rename(renamed) => vec![(renamed.rename.to_string(), path(&renamed.ident))],
        UseTree::Glob(_) => vec![(path(&"*").join("::"), path(&"*"))],
    }
}

/// Collects the paths in some code. It goes by tokens, so that it sees into macros too.
fn scan(code: TokenStream, paths: &mut Vec<Segments>) {
    let tokens: Vec<TokenTree> = code.into_iter().collect();
    let is = |index: usize, mark: char| matches!(tokens.get(index), Some(TokenTree::Punct(p)) if p.as_char() == mark);
    let mut index = 0;
    while index < tokens.len() {
        match &tokens[index] {
            TokenTree::Group(group) => scan(group.stream(), paths),
            TokenTree::Ident(first) => {
                let is_member = index > 0 && is(index - 1, '.') && !(index > 1 && is(index - 2, '.'));
                let mut path = vec![first.to_string()];
                while is(index + 1, ':') && is(index + 2, ':') {
                    match tokens.get(index + 3) {
                        Some(TokenTree::Ident(next)) => path.push(next.to_string()),
                        Some(TokenTree::Group(group)) => {
                            let tree = syn::parse2::<UseTree>(group.to_token_stream());
                            paths.extend(tree.iter().flat_map(|tree| flatten(tree, &path)).map(|(_, path)| path));
                            break;
                        }
                        _ => break,
                    }
                    index += 3;
                }
                if !is_member {
                    paths.push(path);
                }
            }
            _ => {}
        }
        index += 1;
    }
}

/// The circles in all crates of the workspace.
fn circles() -> Result<Vec<String>, Box<dyn Error>> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("xtask lies in no workspace")?;
    let mut roots = Vec::new();
    for entry in fs::read_dir(workspace)? {
        let folder = entry?.path();
        roots.extend(["src/lib.rs", "src/main.rs"].map(|root| folder.join(root)).into_iter().filter(|r| r.exists()));
    }
    roots.sort();
    let mut circles = Vec::new();
    for root in roots {
        let prefix = format!("{}/", workspace.display());
        circles.extend(Crate::read(&root)?.circles().iter().map(|circle| circle.replace(&prefix, "")));
    }
    Ok(circles)
}

pub(crate) fn run() -> Outcome {
    let circles = circles()?;
    for circle in &circles {
        println!("a circle:\n{circle}");
    }
    println!("{} circles of files", circles.len());
    Ok(circles.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(files: &[(&str, &str)]) -> usize {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let file = folder.path().join(name);
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, text).unwrap();
        }
        Crate::read(&folder.path().join("lib.rs")).unwrap().circles().len()
    }

    #[test]
    fn the_workspace_has_no_circle() {
        let circles = circles().unwrap();
        assert!(circles.is_empty(), "\n{}", circles.join("\n"));
    }

    #[test]
    fn names_are_followed_through_re_exports() {
        let with = |a| {
            count(&[
                ("lib.rs", "mod a; mod b; pub use a::a; pub use b::B;"),
                ("a.rs", a),
                ("b/mod.rs", "mod inner; pub use inner::Inner as B;"),
                ("b/inner.rs", "use crate::a; pub struct Inner;"),
            ])
        };
        assert_eq!(with("pub fn a() {}"), 0);
        assert_eq!(with("use crate::B; pub fn a() {}"), 1);
        assert_eq!(with("use crate::b; pub fn a() { vec![b::B]; }"), 1);
        assert_eq!(with("pub fn a() { use super::{b::B, a}; }"), 1);
        assert_eq!(with("/// [crate::B]\npub fn a() {} #[cfg(test)] mod tests { use crate::B; }"), 0);
    }

    #[test]
    fn a_parent_depends_on_a_child_only_if_its_own_code_uses_it() {
        let with = |root| count(&[("lib.rs", root), ("child.rs", "use super::Shared; pub struct Child;")]);
        assert_eq!(with("mod child; pub use child::Child; struct Shared;"), 0);
        assert_eq!(with("mod child; pub use child::Child; struct Shared(Child);"), 1);
    }
}
