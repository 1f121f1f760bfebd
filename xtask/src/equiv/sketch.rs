//! Small programs in a form that is easy to make, print and shrink.

use std::fmt;

use acquit_lang::{Op, Options, Order, Program, Source, Value, parse};

/// After the atomic ones comes one that is not, and then an array whose index is a thread's last result.
pub(super) const LOCATIONS: [&str; 5] = ["x", "y", "z", "d", "a"];
pub(super) const DATA: usize = 3;
pub(super) const ARRAY: usize = 4;

/// In place of an order, makes a load or a store of an atomic location plain. The language has no
/// way to say so, so it is printed as a comment, and the program is changed afterwards.
pub(super) const PLAIN: &str = "relaxed /*plain*/";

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
    /// The same, and loads this other location, with the same order, in each failed round.
    AwaitReading(Value, usize),
    /// Counts to this number in a loop with no fixed end, and touches no memory.
    Count(Value),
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
        self.has(|action| {
            matches!(action, Action::Await(_) | Action::AwaitReading(..) | Action::Lock(..) | Action::SwapUntil(_))
        })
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
        self.statements().any(|statement| statement.location == DATA || statement.order == Some(PLAIN))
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
        let mut program = parse(&Source::new("sketch.acq", &text), &Options::default())
            .unwrap_or_else(|error| panic!("{error} in\n{text}"));
        for instruction in program.threads.iter_mut().flat_map(|thread| &mut thread.code) {
            if let Op::Load { order, .. } | Op::Store { order, .. } = &mut instruction.op
                && text[instruction.span.range()].contains(PLAIN)
            {
                *order = Order::NonAtomic;
            }
        }
        program
    }
}

impl fmt::Display for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut used: Vec<_> = self.statements().map(|statement| statement.location).collect();
        for statement in self.statements() {
            if let Action::AwaitReading(_, side) = statement.action {
                used.push(side);
            }
        }
        let atomic = used.iter().copied().filter(|&location| location < DATA).max().unwrap_or(0);
        let (array, data) =
            (if used.contains(&ARRAY) { ", a[2]" } else { "" }, if used.contains(&DATA) { " data d;" } else { "" });
        writeln!(f, "shared {}{array};{data}", LOCATIONS[..=atomic].join(", "))?;
        for (thread, statements) in self.threads.iter().enumerate() {
            let (mut body, mut results) = (String::new(), 0);
            for &Statement { action, location, order, guard } in statements {
                let last = if results == 0 { "0".to_owned() } else { format!("r{}", results - 1) };
                let x = &if location == ARRAY { format!("a[{last} & 1]") } else { LOCATIONS[location].to_owned() };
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
                    Action::AwaitReading(value, side) => {
                        (false, format!("while {load} != {value} {{ {}.load({only}); }}", LOCATIONS[side]))
                    }
                    Action::Count(end) => (false, format!("{{ let i = 0; while i < {end} {{ i = i + 1; }} }}")),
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
