//! The orders of a program that can be changed, and the programs and texts with others.

use std::collections::{BTreeMap, BTreeSet};

use acquit_lang::{Architecture, Op, Order, Program, Role, Site, Source, Span, Thread};

use super::text::{Call, File, Language, splice};
use super::{Fixed, OrderUse, Reordering};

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

/// A program's slots.
pub(super) struct Slots<'p> {
    pub(super) program: &'p Program,
    /// The orders that the program has.
    pub(super) original: Assignment,
    pub(super) fixed: Vec<Fixed>,
    slots: Vec<Slot>,
    /// The slot of each instruction's first order.
    of_site: BTreeMap<Site, usize>,
    files: Vec<File<'p>>,
    spellings: Vec<Spelling>,
}

impl<'p> Slots<'p> {
    pub(super) fn of(program: &'p Program) -> Self {
        let language = language(program);
        let (starts, files): (Vec<_>, Vec<_>) =
            program.source.files().map(|(start, file)| (start, File::new(file.text(), language))).unzip();
        let (places, mut fixed) = (places(program, language), BTreeSet::new());
        let taken: BTreeSet<_> = places.keys().map(|(span, ..)| span.start as usize).collect();
        let mut calls = BTreeMap::new();
        for ((span, kind, order), sites) in places {
            let file = starts.partition_point(|&start| start <= span.start) - 1;
            let is_taken = |offset| taken.contains(&(starts[file] as usize + offset));
            match files[file].call(program.source.locate(span).1.range(), (kind, order), is_taken) {
                Ok(call) => {
                    let key = (file, files[file].start(&call), call.kind);
                    calls.entry(key).or_insert((call, span, Vec::new())).2.extend(sites);
                }
                Err(reason) => _ = fixed.insert(Fixed { span, of: kind, order, reason }),
            }
        }
        let (original, slots, of_site, spellings) = Default::default();
        let mut found = Self { program, original, fixed: Vec::new(), slots, of_site, files, spellings };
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

    /// The slot that orders a step of an instruction. A compare-exchange that does not write has failed.
    pub(super) fn of_step(&self, site: Site, writes: bool) -> Option<usize> {
        let slot = *self.of_site.get(&site)?;
        Some(slot + usize::from(self.slots[slot].kind == OrderUse::Success && !writes))
    }

    /// The program with these orders. A fence that is to go stays as a `relaxed` one, which orders
    /// nothing, so that all these programs take the same steps.
    pub(super) fn program_with(&self, orders: &Assignment) -> Program {
        let mut program = self.program.clone();
        for (&site, &slot) in &self.of_site {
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

fn language(program: &Program) -> Language {
    if let Some(litmus) = &program.litmus {
        return if litmus.architecture == Architecture::C { Language::Litmus } else { Language::Other };
    }
    let mut names = [&program.source].into_iter().chain(program.source.files().map(|(_, file)| file));
    let known = names.find_map(|file| match file.name().rsplit_once('.')?.1 {
        "c" => Some(Language::C),
        "cc" | "cpp" | "cxx" => Some(Language::Cpp),
        "rs" => Some(Language::Rust),
        "ll" | "bc" => Some(Language::Other),
        _ => None,
    });
    known.unwrap_or(Language::Acq)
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
