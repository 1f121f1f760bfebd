//! Messages about bad input, and excerpts of the source.

use acquit_lang::{Source, Span};
use acquit_verify::Refusal;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::places::{is_nowhere, short_name};
use crate::text::plain;

/// Something that keeps a command from answering.
#[derive(Debug)]
pub(crate) struct Diagnostic {
    message: String,
    place: Option<Box<(Source, Span)>>,
    help: Option<String>,
    /// What a compiler said, which comes first.
    compiler_output: String,
}

impl Diagnostic {
    pub(crate) fn no_final_states() -> Self {
        Self::new("C, C++ and Rust programs have no final states to list or compare")
            .help("assert what must hold, and use `check`")
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None, compiler_output: String::new() }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(crate) fn of(source: &Source, refusal: impl Into<Refusal>) -> Self {
        let Refusal { message, span, help, suggestion, .. } = refusal.into();
        let help = suggestion.as_ref().map(crate::advice::words).or(help);
        let message = if span.is_some() { message } else { format!("{}: {message}", source.name()) };
        Self { place: span.map(|span| Box::new((source.clone(), span))), help, ..Self::new(message) }
    }

    pub(crate) fn render(&self) -> String {
        let mut group = Group::with_title(Level::ERROR.primary_title(plain(&self.message).into_owned()));
        if let Some((source, span)) = self.place.as_deref() {
            group = group.elements(origin_and_snippet(source, *span, None));
        }
        let help = self.help.iter().map(|help| Level::HELP.message(plain(help).into_owned()));
        format!("{}{}\n", self.compiler_output, Renderer::styled().render(&[group.elements(help)]))
    }
}

impl From<acquit_compile::Error> for Diagnostic {
    fn from(error: acquit_compile::Error) -> Self {
        Self { help: error.help, compiler_output: error.compiler_output, ..Self::new(error.message) }
    }
}

/// The most characters of a line that are shown on each side of a span's start.
const REACH: usize = 100;

/// The first line of a span, under its position. A very long line is cut down around it.
fn origin_and_snippet(source: &Source, span: Span, label: Option<&str>) -> Vec<annotate_snippets::Element<'static>> {
    let (source, span) = source.locate(span);
    let (text, position) = (source.text(), source.position(span));
    let (before, after) = text.split_at_checked(span.start as usize).unwrap_or((text, ""));
    let (before, after) =
        (before.rsplit('\n').next().unwrap_or_default(), after.split('\n').next().unwrap_or_default());
    let before = &before[before.char_indices().rev().nth(REACH).map_or(0, |(at, _)| at)..];
    let after = &after[..after.char_indices().nth(REACH).map_or(after.len(), |(at, _)| at)];
    let inside = after.get(..span.range().len()).unwrap_or(after);
    // At the end of a line there must be something to point at.
    let (start, line) = (plain(before).len(), format!("{}{:1}", plain(before), plain(after)));
    let mark = AnnotationKind::Primary.span(start..start + plain(inside).len()).label(label.map(str::to_owned));
    let (snippet, name) = (
        Snippet::source(line).line_start(position.line).annotation(mark),
        plain(short_name(source.name())).into_owned(),
    );
    if before.chars().count() + 1 == position.column {
        return vec![snippet.path(name).into()];
    }
    vec![annotate_snippets::Origin::path(name).line(position.line).char_column(position.column).into(), snippet.into()]
}

/// The source at each span, with a label.
pub(crate) fn excerpts(source: &Source, marks: &[(Span, String)]) -> String {
    let groups = marks.iter().filter(|(span, _)| !is_nowhere(source, *span)).map(|(span, label)| {
        Renderer::styled().render(&[Group::with_level(Level::ERROR).elements(origin_and_snippet(
            source,
            *span,
            Some(label),
        ))]) + "\n"
    });
    groups.collect()
}
