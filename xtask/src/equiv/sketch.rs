//! Small programs in a form that is easy to make, print and shrink.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use acquit_lang::{Options, Program, Source, Subject, Value, parse};
use acquit_lossy::Machine;
use acquit_lts::{Budget, Focus, Stop, Threads};
use acquit_models_decl::{Explorer, Model};

use super::candidates::{self, Candidate};

/// The last is not atomic.
pub(super) const LOCATIONS: [&str; 4] = ["x", "y", "z", "d"];
pub(super) const DATA: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Load,
    Store(Value),
    Swap(Value),
    Xor(Value),
    Cas(Value, Value),
    Fence,
    Choose,
    /// Spins until it reads this.
    Await(Value),
    /// Spins until a `cas` from this value succeeds.
    Lock(Value, Value),
    /// Spins until a swap of this value gives another.
    SwapUntil(Value),
    Assert(Value),
    Assume(Value),
    Critical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Statement {
    pub(super) action: Action,
    pub(super) location: usize,
    pub(super) order: Option<&'static str>,
    /// It runs only if the thread's last result is this.
    pub(super) guard: Option<Value>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Sketch {
    pub(super) threads: Vec<Vec<Statement>>,
    /// Whether each thread repeats for ever.
    pub(super) endless: bool,
    /// Whether results are hidden from the final state, which lets equal threads be twins.
    pub(super) hidden: bool,
}

impl Sketch {
    pub(super) fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.threads.iter().flatten()
    }

    pub(super) fn has(&self, wanted: impl Fn(Action) -> bool) -> bool {
        self.statements().any(|statement| wanted(statement.action))
    }

    pub(super) fn spins(&self) -> bool {
        self.has(|action| matches!(action, Action::Await(_) | Action::Lock(..) | Action::SwapUntil(_)))
    }

    /// Whether a spin loop writes, which gives most machines endless states.
    pub(super) fn spins_writing(&self) -> bool {
        self.has(|action| matches!(action, Action::SwapUntil(_)))
    }

    /// Whether every run goes on to its end.
    pub(super) fn always_finishes(&self) -> bool {
        !self.endless && !self.spins() && !self.has(|action| matches!(action, Action::Assert(_) | Action::Assume(_)))
    }

    pub(super) fn uses_data(&self) -> bool {
        self.statements().any(|statement| statement.location == DATA)
    }

    /// The sketches that are one step simpler.
    pub(super) fn simplifications(&self) -> Vec<Self> {
        let mut simpler = vec![Self { endless: false, ..self.clone() }, Self { hidden: false, ..self.clone() }];
        for (thread, statements) in self.threads.iter().enumerate() {
            for (index, &statement) in statements.iter().enumerate() {
                for replacement in
                    [None, Some(Statement { guard: None, ..statement }), Some(Statement { order: None, ..statement })]
                {
                    let mut changed = self.clone();
                    changed.threads[thread].splice(index..=index, replacement);
                    changed.threads.retain(|statements| !statements.is_empty());
                    simpler.push(changed);
                }
            }
        }
        simpler.retain(|sketch| sketch != self && !sketch.threads.is_empty());
        simpler
    }

    pub(super) fn program(&self, ending: &str) -> Program {
        let text = format!("{self}{ending}");
        parse(&Source::new("sketch.acq", &text), &Options::default())
            .unwrap_or_else(|error| panic!("{error} in\n{text}"))
    }
}

impl fmt::Display for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let atomic = self
            .statements()
            .map(|statement| statement.location)
            .filter(|&location| location != DATA)
            .max()
            .unwrap_or(0);
        writeln!(f, "shared {};{}", LOCATIONS[..=atomic].join(", "), if self.uses_data() { " data d;" } else { "" })?;
        for (thread, statements) in self.threads.iter().enumerate() {
            let (mut body, mut results) = (String::new(), 0);
            for &Statement { action, location, order, guard } in statements {
                let (x, last) =
                    (LOCATIONS[location], if results == 0 { "0".to_owned() } else { format!("r{}", results - 1) });
                let (only, also) =
                    (order.unwrap_or_default(), order.map(|order| format!(", {order}")).unwrap_or_default());
                let load = if order.is_some() { format!("{x}.load({only})") } else { x.to_owned() };
                let (gives_result, text) = match action {
                    Action::Load => (true, load),
                    Action::Store(value) if order.is_some() => (false, format!("{x}.store({value}{also});")),
                    Action::Store(value) => (false, format!("{x} = {value};")),
                    Action::Swap(value) => (true, format!("{x}.swap({value}{also})")),
                    Action::Xor(value) => (true, format!("{x}.fetch_xor({value}{also})")),
                    Action::Cas(old, new) => (true, format!("{x}.cas({old}, {new}{also})")),
                    Action::Fence => (false, format!("fence({only});")),
                    Action::Choose => (true, "choose(0..2)".to_owned()),
                    Action::Await(value) => (false, format!("await {load} == {value};")),
                    Action::Lock(old, new) => (false, format!("await {x}.cas({old}, {new}{also}) == {old};")),
                    Action::SwapUntil(value) => (false, format!("await {x}.swap({value}{also}) != {value};")),
                    Action::Assert(value) => (false, format!("assert {last} != {value};")),
                    Action::Assume(value) => (false, format!("assume {last} == {value};")),
                    Action::Critical => (false, "critical {}".to_owned()),
                };
                body += &match (gives_result, guard) {
                    (true, None) => format!(" let r{results} = {text};"),
                    (true, Some(guard)) => {
                        format!(" let r{results} = -1; if {last} == {guard} {{ r{results} = {text}; }}")
                    }
                    (false, None) => format!(" {text}"),
                    (false, Some(guard)) => format!(" if {last} == {guard} {{ {text} }}"),
                };
                results += usize::from(gives_result);
            }
            match (self.endless, self.hidden) {
                (true, _) => writeln!(f, "thread T{thread} {{ loop {{{body} }} }}")?,
                (_, true) => writeln!(f, "thread T{thread} {{ if 1 {{{body} }} }}")?,
                _ => writeln!(f, "thread T{thread} {{{body} }}")?,
            }
        }
        Ok(())
    }
}

pub(super) type States = BTreeSet<Vec<Value>>;

/// A sketch, with what several checks need of it.
pub(super) struct Case {
    pub(super) sketch: Sketch,
    /// Its final states have only registers.
    pub(super) plain: Program,
    /// Its final states have the shared locations too.
    pub(super) full: Program,
    candidates: OnceCell<Option<Vec<Candidate>>>,
    states: BTreeMap<Model, OnceCell<States>>,
}

impl Case {
    pub(super) fn of(sketch: &Sketch) -> Self {
        let (plain, mut full) = (sketch.program(""), sketch.program(""));
        full.observe_all_locations();
        Self {
            sketch: sketch.clone(),
            plain,
            full,
            candidates: OnceCell::new(),
            states: Model::ALL.iter().map(|&model| (model, OnceCell::new())).collect(),
        }
    }

    /// The program with all that a model can observe.
    pub(super) fn program(&self, model: Model) -> &Program {
        if model.has_modification_order() { &self.full } else { &self.plain }
    }

    /// A full final state, as a model sees it.
    pub(super) fn seen_by(&self, model: Model, state: &[Value]) -> Vec<Value> {
        state[..self.program(model).observables.len()].to_vec()
    }

    /// Every complete execution, consistent or not, unless there are too many.
    pub(super) fn candidates(&self) -> Option<&[Candidate]> {
        self.candidates.get_or_init(|| (!self.sketch.endless).then(|| candidates::all(&self.full)).flatten()).as_deref()
    }

    /// The final states by the graph search, or by backward search where the graphs have no end.
    pub(super) fn states(&self, model: Model) -> &States {
        self.states[&model].get_or_init(|| match model {
            Model::Lra | Model::Wra if self.sketch.spins_writing() => {
                let machine = if model == Model::Lra { Machine::Lra } else { Machine::Wra };
                let ends = machine.outcomes(&mut Threads::new(&self.plain, Focus::Outcomes), &Budget::unlimited());
                ends.unwrap_or_else(|stop| panic!("backward search stops under {model}: {stop}")).into_keys().collect()
            }
            _ => states(self.program(model), model),
        })
    }

    /// The program that forbids one final state, or the registers' part of one.
    pub(super) fn forbidding(&self, state: &[Value]) -> Program {
        let atoms: Vec<_> = self
            .full
            .observables
            .iter()
            .zip(state)
            .map(|(observable, value)| format!("{} == {value}", observable.name))
            .collect();
        self.sketch.program(&format!("forbid {};", if atoms.is_empty() { "1".to_owned() } else { atoms.join(" && ") }))
    }

    pub(super) fn describe(&self, state: &[Value]) -> String {
        let name = |observable: &acquit_lang::Observable| {
            format!(
                "{}{}",
                if matches!(observable.subject, Subject::Location(_)) { "final " } else { "" },
                observable.name
            )
        };
        self.full
            .observables
            .iter()
            .zip(state)
            .map(|(observable, value)| format!("{} = {value}", name(observable)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Requires that two sets of final states are the same.
    pub(super) fn same(&self, what: impl fmt::Display, found: &States, expected: &States) -> Result<(), String> {
        let Some(state) = found.symmetric_difference(expected).next() else { return Ok(()) };
        Err(format!("{what} {} {}", if found.contains(state) { "adds" } else { "lacks" }, self.describe(state)))
    }
}

pub(super) fn states(program: &Program, model: Model) -> States {
    let listing = Explorer::new(program, model).outcomes(&Budget::unlimited());
    listing.unwrap_or_else(|stop| panic!("the graph search stops under {model}: {stop}")).outcomes.into_keys().collect()
}

static FINISHED: AtomicU64 = AtomicU64::new(0);
static SKIPPED: AtomicU64 = AtomicU64::new(0);

/// Runs a search that need not end, or only very late. `None` means that it took too many steps.
pub(super) fn within<T>(steps: u64, search: impl FnOnce(&Budget) -> Result<T, Stop>) -> Result<Option<T>, String> {
    let result = search(&Budget::unlimited().with_steps(steps));
    if result.is_ok() { &FINISHED } else { &SKIPPED }.fetch_add(1, Relaxed);
    match result {
        Err(stop @ Stop::Defect(_)) => Err(stop.to_string()),
        result => Ok(result.ok()),
    }
}

/// How many of those searches ended.
pub(super) fn comparisons() -> String {
    format!(
        "{} searches were compared; {} more gave no answer within their steps",
        FINISHED.load(Relaxed),
        SKIPPED.load(Relaxed)
    )
}
