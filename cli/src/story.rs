//! Plain sentences about a witness, which the terminal, the pictures and the report share.

use acquit_lang::{LocationId, Order, Program, Role, Span, ThreadId, Value};
use acquit_verify::{Fault, Label, Node, Problem, Stuck, Witness};

use crate::compiled;
use crate::text::{list, places, plain};

/// A witness, with the program that it is a run of.
#[derive(Clone, Copy)]
pub(crate) struct Story<'a> {
    pub(crate) program: &'a Program,
    pub(crate) witness: &'a Witness,
}

/// The start of a span's text, on one line.
pub(crate) fn quote(program: &Program, span: Span, most: usize) -> String {
    let words = program.source.slice(span).split_whitespace().take(most).collect::<Vec<_>>().join(" ");
    let cut = words.char_indices().nth(most).map(|_| words.chars().take(most - 3).collect::<String>() + "...");
    plain(&cut.unwrap_or(words)).into_owned()
}

pub(crate) fn state(program: &Program, values: impl IntoIterator<Item = (impl AsRef<str>, Value)>) -> String {
    let parts: Vec<_> =
        values.into_iter().map(|(name, value)| format!("{} = {}", name.as_ref(), program.show(value))).collect();
    if parts.is_empty() { "no variables".to_owned() } else { parts.join(", ") }
}

impl<'a> Story<'a> {
    pub(crate) fn thread(self, thread: ThreadId) -> &'a str {
        &self.program.threads[thread.index()].name
    }

    pub(crate) fn location(self, location: LocationId) -> &'a str {
        &self.program.locations[location.index()].name
    }

    pub(crate) fn line(self, span: Span) -> usize {
        self.program.source.line(span)
    }

    /// Such as `line 7`, or `line 7 of lock.h`.
    pub(crate) fn mention(self, span: Span) -> String {
        places::mention(&self.program.source, span)
    }

    fn cell(self, location: LocationId, value: Value) -> String {
        format!("{} = {}", self.location(location), self.program.show(value))
    }

    /// Such as "reads x = 0".
    pub(crate) fn action(self, position: usize) -> String {
        if let Some(action) = compiled::action(self.program, &self.witness.steps[position]) {
            return action;
        }
        match self.witness.steps[position].label {
            Label::Read { location, value, .. } => format!("reads {}", self.cell(location, value)),
            Label::Write { location, value, .. } => format!("writes {}", self.cell(location, value)),
            Label::Update { location, read, written, .. } => {
                format!("updates {} to {}", self.cell(location, read), self.program.show(written))
            }
            Label::Fence(Order::SeqCst) => "fence".to_owned(),
            Label::Fence(order) => format!("{order} fence"),
            Label::Choice(_) if self.witness.steps[position].role == Role::SpuriousFailure => {
                "fails spuriously".to_owned()
            }
            Label::Choice(value) => format!("chooses {value}"),
        }
    }

    /// Which write a step reads. That a library's own cell is as it began goes unsaid.
    pub(crate) fn origin(self, position: usize) -> Option<String> {
        let step = self.witness.steps[position];
        step.label
            .read()
            .filter(|_| step.source.is_some() || !matches!(step.role, Role::Lifetime | Role::Library(_)))
            .map(|_| step.source.map_or_else(|| "initial".to_owned(), |source| format!("from step {}", source + 1)))
    }

    /// What a step does that no sequential run would.
    pub(crate) fn oddity(self, position: usize) -> Option<String> {
        let step = self.witness.steps[position];
        let missed = step.missed? + 1;
        Some(if step.label.read().is_some() {
            format!("stale: misses step {missed}")
        } else {
            format!("late: ordered before step {missed}")
        })
    }

    /// The location and value that a write leaves.
    pub(crate) fn written(self, node: Node) -> String {
        match node {
            Node::Initial(location) => self.cell(location, self.program.locations[location.index()].initial),
            Node::Step(position) => {
                let label = self.witness.steps[position].label;
                label
                    .location()
                    .zip(label.written())
                    .map(|(location, value)| self.cell(location, value))
                    .unwrap_or_default()
            }
        }
    }

    /// Such as `step 2 (P[0] reads x = 0, line 7)`.
    pub(crate) fn event(self, node: Node) -> String {
        let Node::Step(position) = node else { return format!("the initial {}", self.written(node)) };
        let step = self.witness.steps[position];
        format!(
            "step {} ({} {}, {})",
            position + 1,
            self.thread(step.thread),
            self.action(position),
            self.mention(step.span)
        )
    }

    /// The kind of problem, as JSON names it.
    pub(crate) fn kind(self) -> &'static str {
        if let Some(defect) = compiled::defect(self.program, self.witness) {
            return compiled::kind(defect);
        }
        match &self.witness.problem {
            Problem::Fault(_, Fault::Assertion, _) => "assertion",
            Problem::Fault(_, Fault::Index, _) => "index",
            Problem::Fault(..) => "division",
            Problem::Critical(_) => "critical",
            Problem::Race(_) => "race",
            Problem::Forbidden(..) => "forbid",
            Problem::Outcome(_) => "outcome",
            Problem::Cycle { .. } => "cycle",
            Problem::Endless { stuck, .. } if stuck.is_empty() => "endless",
            Problem::Endless { running, .. } if running.is_empty() => "hang",
            Problem::Endless { .. } => "starvation",
            _ => "other",
        }
    }

    /// The summary for a panic, a misuse of memory or of a lock, or a race on a volatile.
    fn defect(self) -> Option<String> {
        let defect = compiled::defect(self.program, self.witness);
        match self.witness.problem {
            Problem::Fault(thread, Fault::Assertion, span) => {
                let what = compiled::fault(self.program, defect, self.program.note(self.witness.fault?))?;
                let (verb, message) = what
                    .split_once(": ")
                    .map_or((what.as_str(), String::new()), |(verb, rest)| (verb, format!(": {rest}")));
                Some(format!("{} {verb} at {}{message}", self.thread(thread), self.mention(span)))
            }
            Problem::Race([one, two]) => {
                let steps = [one, two].map(|position| self.witness.steps[position]);
                let is_volatile = steps.iter().any(|step| step.role == Role::Volatile);
                let what = defect.map(compiled::title).or(is_volatile.then_some("data race on a volatile access"))?;
                let (location, [one, two]) =
                    (self.location(steps[0].label.location()?), [one, two].map(|step| self.event(Node::Step(step))));
                Some(format!("{what} of {location}: nothing orders {one} and {two}"))
            }
            _ => None,
        }
    }

    /// The summary for a hang in which every thread waits in the thread library.
    fn deadlock(self) -> Option<String> {
        let Problem::Endless { stuck, running, .. } = &self.witness.problem else { return None };
        let plight = |stuck: &Stuck| {
            let what = compiled::wait(self.program, &self.witness.steps[stuck.waits.first()?.read])?;
            Some(format!("{} {what} at {}", self.thread(stuck.thread), self.mention(stuck.span)))
        };
        let plights = stuck.iter().map(plight).collect::<Option<Vec<_>>>()?;
        (running.is_empty() && !plights.is_empty()).then(|| format!("deadlock: {}", list(plights)))
    }

    /// What the run shows, in one sentence.
    pub(crate) fn summary(self) -> String {
        if let Some(summary) = self.defect().or_else(|| self.deadlock()) {
            return summary;
        }
        match &self.witness.problem {
            &Problem::Fault(thread, fault, span) => {
                let what = match fault {
                    Fault::Assertion => "fails the assertion",
                    Fault::Index => "uses an index that is out of range",
                    _ => "divides by zero",
                };
                format!("{} {what} at {}", self.thread(thread), self.mention(span))
            }
            &Problem::Critical([(one, first), (two, second)]) => {
                format!(
                    "{} ({}) and {} ({}) are in critical blocks at once",
                    self.thread(one),
                    self.mention(first),
                    self.thread(two),
                    self.mention(second)
                )
            }
            &Problem::Race([one, two]) => {
                let location = self.witness.steps[one].label.location().map_or("", |location| self.location(location));
                format!(
                    "data race on {location}: nothing orders {} and {}",
                    self.event(Node::Step(one)),
                    self.event(Node::Step(two))
                )
            }
            Problem::Forbidden(span, values) => {
                let verb = if self.program.litmus.is_some() { "asks about" } else { "forbids" };
                format!(
                    "the run ends with {}, which line {} {verb}",
                    state(self.program, values.iter().cloned()),
                    self.line(*span)
                )
            }
            Problem::Outcome(values) => format!(
                "the run ends with {}, which no run of the old program does",
                state(self.program, values.iter().cloned())
            ),
            Problem::Cycle { model, axiom, .. } => format!("{model} forbids this execution by its axiom {axiom}"),
            Problem::Endless { stuck, running, .. } => {
                let stuck = list(stuck.iter().map(|stuck| self.thread(stuck.thread).to_owned()).collect());
                let running = list(running.iter().map(|&thread| self.thread(thread).to_owned()).collect());
                match (stuck.is_empty(), running.is_empty()) {
                    (true, _) => format!("endless run: {running} can go on for ever"),
                    (_, true) => format!("hang: every thread that has not finished waits for ever ({stuck})"),
                    _ => format!("starvation: {stuck} can wait for ever while {running} can go on"),
                }
            }
            _ => "the run breaks the property".to_owned(),
        }
    }

    /// What there is to add after the steps.
    pub(crate) fn details(self) -> Vec<String> {
        match &self.witness.problem {
            Problem::Cycle { model, edges, reordered, .. } => {
                let edges = edges
                    .iter()
                    .map(|edge| format!("{} --{}--> {}", self.event(edge.from), edge.relation, self.event(edge.to)));
                let culprit = reordered.filter(|_| *model != self.witness.model).map(|[first, second]| {
                    format!(
                        "the order that gives way: {} before {}",
                        self.event(Node::Step(first)),
                        self.event(Node::Step(second))
                    )
                });
                edges.chain(culprit).collect()
            }
            Problem::Endless { stuck, .. } if self.deadlock().is_none() => {
                stuck.iter().flat_map(|stuck| self.plight(stuck)).collect()
            }
            Problem::Race(steps) if steps.iter().any(|&step| self.witness.steps[step].role == Role::Volatile) => {
                vec![
                    "a volatile access is not an atomic one; `--allow-volatile-races` looks past such races".to_owned(),
                ]
            }
            _ => Vec::new(),
        }
    }

    fn plight(self, stuck: &Stuck) -> Vec<String> {
        let head = format!("{} is stuck at {}", self.thread(stuck.thread), self.mention(stuck.span));
        let waits = stuck.waits.iter().map(|wait| {
            let reason = match wait.overtaken {
                Some([write, by]) => format!(
                    "{} would change that, but {} overtakes it",
                    self.event(Node::Step(write)),
                    self.event(Node::Step(by))
                ),
                None => "no other thread ever writes a value that would change that".to_owned(),
            };
            format!("{head}: it always {}; {reason}", self.action(wait.read))
        });
        if stuck.waits.is_empty() { vec![format!("{head}, in a loop that reads nothing")] } else { waits.collect() }
    }

    /// The text that the problem is about, with a label for each place.
    pub(crate) fn marks(self) -> Vec<(Span, String)> {
        let step = |position: usize| {
            let step = self.witness.steps[position];
            (step.span, format!("step {}: {} {}", position + 1, self.thread(step.thread), self.action(position)))
        };
        match self.witness.problem {
            Problem::Fault(thread, _, span) => vec![(span, format!("{} fails here", self.thread(thread)))],
            Problem::Race(steps) => steps.map(step).into(),
            _ => Vec::new(),
        }
    }

    /// The first of the steps that repeat for ever.
    pub(crate) fn cycle(self) -> Option<usize> {
        if let Problem::Endless { cycle, .. } = self.witness.problem { Some(cycle) } else { None }
    }
}
