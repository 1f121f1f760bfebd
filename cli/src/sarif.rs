//! The results as a log in SARIF 2.1.0, which code-scanning services and editors read.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use acquit_lang::{Source, Span};
use acquit_verify::Problem;
use serde_json::{Value, json};

use crate::judgement::{Edit, Finding, Judgement};
use crate::story::Story;
use crate::text::{orders, places, plain};

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// The id, level and description of each rule. Those of level `error` are named by their verdict.
const RULES: [(&str, &str, &str); 8] = [
    ("unsafe", "error", "A run fails an assertion, breaks mutual exclusion, races or ends in a forbidden state"),
    ("diverges", "error", "A fair run never ends"),
    ("starves", "error", "In a fair run a thread waits for ever"),
    ("not-robust", "error", "An execution is not allowed by the stronger model"),
    ("differs", "error", "A final state is not one of the old program"),
    ("unknown", "warning", "The property was neither proved nor refuted"),
    ("fence", "note", "A fence is to be added or can go"),
    ("order", "note", "A memory order is to be changed"),
];

/// What there is to report. A property that holds gives no result, since services show each as an alert.
#[derive(Default)]
pub(crate) struct Log {
    results: Vec<Value>,
    errors: Vec<Value>,
}

/// The Rust test that a result is about.
pub(crate) struct Test {
    /// Its crate's root file. The result itself is named by the test, and not by a file.
    pub(crate) source: PathBuf,
    /// Why it fails, if its verdict would not say.
    pub(crate) surprise: Option<&'static str>,
}

impl Log {
    /// Notes what kept a command from answering, as the terminal shows it.
    pub(crate) fn add_error(&mut self, rendered: &str) {
        let text = anstream::adapter::strip_str(rendered).to_string();
        self.errors.push(json!({ "level": "error", "message": message(text.trim_end()) }));
    }

    pub(crate) fn add(&mut self, judgement: &Judgement, test: Option<Test>) {
        let model = judgement.model;
        let (file, of_test, surprise) = match test {
            Some(test) => {
                (test.source.to_string_lossy().into_owned(), format!(", in `{}`", judgement.file), test.surprise)
            }
            None => (judgement.file.clone(), String::new(), None),
        };
        let mut add = |rule: &str, text: String, location: Value, flow: Option<Value>| {
            let level = RULES.iter().find(|(id, ..)| *id == rule).map_or("error", |&(_, level, _)| level);
            let mut result = json!({
                "ruleId": rule,
                "level": level,
                "message": message(&format!("Under {model}{of_test}: {text}.")),
                "locations": [location],
                "properties": { "model": model },
            });
            if let Some(flow) = flow {
                result["codeFlows"] = json!([flow]);
            }
            self.results.push(result);
        };
        match (&judgement.finding, judgement.program.as_deref(), judgement.story(), judgement.verdict()) {
            (Finding::Unknown(doubt), ..) => add("unknown", doubt.reason(), whole_file(&file), None),
            (Finding::Refuted(..) | Finding::Hopeless(..), _, Some(story), Some(verdict)) => {
                let place = culprit(story).map(|span| location(&story.program.source, span));
                let text = [story.summary()].into_iter().chain(story.details()).collect::<Vec<_>>().join(". ");
                add(verdict, text, place.unwrap_or_else(|| whole_file(&file)), code_flow(story));
            }
            (Finding::Mended(_, mended), Some(program), ..) => {
                let text = if mended.edit == Edit::Add { "add a full fence before this" } else { "this fence can go" };
                for change in &mended.changes {
                    add("fence", text.to_owned(), location(&program.source, change.span), None);
                }
            }
            (Finding::Tuned { tuned, .. }, Some(program), ..) => {
                for change in &tuned.changes {
                    let text = format!("together with the other changes, change {}", orders::change(change));
                    add("order", text, location(&program.source, change.span), None);
                }
            }
            _ => surprise.into_iter().for_each(|why| add("unsafe", why.to_owned(), whole_file(&file), None)),
        }
    }

    pub(crate) fn render(self) -> String {
        let rules = RULES.map(|(id, level, text)| {
            json!({ "id": id, "shortDescription": { "text": text }, "defaultConfiguration": { "level": level } })
        });
        let run = json!({
            "tool": { "driver": { "name": "acquit", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "invocations": [{ "executionSuccessful": self.errors.is_empty(), "toolExecutionNotifications": self.errors }],
            "columnKind": "unicodeCodePoints",
            "results": self.results,
        });
        format!("{:#}\n", json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
    }
}

/// A message. In SARIF braces stand for arguments (section 3.11.5), so those of the text are doubled.
fn message(text: &str) -> Value {
    let lines: Vec<_> = text.lines().map(plain).collect();
    json!({ "text": lines.join("\n").replace('{', "{{").replace('}', "}}") })
}

/// The text that a problem is most about.
fn culprit(story: Story<'_>) -> Option<Span> {
    let steps = &story.witness.steps;
    match &story.witness.problem {
        &Problem::Fault(_, _, span) | &Problem::Critical([_, (_, span)]) | &Problem::Forbidden(span, _) => Some(span),
        &Problem::Race([_, step]) | &Problem::Cycle { reordered: Some([_, step]), .. } => Some(steps[step].span),
        Problem::Endless { stuck, .. } if !stuck.is_empty() => Some(stuck[0].span),
        _ => steps.last().map(|step| step.span),
    }
}

/// A witness, as a flow for each thread. `executionOrder` interleaves them.
fn code_flow(story: Story<'_>) -> Option<Value> {
    let mut threads = BTreeMap::<_, Vec<_>>::new();
    for (position, step) in story.witness.steps.iter().enumerate() {
        let repeats = story.cycle().is_some_and(|cycle| cycle <= position).then(|| "repeats for ever".to_owned());
        let mut text = format!("{}. {} {}", position + 1, story.thread(step.thread), story.action(position));
        for remark in [story.origin(position), story.oddity(position), repeats].into_iter().flatten() {
            _ = write!(text, ", {remark}");
        }
        let source = &story.program.source;
        let mut place = if places::is_nowhere(source, step.span) { json!({}) } else { location(source, step.span) };
        place["message"] = message(&text);
        threads.entry(step.thread).or_default().push(json!({ "location": place, "executionOrder": position + 1 }));
    }
    let flows = threads.iter().map(|(&thread, steps)| json!({ "id": story.thread(thread), "locations": steps }));
    (!threads.is_empty()).then(|| json!({ "threadFlows": flows.collect::<Vec<_>>() }))
}

fn location(source: &Source, span: Span) -> Value {
    let (file, span) = source.locate(span);
    let (start, end) = (file.position(span), file.position(Span { start: span.end, ..span }));
    let region =
        json!({ "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column });
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri(file.name()) }, "region": region } })
}

fn whole_file(name: &str) -> Value {
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri(name) }, "region": { "startLine": 1 } } })
}

/// A file's name as a URI, which is relative if the file lies in the working folder.
fn uri(name: &str) -> String {
    let path = Path::new(name);
    let path = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path);
    let path = path.strip_prefix(".").unwrap_or(path);
    let name = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let mut uri = match (path.is_absolute(), name.starts_with('/')) {
        (true, true) => "file://".to_owned(),
        (true, false) => "file:///".to_owned(),
        (false, _) => String::new(),
    };
    for byte in name.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(char::from(byte));
        } else {
            _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
