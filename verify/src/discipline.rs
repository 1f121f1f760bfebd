//! Ways of writing a program that make two models agree on it, from *Taming Release-Acquire
//! Consistency*. They can be read off the text, so they hold for runs of any length.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use acquit_lang::{BinaryOp, LocationId, Op, Operand, Pc, Program, Test, Thread, ThreadId, Value};

use crate::{Model, fit};

/// A discipline that a program follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discipline {
    /// No location is written by two threads.
    OneWriter,
    /// Every location that two threads write is written under one lock.
    WritesUnderLock,
    /// There are no updates, and clients talk only to one server.
    ClientServer,
    /// There are two threads, and no updates.
    TwoThreads,
}

impl Discipline {
    /// The disciplines that a program follows.
    pub fn of(program: &Program) -> Vec<Self> {
        if !fit::has_few_locations(program) {
            return Vec::new();
        }
        let (mut writers, mut readers) =
            (vec![BTreeSet::new(); program.locations.len()], vec![BTreeSet::new(); program.locations.len()]);
        for (site, instruction) in program.instructions() {
            let users = if matches!(instruction.op, Op::Load { .. }) { &mut readers } else { &mut writers };
            instruction
                .op
                .access()
                .into_iter()
                .flat_map(|(address, _)| address.reach())
                .for_each(|cell| _ = users[cell].insert(site.thread));
        }
        let contended: Vec<_> = writers.iter().map(|writers| writers.len() > 1).collect();
        let one_writer = !contended.contains(&true);
        let no_updates = !program.instructions().any(|(_, at)| fit::is_update(at.op));
        let serves = |server: ThreadId| {
            let private = |writer: &ThreadId, readers: &BTreeSet<_>| {
                *writer == server || readers.iter().all(|reader| [server, *writer].contains(reader))
            };
            writers.iter().zip(&readers).all(|(writers, readers)| writers.iter().all(|writer| private(writer, readers)))
        };
        let guards = |lock: LocationId| {
            contended[lock.index()]
                && program.locations[lock.index()].initial == 0
                && program.locations[lock.index()].wrap.apply(1) == 1
                && program.threads.iter().all(|thread| writes_under(thread, lock, &contended))
        };
        let follows = [
            (Self::OneWriter, one_writer),
            (Self::WritesUnderLock, (0..contended.len()).map(LocationId::new).any(guards)),
            (Self::ClientServer, one_writer && no_updates && program.thread_ids().any(serves)),
            (Self::TwoThreads, no_updates && program.threads.len() == 2),
        ];
        follows.into_iter().filter_map(|(discipline, follows)| follows.then_some(discipline)).collect()
    }

    /// The weaker and the stronger model that agree on every graph of such a program.
    pub fn equates(self) -> (Model, Model) {
        match self {
            Self::OneWriter | Self::WritesUnderLock => (Model::Ra, Model::Sra),
            Self::ClientServer => (Model::Ra, Model::Tso),
            Self::TwoThreads => (Model::Sra, Model::Tso),
        }
    }

    /// Disciplines that lead from one model down to another.
    pub(crate) fn linking(program: &Program, mut model: Model, against: Model) -> Option<Vec<Self>> {
        let (followed, mut links) = (Self::of(program), Vec::new());
        while !model.is_within(against) {
            let applies = |link: &&Self| model.is_within(link.equates().0) && !model.is_within(link.equates().1);
            let link = *followed.iter().filter(applies).min_by_key(|link| link.equates().1)?;
            model = link.equates().1;
            links.push(link);
        }
        Some(links)
    }
}

impl fmt::Display for Discipline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, source) = match self {
            Self::OneWriter => ("each location has one writer", "Proposition 3"),
            Self::WritesUnderLock => ("what two threads write is written under a lock", "Proposition 3"),
            Self::ClientServer => ("the program is client-server, without updates", "Theorem 6"),
            Self::TwoThreads => ("there are two threads and no updates", "section 6"),
        };
        let (weaker, stronger) = self.equates();
        write!(f, "{what}, so {weaker} and {stronger} agree (Taming, {source})")
    }
}

/// What is known at one point of a thread: whether it holds the lock, and some registers.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Knowledge {
    held: bool,
    values: BTreeMap<usize, Known>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Known {
    Zero,
    NotZero,
}

/// Whether a thread uses `lock` as one, taking it from 0 by `cas` and giving it back by
/// storing 0, and holds it at each write of a `contended` location.
fn writes_under(thread: &Thread, lock: LocationId, contended: &[bool]) -> bool {
    let constant = |value: Value| if value == 0 { Known::Zero } else { Known::NotZero };
    let (mut waiting, mut seen) = (vec![(Pc(0), Knowledge::default())], BTreeSet::new());
    while let Some((pc, mut now)) = waiting.pop() {
        let Some(op) = thread.code.get(pc.index()).map(|at| at.op).filter(|_| seen.insert((pc, now.clone()))) else {
            continue;
        };
        let known = |operand| match operand {
            Operand::Constant(value) => Some(constant(value)),
            Operand::Register(register) => now.values.get(&register.index()).copied(),
        };
        let result = match op {
            Op::Copy { value, .. } => known(value),
            Op::Compute { op: BinaryOp::Eq, left, right: Operand::Constant(0), .. } => {
                known(left).map(|left| constant((left == Known::Zero).into()))
            }
            Op::Compute { op: BinaryOp::Ne, left, right: Operand::Constant(0), .. } => known(left),
            _ => None,
        };
        let taken = match op {
            Op::Jump { when: Test::Zero(test), .. } => known(test).map(|test| test == Known::Zero),
            Op::Jump { when: Test::NonZero(test), .. } => known(test).map(|test| test == Known::NotZero),
            _ => None,
        };
        if matches!(op, Op::Assume(test) if known(test) == Some(Known::Zero)) {
            continue;
        }
        op.target().inspect(|target| _ = now.values.remove(&target.index()));
        now.values.extend(op.target().map(|target| target.index()).zip(result));
        let reach = op.access().map_or(0..0, |(address, _)| address.reach());
        let on_lock = reach == (lock.index()..lock.index() + 1);
        match op {
            Op::Load { .. } => {}
            Op::Cas { target, expected: Operand::Constant(0), new: Operand::Constant(1), .. }
                if on_lock && !now.held =>
            {
                let mut acquired = Knowledge { held: true, ..now.clone() };
                acquired.values.insert(target.index(), Known::Zero);
                now.values.insert(target.index(), Known::NotZero);
                waiting.push((pc.next(), acquired));
            }
            Op::Store { value: Operand::Constant(0), .. } if on_lock && now.held => now.held = false,
            _ if reach.contains(&lock.index())
                || !now.held && contended[reach].contains(&true)
                || seen.len() > 1 << 16 =>
            {
                return false;
            }
            _ => {}
        }
        let possible = |&next: &Pc| {
            taken.is_none_or(
                |taken| if taken { matches!(op, Op::Jump { to, .. } if to == next) } else { next == pc.next() },
            )
        };
        waiting.extend(op.successors(pc).filter(possible).map(|next| (next, now.clone())));
    }
    true
}
