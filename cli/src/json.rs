//! The JSON that scripts read. These types are the schema; nothing else is serialised.

use acquit_lang::{Program, Role, Span, Value};
use acquit_verify::{Engine, Label, Listing, Problem, Stuck, Trial, Wait};
use acquit_verify::{Evidence, Fixed, Kept, Need, OrderUse, Reordering, Tuned};
use serde::Serialize;
use serde_json::{Map, json};

use crate::advice;
use crate::judgement::{Finding, Judgement};
use crate::story::Story;
use crate::text::result;

/// The result for one file and model.
#[derive(Default, Serialize)]
pub(crate) struct Record<'a> {
    schema: u32,
    file: &'a str,
    model: &'a str,
    engine: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<&'a str>,
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    outcomes: Option<States<'a>>,
    /// What only some results have.
    #[serde(flatten)]
    rest: Map<String, serde_json::Value>,
}

impl<'a> Record<'a> {
    pub(crate) fn new(file: &'a str, model: &'a str, engine: Engine, warnings: &'a [String]) -> Self {
        Self { schema: 1, file, model, engine: engine.name(), warnings, ..Self::default() }
    }

    /// The record of a result, with the methods that ran if it is to be `verbose`.
    pub(crate) fn of(judgement: &'a Judgement, verbose: bool) -> Self {
        let mut record = Self::new(&judgement.file, judgement.model, judgement.engine, &judgement.warnings);
        record.verdict = judgement.verdict();
        if let Some(story) = judgement.story() {
            record.add(json!({ "witness": witness(story) }));
        }
        record.add_finding(&judgement.finding, judgement.program.as_deref());
        if let Some(diff) = judgement.diff() {
            record.add(json!({ "diff": diff }));
        }
        if let Some((claim, proof)) = judgement.proof() {
            record.add(json!({
                "assumptions": judgement.assumptions(proof),
                "proof": { "claim": claim, "steps": proof.steps, "lemmas": proof.lemmas },
            }));
        }
        if verbose {
            record.add(json!({ "methods": judgement.trials.iter().map(trial).collect::<Vec<_>>() }));
        }
        record
    }

    /// Adds the fields of an object.
    pub(crate) fn add(&mut self, fields: serde_json::Value) {
        if let serde_json::Value::Object(fields) = fields {
            self.rest.extend(fields);
        }
    }

    fn add_finding(&mut self, finding: &'a Finding, program: Option<&'a Program>) {
        match (finding, program) {
            (Finding::Unknown(doubt), _) => {
                let advice: Vec<_> = doubt.suggestions.iter().map(advice::words).collect();
                self.add(json!({ "reason": doubt.reason(), "established": doubt.established, "advice": advice }));
            }
            (Finding::Listed { listing, summary, explanations }, Some(program)) => {
                self.outcomes = Some(States { program, listing });
                if let Some(executions) = listing.executions {
                    self.add(json!({ "executions": executions }));
                }
                if !explanations.is_empty() {
                    self.add(json!({ "explanations": explanations.iter().map(explanation).collect::<Vec<_>>() }));
                }
                self.add(serde_json::to_value(summary).unwrap_or_default());
            }
            (Finding::Mended(_, mended), Some(program)) => {
                let fences: Vec<_> =
                    mended.changes.iter().map(|change| place(program, &change.thread, change.span)).collect();
                self.add(json!({ "fences": fences, "minimal": mended.minimal }));
            }
            (Finding::Tuned { tuned, explain }, Some(program)) => self.add(orders(program, tuned, *explain)),
            (Finding::Hopeless(_, edit, witness), _) => {
                self.add(json!({ edit.subject(): [], "reason": result::why_hopeless(*edit, witness) }));
            }
            _ => {}
        }
    }

    /// The record as one line.
    pub(crate) fn line(&self) -> String {
        escaped(serde_json::to_string(self).unwrap_or_default(), |c| c > '~') + "\n"
    }
}

fn explanation(judgement: &Judgement) -> serde_json::Value {
    let outcome = match (&judgement.finding, &judgement.program) {
        (Finding::Forbidden { state, .. }, Some(program)) => Some(result::forbidden(program, state.as_deref())),
        _ => None,
    };
    json!({ "outcome": outcome, "witness": judgement.story().map(witness) })
}

fn orders(program: &Program, tuned: &Tuned, explain: bool) -> serde_json::Value {
    let at = |span: Span, of: OrderUse| {
        let (file, position) = (program.source.locate(span).0.name(), program.source.position(span));
        json!({ "file": file, "line": position.line, "column": position.column, "of": of.to_string() })
    };
    let change = |&Reordering { span, of, from, to, .. }: &Reordering| {
        joined(at(span, of), json!({ "from": of.name_of(from), "to": of.name_of(to) }))
    };
    let need = |need: &Need| {
        let evidence = match (&need.evidence, crate::text::orders::story(need)) {
            (Evidence::Open(doubt), _) => json!({ "open": true, "reason": doubt.reason() }),
            (_, Some(story)) if explain => {
                json!({ "open": false, "reason": story.summary(), "witness": witness(story) })
            }
            (_, story) => json!({ "open": false, "reason": story.map(Story::summary) }),
        };
        joined(change(&need.step), evidence)
    };
    let fixed = |fixed: &Fixed| {
        joined(at(fixed.span, fixed.of), json!({ "order": fixed.order.to_string(), "reason": fixed.reason }))
    };
    json!({
        "orders": tuned.changes.iter().map(change).collect::<Vec<_>>(),
        "minimal": tuned.is_minimal(),
        "liveness": match tuned.kept {
            Kept::Termination => "terminates",
            Kept::Progress => "progresses",
            Kept::NoHangFound => "no-hang-found",
            _ => "none",
        },
        "needed": tuned.needs.iter().map(need).collect::<Vec<_>>(),
        "fixed": tuned.fixed.iter().map(fixed).collect::<Vec<_>>(),
    })
}

fn trial(trial: &Trial) -> serde_json::Value {
    json!({
        "engine": trial.engine.name(),
        "method": trial.method,
        "seconds": trial.time.as_secs_f64(),
        "found": result::outcome_of(trial),
    })
}

/// JSON with some more characters written as escapes. They must be ones that only strings hold.
pub(crate) fn escaped(json: String, wanted: impl Fn(char) -> bool + Copy) -> String {
    if !json.contains(wanted) {
        return json;
    }
    let escape = |c: char| c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")).collect();
    json.chars().map(|c| if wanted(c) { escape(c) } else { c.to_string() }).collect()
}

/// Final states, written out as they are read, since there can be very many.
pub(crate) struct States<'a> {
    program: &'a Program,
    listing: &'a Listing,
}

struct State<'a>(&'a Program, &'a [Value]);

impl Serialize for States<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.listing.states.keys().map(|state| State(self.program, state)))
    }
}

impl Serialize for State<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let names = self.0.listed_names();
        serializer.collect_map(names.zip(self.1.iter().map(|&number| value(self.0, number))))
    }
}

/// A number, or the name of what it points to.
fn value(program: &Program, value: Value) -> serde_json::Value {
    let pointee = program.litmus.as_ref().and_then(|litmus| litmus.pointee(value));
    let name = pointee.map(|location| &program.locations[location.index()].name);
    name.or_else(|| program.native.as_ref()?.pointers.get(&value)).map_or(value.into(), |name| name.as_str().into())
}

fn place(program: &Program, thread: &str, span: Span) -> serde_json::Value {
    let position = program.source.position(span);
    let file = program.source.locate(span).0.name();
    json!({ "thread": thread, "file": file, "line": position.line, "column": position.column })
}

fn joined(mut first: serde_json::Value, second: serde_json::Value) -> serde_json::Value {
    if let (Some(fields), serde_json::Value::Object(more)) = (first.as_object_mut(), second) {
        fields.extend(more);
    }
    first
}

fn edges(edges: &[acquit_verify::Edge]) -> Vec<serde_json::Value> {
    edges
        .iter()
        .map(|edge| json!({ "from": edge.from.number(), "relation": edge.relation, "to": edge.to.number() }))
        .collect()
}

pub(crate) fn witness(story: Story<'_>) -> serde_json::Value {
    let Story { program, witness } = story;
    let steps = witness.steps.iter().enumerate().map(|(position, step)| {
        let kind = match step.label {
            Label::Read { .. } => "read",
            Label::Write { .. } => "write",
            Label::Update { .. } => "update",
            Label::Fence(_) => "fence",
            Label::Choice(_) => "choice",
        };
        let chosen = if let Label::Choice(chosen) = step.label { Some(chosen) } else { None };
        let mut fields = json!({
            "source": program.source.slice(step.span),
            "kind": kind,
            "order": chosen.is_none().then(|| step.label.order().to_string()),
            "location": step.label.location().map(|location| story.location(location)),
            "read": step.label.read().map(|read| value(program, read)),
            "written": step.label.written().map(|written| value(program, written)),
            "chosen": chosen,
            "spurious": (step.role == Role::SpuriousFailure).then_some(true),
            "from": step.label.read().map(|_| step.source.map_or(0, |source| source + 1)),
            "stale": step.label.read().map(|_| step.missed.is_some()),
            "missed": step.missed.map(|missed| missed + 1),
        });
        fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, field| !field.is_null()));
        joined(joined(json!({ "step": position + 1 }), place(program, story.thread(step.thread), step.span)), fields)
    });
    json!({
        "model": witness.model.name(),
        "problem": joined(joined(json!({ "kind": story.kind() }), problem(story)), json!({ "message": story.summary() })),
        "steps": steps.collect::<Vec<_>>(),
        "edges": edges(&witness.edges()),
    })
}

fn problem(story: Story<'_>) -> serde_json::Value {
    let program = story.program;
    let state = |values: &[(String, Value)]| {
        values.iter().map(|(name, number)| (name.clone(), value(program, *number))).collect::<Map<_, _>>()
    };
    let at = |&(thread, span): &(_, Span)| place(program, story.thread(thread), span);
    let numbers = |steps: [usize; 2]| steps.map(|step| step + 1);
    match &story.witness.problem {
        &Problem::Fault(thread, _, span) => json!({ "places": [at(&(thread, span))] }),
        Problem::Critical(inside) => json!({ "places": inside.each_ref().map(at) }),
        Problem::Race(steps) => json!({ "steps": numbers(*steps) }),
        Problem::Forbidden(span, values) => {
            json!({ "line": story.line(*span), "state": state(values) })
        }
        Problem::Outcome(values) => json!({ "state": state(values) }),
        Problem::Cycle { model, axiom, edges: cycle, reordered, .. } => json!({
            "model": model.name(),
            "axiom": axiom,
            "cycle": edges(cycle),
            "reordered": reordered.map(numbers),
        }),
        Problem::Endless { cycle, stuck, running, .. } => {
            let wait = |wait: &Wait| json!({ "read": wait.read + 1, "overtaken": wait.overtaken.map(numbers) });
            let plight = |stuck: &Stuck| {
                let waits: Vec<_> = stuck.waits.iter().map(wait).collect();
                joined(at(&(stuck.thread, stuck.span)), json!({ "waits": waits }))
            };
            json!({
                "repeats_from": cycle + 1,
                "stuck": stuck.iter().map(plight).collect::<Vec<_>>(),
                "running": running.iter().map(|&thread| story.thread(thread)).collect::<Vec<_>>(),
            })
        }
        _ => json!({}),
    }
}
