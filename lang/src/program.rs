//! The core program, which every front end lowers to.

use crate::{
    Condition, Instruction, Litmus, LocationId, Op, Order, Pc, Register, Site, Source, Span, Thread, ThreadId, Value,
    Wrap,
};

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
    pub(crate) layout: crate::layout::Layout,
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

    /// What a compiled program says about the assertion or the cut-off at a site.
    pub fn note(&self, site: Site) -> Option<&str> {
        self.native.as_ref()?.notes.get(&site).map(String::as_str)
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
