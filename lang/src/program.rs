//! The core program, which every front end lowers to.

use std::ops::Range;

use crate::instruction::sign_extend;
use crate::{Instruction, Litmus, Op, Order, Source, Span, Test};

/// What a register or a location holds.
pub type Value = i64;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The id at a position.
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The id as a position.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type! {
    /// A position in [`Program::threads`].
    ThreadId
}
index_type! {
    /// A position in [`Program::locations`].
    LocationId
}
index_type! {
    /// One of a thread's registers.
    Register
}
index_type! {
    /// A position in [`Thread::code`]. One past the end means that the thread has finished.
    Pc
}

impl Pc {
    /// The following position.
    #[inline]
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// An instruction of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site {
    /// Whose it is.
    pub thread: ThreadId,
    /// Where it stands.
    pub pc: Pc,
}

/// What a location does to a value that is stored in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrap {
    /// Keeps it.
    None,
    /// Brings it into `0..modulus`.
    Modulo(Value),
    /// Keeps this many bits, as a signed number.
    Signed(u32),
}

impl Wrap {
    /// The value that is stored.
    #[inline]
    pub fn apply(self, value: Value) -> Value {
        match self {
            Self::None => value,
            Self::Modulo(modulus) => value.rem_euclid(modulus),
            Self::Signed(bits) => sign_extend(value, bits),
        }
    }
}

/// One cell of memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Location {
    /// Such as `turn` or `flag[1]`.
    pub name: String,
    /// The value that it starts with.
    pub initial: Value,
    /// What it does to stored values.
    pub wrap: Wrap,
}

/// A named variable, for messages.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The register that holds it.
    pub register: Register,
    /// The instructions during which the register holds it.
    pub scope: Range<Pc>,
}

/// A sequential program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Thread {
    /// Such as `Writer` or `P[1]`.
    pub name: String,
    /// Its instructions.
    pub code: Vec<Instruction>,
    /// How many registers it uses. Each starts at 0.
    pub registers: u32,
    /// The names that its registers have in the source.
    pub variables: Vec<Variable>,
    pub(crate) gaps: Vec<crate::builder::Gap>,
}

impl Thread {
    /// The name of the variable that a register holds at `pc`.
    pub fn variable(&self, register: Register, pc: Pc) -> Option<&str> {
        let holds = |v: &&Variable| v.register == register && v.scope.contains(&pc);
        self.variables.iter().find(holds).map(|variable| variable.name.as_str())
    }

    /// For each instruction, and for the end, whether any path through the code leads there.
    pub fn reachable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.code.len() + 1];
        let mut waiting = vec![Pc(0)];
        while let Some(pc) = waiting.pop() {
            if !std::mem::replace(&mut reached[pc.index()], true) {
                waiting.extend(self.code.get(pc.index()).into_iter().flat_map(|at| at.op.successors(pc)));
            }
        }
        reached
    }

    /// For each instruction, whether it lies in a loop that does not count to a fixed end.
    pub fn in_open_loop(&self) -> Vec<bool> {
        let mut inside = vec![false; self.code.len()];
        let mut loop_start = usize::MAX;
        for (pc, instruction) in self.code.iter().enumerate().rev() {
            if let Op::Jump { to, when: Test::Always | Test::Zero(_) | Test::NonZero(_) } = instruction.op {
                loop_start = loop_start.min(to.index());
            }
            inside[pc] = loop_start <= pc;
        }
        inside
    }
}

/// Something that has a value once every thread has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// A thread's register.
    Register(ThreadId, Register),
    /// The last write of a location, in modification order.
    Location(LocationId),
}

/// A named part of the final state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observable {
    /// Such as `P[0].a` or `turn`.
    pub name: String,
    /// Where its value is.
    pub subject: Subject,
    /// Where it is declared, or first asked for.
    pub span: Span,
    /// Whether a listing of final states shows it.
    pub listed: bool,
}

/// A question about a final state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Condition {
    /// Its text.
    pub span: Span,
    /// The positions in [`Program::observables`] of the values that it reads.
    pub inputs: Vec<usize>,
    /// Runs with the inputs in the first registers. It uses no memory and jumps only forward.
    pub(crate) code: Vec<Op>,
    pub(crate) registers: u32,
    pub(crate) result: crate::Operand,
}

impl Condition {
    /// Whether it holds, given a value for each of [`Program::observables`]. `None` means that it
    /// divides by zero.
    pub fn holds(&self, state: &[Value]) -> Option<bool> {
        let mut registers = Vec::with_capacity(self.registers as usize);
        registers.extend(self.inputs.iter().map(|&input| state[input]));
        registers.resize(self.registers as usize, 0);
        let mut pc = 0;
        while let Some(&op) = self.code.get(pc) {
            pc += 1;
            match op {
                Op::Copy { target, value } => registers[target.index()] = value.get(&registers),
                Op::Compute { target, op, left, right } => {
                    registers[target.index()] = op.apply(left.get(&registers), right.get(&registers))?;
                }
                Op::Jump { to, when } if when.holds(&registers) => pc = to.index(),
                _ => {}
            }
        }
        Some(self.result.get(&registers) != 0)
    }
}

impl Test {
    /// Whether the jump is taken.
    #[inline]
    pub fn holds(self, registers: &[Value]) -> bool {
        match self {
            Self::Always => true,
            Self::Zero(operand) => operand.get(registers) == 0,
            Self::NonZero(operand) | Self::Counting(operand) => operand.get(registers) != 0,
        }
    }
}

/// A gap between statements, where `fence();` could be written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The statement, or the opening brace, that the gap follows.
    pub after: Span,
    /// The statement, or the closing brace, that follows the gap.
    pub before: Span,
    /// The [`Op::Nop`] that stands for the gap in each thread and each inlined call.
    pub sites: Vec<Site>,
    pub(crate) layout: crate::edit::Layout,
}

/// A checked concurrent program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Program {
    /// The text that it came from.
    pub source: Source,
    /// Its memory. The last location is hidden: see [`Program::fence_location`].
    pub locations: Vec<Location>,
    /// Its threads.
    pub threads: Vec<Thread>,
    /// The parts of its final state.
    pub observables: Vec<Observable>,
    /// Final states that must not occur.
    pub forbidden: Vec<Condition>,
    /// The names of its constants.
    pub constants: Vec<String>,
    /// Whether the text spells out any memory order.
    pub explicit_orders: bool,
    /// Filled if [`Options::with_places`](crate::Options::with_places) was given.
    pub places: Vec<Place>,
    /// What else a litmus test says.
    pub litmus: Option<Litmus>,
    /// What else a compiled program says.
    pub native: Option<crate::Native>,
    /// What a user should know about how the text was read.
    pub warnings: Vec<String>,
}

impl Program {
    /// A program with no threads yet, over `locations` and the hidden one.
    pub(crate) fn new(source: &Source, mut locations: Vec<Location>) -> Self {
        locations.push(Location { name: "(fence)".to_owned(), initial: 0, wrap: Wrap::None });
        Self {
            source: source.clone(),
            locations,
            threads: Vec::new(),
            observables: Vec::new(),
            forbidden: Vec::new(),
            constants: Vec::new(),
            explicit_orders: false,
            places: Vec::new(),
            litmus: None,
            native: None,
            warnings: Vec::new(),
        }
    }

    /// Merges the gaps that threads and inlined calls share.
    pub(crate) fn gather_places(&mut self) {
        let mut places = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (thread, body) in self.thread_ids().zip(&mut self.threads) {
            for (gap, pc) in std::mem::take(&mut body.gaps) {
                places.entry(gap).or_default().push(Site { thread, pc });
            }
        }
        let place = |((after, before, layout), sites)| Place { after, before, sites, layout };
        self.places = places.into_iter().map(place).collect();
    }

    /// The location that release/acquire models update in place of a fence (Taming, section 5).
    pub fn fence_location(&self) -> LocationId {
        LocationId::new(self.locations.len() - 1)
    }

    /// The ids of all threads.
    pub fn thread_ids(&self) -> impl Iterator<Item = ThreadId> + Clone + use<> {
        (0..self.threads.len()).map(ThreadId::new)
    }

    /// Every instruction, with where it stands.
    pub fn instructions(&self) -> impl Iterator<Item = (Site, &Instruction)> {
        self.thread_ids().zip(&self.threads).flat_map(|(thread, body)| {
            let site = move |pc| Site { thread, pc: Pc::new(pc) };
            body.code.iter().enumerate().map(move |(pc, instruction)| (site(pc), instruction))
        })
    }

    /// The instruction at a site.
    pub fn instruction(&self, site: Site) -> &Instruction {
        &self.threads[site.thread.index()].code[site.pc.index()]
    }

    /// Replaces what the instruction at a site does.
    pub fn replace(&mut self, site: Site, op: Op) {
        self.threads[site.thread.index()].code[site.pc.index()].op = op;
    }

    /// The position of the first clause of [`Self::forbidden`] that holds of a final state, or
    /// divides by zero there.
    pub fn clause_against(&self, state: &[Value]) -> Option<usize> {
        self.forbidden.iter().position(|clause| clause.holds(state) != Some(false))
    }

    /// The names of the observables that a listing of final states shows.
    pub fn listed_names(&self) -> impl Iterator<Item = &String> {
        self.observables.iter().filter(|observable| observable.listed).map(|observable| &observable.name)
    }

    /// Whether any thread can jump back.
    pub fn has_loop(&self) -> bool {
        self.instructions().any(|(site, at)| matches!(at.op, Op::Jump { to, .. } if to <= site.pc))
    }

    /// Whether any access or fence has this order.
    pub fn uses_order(&self, order: Order) -> bool {
        self.instructions().any(|(_, instruction)| match instruction.op {
            Op::Fence(own) => own == order,
            Op::Cas { failure, .. } if failure == order => true,
            op => op.access().is_some_and(|(_, own)| own == order),
        })
    }

    /// Lists the final value of every location, beside what is listed already.
    pub fn observe_all_locations(&mut self) {
        let seen: ahash::AHashSet<_> = self.observables.iter().map(|o| o.subject).collect();
        let visible = &self.locations[..self.fence_location().index()];
        for (index, location) in visible.iter().enumerate() {
            let subject = Subject::Location(LocationId::new(index));
            if !seen.contains(&subject) {
                let name = location.name.clone();
                self.observables.push(Observable { name, subject, span: Span::default(), listed: true });
            }
        }
    }

    /// A value as users know it: a number, or what it points to.
    pub fn show(&self, value: Value) -> String {
        match self.litmus.as_ref().and_then(|litmus| litmus.pointee(value)) {
            Some(location) => self.locations[location.index()].name.clone(),
            None => self
                .native
                .as_ref()
                .and_then(|native| native.pointers.get(&value).cloned())
                .unwrap_or_else(|| value.to_string()),
        }
    }
}
