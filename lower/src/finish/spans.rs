//! Where in the user's own source an instruction stands.

use std::path::{Path, PathBuf};

use acquit_lang::{Role, Service, Source, Span, limits};
use acquit_llvm::Position;
use ahash::AHashMap;

use crate::code::Code;
use crate::ids::Point;

/// The runtime's functions whose steps a witness tells of as one call.
const SERVICES: [(&str, Service); 10] = [
    ("acquit.signal_start", Service::Spawn),
    ("acquit.await_start", Service::Start),
    ("acquit.finish", Service::Finish),
    ("acquit.await_finish", Service::Join),
    ("acquit.lock", Service::Lock),
    ("acquit.unlock", Service::Unlock),
    ("acquit.lie_down", Service::Sleep),
    ("acquit.sleep", Service::Sleep),
    ("acquit.get_up", Service::Sleep),
    ("acquit.wake", Service::Wake),
];

/// The file of Rust's library whose steps are those of a mutex.
const RUST_MUTEX: &str = "std/src/sys/sync/mutex/futex.rs";

/// Parts of the paths of standard libraries, and of what acquit supplies itself.
const LIBRARIES: [&str; 7] =
    ["/usr/include/", "/include/c++/", "/lib/clang/", "/rustc/", "/lib/rustlib/", "/acquit-include", "/acquit-loom"];
/// Parts of the paths of the code that starts and ends threads, which is of no interest to a user.
const MACHINERY: [&str; 5] =
    ["std/src/thread/", "std/src/sys/thread", "std/src/sys/pal/unix/thread", "std/src/rt.rs", "bits/std_thread.h"];

/// The source files that instructions stand in.
pub(crate) struct Spans {
    base: PathBuf,
    /// Each file, with the offset at which it starts in the joined source.
    files: Vec<(u32, Source)>,
    numbers: AHashMap<PathBuf, Option<usize>>,
    known: AHashMap<Point, (Span, Role)>,
}

impl Spans {
    /// The first file has the program's name, and one empty line for what stands nowhere.
    pub(crate) fn new(name: &str, base: &Path) -> Self {
        let files = vec![(0, Source::new(name, ""))];
        Self { base: base.to_owned(), files, numbers: AHashMap::new(), known: AHashMap::new() }
    }

    pub(crate) fn source(&self, name: &str) -> Source {
        Source::joined(name, self.files.iter().map(|(_, file)| file.clone()))
    }

    /// The innermost place in the user's code on the way to a point, and what a step there stands for.
    pub(crate) fn of(&mut self, code: &Code, point: Point) -> (Span, Role) {
        if let Some(&known) = self.known.get(&point) {
            return known;
        }
        let routine = &code.context(point.context).routine;
        let name = code.module.name(routine.symbol);
        let service = SERVICES.iter().find(|&&(own, _)| own == name).map(|&(_, service)| Role::Library(service));
        let positions =
            code.instruction(point).location.map_or_else(Vec::new, |location| code.module.positions(location));
        let (mut span, mut is_machinery) = (None, false);
        for position in
            positions.iter().chain(&routine.function.subprogram.and_then(|own| code.module.declaration(own)))
        {
            if span.is_none() {
                span = self.span(position);
                is_machinery |=
                    span.is_none() && MACHINERY.iter().any(|part| position.file.to_string_lossy().contains(part));
            }
        }
        let (span, outer) = match (span, code.context(point.context).caller) {
            (Some(span), _) => (span, Role::Ordinary),
            (None, Some(caller)) => self.of(code, caller),
            (None, None) => (Span::default(), Role::Internal),
        };
        let is_internal = is_machinery || outer == Role::Internal;
        let is_in_mutex =
            positions.iter().any(|position| position.file.ends_with(RUST_MUTEX)) && !name.contains("try_lock");
        let role = match service {
            Some(service) => service,
            None if is_internal => Role::Internal,
            None if is_in_mutex || outer == Role::Library(Service::Lock) => Role::Library(Service::Lock),
            None => Role::Ordinary,
        };
        self.known.insert(point, (span, role));
        (span, role)
    }

    /// The span at a position, if that is in a file of the user's which can be read.
    pub(crate) fn span(&mut self, position: &Position) -> Option<Span> {
        let number = self.number(position)?;
        let (offset, file) = &self.files[number];
        let line = file.line_span(position.line as usize)?;
        let within = expression(file.slice(line), (position.column as usize).saturating_sub(1));
        Some(Span { start: offset + line.start + within.start as u32, end: offset + line.start + within.end as u32 })
    }

    fn number(&mut self, position: &Position) -> Option<usize> {
        let path = self.base.join(&position.directory).join(&position.file);
        if let Some(&known) = self.numbers.get(&path) {
            return known;
        }
        let is_library = LIBRARIES.iter().any(|part| path.to_string_lossy().contains(part));
        let is_small = |path: &&PathBuf| {
            path.metadata().is_ok_and(|file| file.is_file() && file.len() <= limits::FILE_BYTES as u64)
        };
        let bytes = Some(&path).filter(|path| !is_library && is_small(path)).and_then(|path| std::fs::read(path).ok());
        let (last_offset, last) = self.files.last().expect("there is a first file");
        let offset =
            u32::try_from(*last_offset as usize + last.text().len() + 1).ok().filter(|&offset| offset < 1 << 30);
        let file = bytes.and_then(|bytes| Source::decode(&self.shown(&path), &bytes).ok());
        let number = offset.zip(file).map(|file| {
            self.files.push(file);
            self.files.len() - 1
        });
        self.numbers.insert(path, number);
        number
    }

    /// A path as the user would write it: the program's own name, or else from the present folder.
    fn shown(&self, path: &Path) -> String {
        let (name, path) = (self.files[0].1.name(), path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        if Path::new(name).canonicalize().is_ok_and(|own| own == path) {
            return name.to_owned();
        }
        let here = std::env::current_dir().unwrap_or_default();
        path.strip_prefix(here).unwrap_or(&path).to_string_lossy().into_owned()
    }
}

/// The part of a line that an instruction at a column stands for. A compiler points at the start of
/// a call or a name, but at the operator of an assignment.
fn expression(line: &str, column: usize) -> std::ops::Range<usize> {
    let indent = line.len() - line.trim_start().len();
    let mut start = if line.is_char_boundary(column) { column.max(indent) } else { indent };
    if line[start..].starts_with(|c: char| "=+-|&^;".contains(c)) {
        start = start_of_place(line[..start].trim_end()).max(indent);
    } else if line[..start].ends_with("->") || line[..start].ends_with('.') {
        start = start_of_place(&line[..start]).max(indent);
    }
    let mut depth = 0;
    for (offset, c) in line[start..].char_indices() {
        match c {
            '(' | '[' => depth += 1,
            ')' | ']' if depth > 0 => depth -= 1,
            ')' | ']' | ';' | ',' | '{' | '}' if depth == 0 && offset > 0 => {
                return start..start + line[start..start + offset].trim_end().len();
            }
            _ => {}
        }
    }
    start..line.trim_end().len().max(start)
}

/// Where the name starts that a text ends in, with its members, indexes and calls.
fn start_of_place(text: &str) -> usize {
    let mut depth = 0;
    for (position, c) in text.char_indices().rev() {
        match c {
            ')' | ']' => depth += 1,
            '(' | '[' if depth > 0 => depth -= 1,
            _ if depth > 0 || c.is_alphanumeric() || "_.->*:".contains(c) => {}
            _ => return position + c.len_utf8(),
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::expression;

    #[test]
    fn a_span_covers_the_call_or_the_assignment() {
        for (line, at, wanted) in [
            ("  while (load(&x, relaxed)) ;", "load", "load(&x, relaxed)"),
            ("  node->next = other; // so", "=", "node->next = other"),
            ("  assert(o->payload == 42);", "payload", "o->payload == 42"),
            ("  if flag.load(Acquire) {", "load", "flag.load(Acquire)"),
            ("  object->uses[(long)me] = 1;", "=", "object->uses[(long)me] = 1"),
            ("  unsafe { *p.get() = value };", "*", "*p.get() = value"),
            ("  self.0.lock().push(1);", ";", "self.0.lock().push(1)"),
            ("  }", "}", "}"),
        ] {
            assert_eq!(&line[expression(line, line.find(at).unwrap())], wanted);
        }
        assert_eq!(expression("é", 1), 0..2);
    }
}
