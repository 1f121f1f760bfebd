//! Files as people save them, and the files that acquit writes.

use crate::Folder;

/// The ways in which a text can have been saved, each with a name for the file.
fn variants(text: &str, extension: &str) -> Vec<(String, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let saved = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(' ', "\t").into_bytes(),
        text.replace(' ', "\u{a0}").into_bytes(),
        text.trim_end().into(),
    ];
    let named = saved.into_iter().enumerate().map(|(index, bytes)| (format!("{index}.{extension}"), bytes));
    named
        .chain([(format!("upper.{}", extension.to_uppercase()), text.into()), ("bare".to_owned(), text.into())])
        .collect()
}

#[test]
fn the_way_a_file_was_saved_makes_no_difference() {
    let acq = Folder::new().read("examples/papers/sb.acq") + "// café\n";
    for (text, extension) in [(acq.as_str(), "acq"), (crate::litmus::C_MP, "litmus"), (crate::litmus::X86_SB, "litmus")]
    {
        let mut folder = Folder::new().with("clean", text);
        let clean = folder.records("acquit outcomes - < clean")[0]["outcomes"].clone();
        assert!(clean.as_array().unwrap().len() >= 2);
        for (name, bytes) in variants(text, extension) {
            folder = folder.with(&name, bytes);
            assert_eq!(
                folder.records(&format!("acquit outcomes {name}")).first().map(|record| &record["outcomes"]),
                Some(&clean),
                "{name}"
            );
        }
    }
}

#[test]
fn a_picture_never_replaces_a_program() {
    let folder = Folder::new().with("lock", "thread T { assert 0; }");
    for options in ["--svg lock", "--report ./lock", "--dot examples/peterson.acq", "--svg a --dot a"] {
        assert_eq!(folder.run(&format!("acquit check lock {options}")).code, 2, "{options}");
    }
    assert_eq!(folder.read("lock"), "thread T { assert 0; }");
    assert!(folder.read("examples/peterson.acq").starts_with("// Peterson"));
}

#[test]
fn a_program_is_mended_in_place_or_not_at_all() {
    let sb = "shared x[2];\r\nthread P[i in 0..2] {\r\n  x[i] = 1; // first\r\n  if x[1 - i] == 0 { critical {} }\r\n}";
    let folder = Folder::new().with("sb.acq", sb).with("hopeless.acq", "thread T { assert 0; }");
    assert_eq!(folder.run("acquit fences hopeless.acq --write sb.acq").code, 1);
    assert_eq!(folder.run("acquit fences sb.acq --write nowhere/sb.acq").code, 2);
    assert_eq!(folder.read("sb.acq"), sb);
    assert_eq!(
        folder.run("ln -s sb.acq link.acq && acquit fences link.acq --write link.acq && test -L link.acq").code,
        0
    );
    assert_eq!(folder.read("sb.acq"), sb.replace("first\r\n", "first\r\n  fence();\r\n"));
}
