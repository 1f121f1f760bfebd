//! The orders of a program that can be changed, and the programs and texts with others.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{Architecture, Op, Order, Program, Role, Site, Source, Span, Thread};

use super::text::{Call, File, Language, splice};
use super::{Fixed, OrderUse, Reader, Reordering};

/// An order for each slot.
pub(super) type Assignment = Vec<Order>;

/// One order of the text. However many instructions have it, it changes for all at once.
struct Slot {
    span: Span,
    kind: OrderUse,
    /// Whether it is a success order that the failure order in the next slot must not exceed.
    bounds_next: bool,
}

/// A call, whose slots follow each other.
struct Spelling {
    file: usize,
    call: Call,
    slots: std::ops::Range<usize>,
}

/// The slot of each instruction's first order.
pub(super) type Sites = BTreeMap<Site, usize>;

/// A program's slots.
pub(super) struct Slots<'p> {
    pub(super) program: &'p Program,
    /// The orders that the program has.
    pub(super) original: Assignment,
    pub(super) fixed: Vec<Fixed>,
    slots: Vec<Slot>,
    reader: &'p dyn Reader,
    of_site: Sites,
    files: Vec<File<'p>>,
    spellings: Vec<Spelling>,
}

impl<'p> Slots<'p> {
    pub(super) fn of(program: &'p Program, reader: &'p dyn Reader) -> Self {
        let language = language(program);
        let (starts, files): (Vec<_>, Vec<_>) =
            program.source.files().map(|(start, file)| (start, File::new(file.text(), language))).unzip();
        let (places, mut fixed) = (places(program, language), BTreeSet::new());
        let taken: BTreeSet<_> = places.keys().map(|(span, ..)| span.start as usize).collect();
        let is_own: Vec<_> = program.source.files().map(|(_, file)| reader.may_edit(file)).collect();
        let mut calls = BTreeMap::new();
        for ((span, kind, order), sites) in places {
            let file = starts.partition_point(|&start| start <= span.start) - 1;
            let is_taken = |offset| taken.contains(&(starts[file] as usize + offset));
            let call = files[file].call(program.source.locate(span).1.range(), (kind, order), is_taken);
            match if is_own[file] { call } else { Err("it is in a library") } {
                Ok(call) => {
                    let key = (file, files[file].start(&call), call.kind);
                    calls.entry(key).or_insert((call, span, Vec::new())).2.extend(sites);
                }
                Err(reason) => _ = fixed.insert(Fixed { span, of: kind, order, reason }),
            }
        }
        let (original, slots, of_site, spellings) = Default::default();
        let mut found = Self { program, original, fixed: Vec::new(), slots, reader, of_site, files, spellings };
        for ((file, ..), (call, span, sites)) in calls {
            if let Some(orders) = common_orders(program, call.kind, &sites) {
                found.add(file, call, span, &sites, &orders, language);
                continue;
            }
            for (of, order) in sites.iter().filter_map(|&site| OrderUse::of(program.instruction(site).op)) {
                fixed.insert(Fixed { span, of, order, reason: "it differs from one use of this place to another" });
            }
        }
        Self { fixed: fixed.into_iter().filter(|fixed| fixed.order != Order::Relaxed).collect(), ..found }
    }

    /// These slots in another program that was made from the same text. It may have more of that
    /// text, or less. What only it has keeps its orders.
    pub(super) fn sites_in(&self, program: &Program) -> Sites {
        let (theirs, own) = (Slots::of(program, self.reader), self.spellings.iter());
        let own: BTreeMap<_, _> = own.map(|spelling| (self.identity(spelling), spelling.slots.start)).collect();
        let mut moved = BTreeMap::new();
        for spelling in &theirs.spellings {
            if let Some(&first) = own.get(&theirs.identity(spelling)) {
                moved.extend(spelling.slots.clone().zip(first..));
            }
        }
        theirs.of_site.iter().filter_map(|(&site, slot)| Some((site, *moved.get(slot)?))).collect()
    }

    /// What tells a call from all others, in whichever order the files were joined.
    fn identity(&self, Spelling { file, call, .. }: &Spelling) -> (Option<&'p str>, usize, OrderUse) {
        (self.program.source.files().nth(*file).map(|(_, file)| file.name()), self.files[*file].start(call), call.kind)
    }

    fn add(&mut self, file: usize, call: Call, span: Span, sites: &[Site], orders: &[Order], language: Language) {
        let first = self.slots.len();
        // C17, 7.17.7.4: the failure order is no stronger than the other. C++17 and Rust have dropped that rule.
        let bounds_next = matches!(language, Language::C | Language::Litmus)
            && orders.get(1).is_some_and(|&failure| orders[0].is_at_least(failure));
        self.slots.push(Slot { span, kind: call.kind, bounds_next });
        if call.kind == OrderUse::Success {
            self.slots.push(Slot { span, kind: OrderUse::Failure, bounds_next: false });
        }
        self.original.extend(orders);
        for &site in sites {
            let only_fails =
                call.kind == OrderUse::Success && matches!(self.program.instruction(site).op, Op::Load { .. });
            self.of_site.insert(site, first + usize::from(only_fails));
        }
        self.spellings.push(Spelling { file, call, slots: first..self.slots.len() });
    }

    /// Every slot at `seq_cst`.
    pub(super) fn strongest(&self) -> Assignment {
        vec![Order::SeqCst; self.slots.len()]
    }

    /// The assignments in which one slot is one step weaker.
    pub(super) fn steps_down(&self, orders: &Assignment, slot: usize) -> Vec<Assignment> {
        let step = |order: Order| {
            let mut weaker = orders.clone();
            weaker[slot] = order;
            if self.slots[slot].bounds_next && !order.is_at_least(orders[slot + 1]) {
                weaker[slot + 1] = order.load_part();
            }
            weaker
        };
        self.slots[slot].kind.just_below(orders[slot]).into_iter().map(step).collect()
    }

    /// How one slot differs between two assignments.
    pub(super) fn reordering(&self, slot: usize, from: &Assignment, to: &Assignment) -> Reordering {
        Reordering { span: self.slots[slot].span, of: self.slots[slot].kind, from: from[slot], to: to[slot] }
    }

    /// Another program of the same text, with these orders.
    pub(super) fn apply(&self, program: &Program, orders: &Assignment) -> Program {
        reordered(program, &self.sites_in(program), orders)
    }

    /// The orders of plain release/acquire code.
    pub(super) fn usual(&self) -> Assignment {
        self.slots.iter().map(|slot| slot.kind.usual()).collect()
    }

    /// The text with these orders.
    pub(super) fn source_with(&self, orders: &Assignment) -> Source {
        let source = &self.program.source;
        let mut edited = source.files().zip(&self.files).enumerate().map(|(index, ((_, old), file))| {
            let own = self.spellings.iter().filter(|spelling| spelling.file == index);
            let edits = own.flat_map(|Spelling { call, slots, .. }| {
                file.rewrite(call, &self.original[slots.clone()], &orders[slots.clone()])
            });
            old.edited(&splice(old.text(), edits.collect()))
        });
        let is_joined = source.files().all(|(_, file)| !std::ptr::eq(file, source));
        if is_joined { Source::joined(source.name(), edited) } else { edited.next().unwrap_or_else(|| source.clone()) }
    }
}

/// A program with other orders. A fence that is to go stays as a `relaxed` one, which orders nothing,
/// so that the steps that a thread takes are the same for all orders.
pub(super) fn reordered(program: &Program, slots: &Sites, orders: &Assignment) -> Program {
    let mut program = program.clone();
    for (&site, &slot) in slots {
        let mut op = program.instruction(site).op;
        match &mut op {
            Op::Cas { order, failure, .. } => (*order, *failure) = (orders[slot], orders[slot + 1]),
            Op::Load { order, .. } | Op::Store { order, .. } | Op::Update { order, .. } | Op::Fence(order) => {
                *order = orders[slot];
            }
            _ => unreachable!("only accesses and fences have slots"),
        }
        program.replace(site, op);
    }
    program
}

fn language(program: &Program) -> Language {
    if let Some(litmus) = &program.litmus {
        return if litmus.architecture == Architecture::C { Language::Litmus } else { Language::Other };
    }
    match program.native.as_ref().map(|native| native.language) {
        None => Language::Acq,
        // Someone else has compiled it, so an edited text could not be proved.
        Some(_) if program.source.name().ends_with(".ll") => Language::Other,
        Some(acquit_lang::Language::C) => Language::C,
        Some(acquit_lang::Language::Cpp) => Language::Cpp,
        Some(acquit_lang::Language::Rust) => Language::Rust,
        Some(_) => Language::Other,
    }
}

/// The instructions with an order, by place, kind and order. Those that a constant switches off are
/// left out: nothing can be learnt about them.
fn places(program: &Program, language: Language) -> BTreeMap<(Span, OrderUse, Order), Vec<Site>> {
    let reachable: Vec<_> = program.threads.iter().map(Thread::reachable).collect();
    // A function of `.acq` can be given a `shared` location and a `data` one, which takes no order.
    let is_plain = |op: Op| language == Language::Acq && matches!(op.access(), Some((_, Order::NonAtomic)));
    let plain: BTreeSet<_> = program.instructions().filter(|(_, at)| is_plain(at.op)).map(|(_, at)| at.span).collect();
    let mut places = BTreeMap::<_, Vec<_>>::new();
    for (site, at) in program.instructions() {
        let is_written = matches!(at.role, Role::Ordinary) && !plain.contains(&at.span);
        if let Some((kind, order)) = OrderUse::of(at.op)
            && is_written
            && reachable[site.thread.index()][site.pc.index()]
        {
            places.entry((at.span, kind, order)).or_default().push(site);
        }
    }
    places
}

/// The orders of a call, if all its instructions agree on them.
fn common_orders(program: &Program, kind: OrderUse, sites: &[Site]) -> Option<Vec<Order>> {
    let mut orders = vec![BTreeSet::new(); if kind == OrderUse::Success { 2 } else { 1 }];
    for &site in sites {
        match program.instruction(site).op {
            Op::Cas { order, failure, .. } => {
                orders[0].insert(order);
                orders[1].insert(failure);
            }
            op => _ = orders.last_mut()?.insert(OrderUse::of(op)?.1),
        }
    }
    orders.into_iter().map(|seen| seen.first().copied().filter(|_| seen.len() == 1)).collect()
}
