//! The commands that the docs show print what the docs say. `BLESS=1` rewrites the docs instead.
//!
//! In a `console` block, a line that starts with `$ ` is a command. A last line of `...` stands for the
//! rest of its output, and ` ...` at the end of a line for the rest of that line. Another block whose
//! first line is a comment such as `// lock.c` is saved as that file.

use crate::{Folder, has_clang, workspace};

/// A `console` block with the output that its commands really have.
fn rerun(folder: &Folder, block: &str) -> String {
    let mut new = String::new();
    for entry in format!("\n{block}").split("\n$ ").skip(1) {
        let (command, shown) = entry.trim_end().split_once('\n').unwrap_or((entry.trim_end(), ""));
        let printed = folder.run(&format!("({command}) 2>&1")).out;
        let is_abridged = shown.lines().last() == Some("...");
        let lines = printed.lines().take(if is_abridged { shown.lines().count() - 1 } else { usize::MAX });
        new += &format!("$ {command}\n");
        for line in lines.chain(is_abridged.then_some("...")) {
            let cut = shown.lines().find(|cut| cut.strip_suffix(" ...").is_some_and(|start| line.starts_with(start)));
            new += cut.unwrap_or(line.trim_end());
            new.push('\n');
        }
    }
    new
}

/// The file that a block is to be saved as.
fn file_name(block: &str) -> Option<&str> {
    let name = block.lines().next()?.strip_prefix("// ")?;
    [".acq", ".c", ".cpp", ".rs"].iter().any(|ending| name.ends_with(ending)).then_some(name)
}

fn needs_clang(block: &str) -> bool {
    let mut words = block.lines().filter(|line| line.starts_with("$ ")).flat_map(str::split_whitespace);
    words.any(|word| word.ends_with(".c") || word.ends_with(".cpp"))
}

#[test]
fn transcripts_are_real() {
    let pages = std::fs::read_dir(workspace().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut commands = 0;
    for page in pages
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"))
        .chain([workspace().join("README.md")])
    {
        let (old, mut folder, mut parts) = (std::fs::read_to_string(&page).unwrap(), Folder::new(), Vec::new());
        for (index, part) in old.split("```").enumerate() {
            let (language, block) = part.split_once('\n').filter(|_| index % 2 == 1).unwrap_or_default();
            if let Some(name) = file_name(block) {
                folder = folder.with(name, block);
            }
            commands += usize::from(language == "console");
            parts.push(if language == "console" && (!needs_clang(block) || has_clang()) {
                format!("console\n{}", rerun(&folder, block))
            } else {
                part.to_owned()
            });
        }
        let new = parts.join("```");
        if std::env::var_os("BLESS").is_some() {
            std::fs::write(&page, new).unwrap();
        } else {
            assert!(old == new, "{}:\n{}", page.display(), similar::TextDiff::from_lines(&old, &new).unified_diff());
        }
    }
    assert!(commands >= 10);
}

#[test]
fn the_table_of_models_is_real() {
    let (folder, page) = (Folder::new(), std::fs::read_to_string(workspace().join("docs/models.md")).unwrap());
    let table = page.lines().skip_while(|line| !line.starts_with("| Program |")).take_while(|line| !line.is_empty());
    let rows: Vec<Vec<_>> =
        table.map(|line| line.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect()).collect();
    assert!(rows.len() > 8);
    for row in &rows[2..] {
        let records =
            folder.records(&format!("acquit check examples/papers/{}.acq -m {}", row[1], rows[0][3..14].join(",")));
        let crosses: Vec<_> =
            records.iter().map(|record| if record["verdict"] == "unsafe" { "x" } else { "" }).collect();
        assert_eq!(crosses, row[3..14], "{}", row[1]);
    }
}

#[test]
fn the_picture_is_real() {
    let (folder, path) = (Folder::new(), workspace().join("docs/peterson.svg"));
    folder.run("acquit check examples/peterson.acq -D SWAP=0 -m tso --svg peterson.svg");
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(&path, folder.read("peterson.svg")).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), folder.read("peterson.svg"));
}
