//! Fences go into a text, and out of it, without disturbing the rest.

use acquit_lang::{Op, Options, Program, Source, edit, parse};

fn read(source: &Source) -> Program {
    parse(source, &Options::default().with_places()).unwrap()
}

fn fenced(text: &str, before: &str) -> String {
    let program = read(&Source::new("test", text));
    let place = program.places.iter().filter(|place| text[place.before.range()].starts_with(before));
    edit::insert_fences(&program, place).text().to_owned()
}

#[test]
fn a_fence_gets_a_line_of_its_own_only_where_its_neighbours_have_one() {
    assert_eq!(
        fenced("shared x; thread T { x = 1; x = 2; }", "x = 2"),
        "shared x; thread T { x = 1; fence(); x = 2; }"
    );
    assert_eq!(
        fenced("shared x; thread T {\n\tx = 1; /* a\n b */ // c\n\t// d\n\tx = 2;\n}", "x = 2"),
        "shared x; thread T {\n\tx = 1; /* a\n b */ // c\n\tfence();\n\t// d\n\tx = 2;\n}"
    );
}

#[test]
fn an_x86_fence_gets_a_row() {
    let test = "X86 t\n{}\n P0         | P1            ;\n MOV [x],$1 | LOCK; INC [y] ;\n MOV EAX,[y] |              \
                ;\nexists (x=1)";
    assert!(fenced(test, "MOV EAX").contains("INC [y] ;\n MFENCE     |               ;\n MOV EAX"));
}

#[test]
fn removing_a_fence_takes_its_line_but_no_comment() {
    let program = read(&Source::new("test", "thread T {\n  fence();\n  fence(); // why\n  if 1 { fence(); }\n}"));
    let fences = program.instructions().filter(|(_, at)| matches!(at.op, Op::Fence(_))).map(|(_, at)| at.span);
    assert_eq!(edit::remove_fences(&program, fences).text(), "thread T {\n  // why\n  if 1 { }\n}");
}

#[test]
fn an_edited_file_is_saved_as_it_came() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let program = read(&Source::decode("test", &utf16("\u{feff}thread T { // é\r\n}")).unwrap());
    assert_eq!(
        edit::insert_fences(&program, &program.places).encode(),
        utf16("\u{feff}thread T { // é\r\n    fence();\r\n}")
    );
}
