//! Notices a variable that takes ever more values, and says where it grows.

use std::fmt;

use acquit_lang::{
    BinaryOp, LocationId, Op, Operand, Pc, Program, Register, Site, Span, ThreadId, UpdateOp, Value, Wrap,
};
use ahash::{AHashMap, AHashSet};

/// Something in a program that seems to have no end.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Growth {
    /// What it is.
    pub what: Growing,
    /// Where it happens.
    pub span: Span,
    /// The line of that.
    pub line: usize,
}

/// What seems to have no end.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Growing {
    /// The values of the variable or location of this name.
    Variable(String),
    /// The runs of a loop.
    Loop,
    /// The range of a `choose`.
    Choice,
}

impl Growth {
    fn new(what: Growing, program: &Program, site: Site) -> Self {
        let span = program.instruction(site).span;
        Self { what, span, line: program.source.line(span) }
    }

    /// A loop around `site` that goes on and on.
    pub fn of_loop(program: &Program, site: Site) -> Self {
        Self::new(Growing::Loop, program, site)
    }

    /// The `choose` at `site`, which has too many values to list.
    pub fn of_choice(program: &Program, site: Site) -> Self {
        Self::new(Growing::Choice, program, site)
    }

    /// Why the thread at `site` has computed for so long without touching memory.
    pub fn of_runaway(program: &Program, site: Site) -> Self {
        let body = &program.threads[site.thread.index()];
        let Op::Jump { to, .. } = program.instruction(site).op else { return Self::of_loop(program, site) };
        let sources = sources(program, site.thread).into_iter().filter(|&(_, pc)| to <= pc && pc < site.pc);
        let named = sources.filter_map(|(holder, pc)| match holder {
            Holder::Register(_, register) => Some((body.variable(register, pc)?.to_owned(), pc)),
            Holder::Location(_) => None,
        });
        match named.min_by_key(|&(_, pc)| pc) {
            Some((name, pc)) => Self::new(Growing::Variable(name), program, Site { pc, ..site }),
            None => Self::of_loop(program, site),
        }
    }
}

impl fmt::Display for Growth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.what {
            Growing::Choice => write!(f, "the `choose` at line {} has too many values", self.line),
            Growing::Variable(name) => write!(f, "`{name}` keeps growing at line {}", self.line),
            Growing::Loop => write!(f, "the loop around line {} runs for too long", self.line),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Location(LocationId),
    Register(ThreadId, Register),
}

/// The instructions in open loops that put the result of unbounded arithmetic somewhere.
fn sources(program: &Program, thread: ThreadId) -> Vec<(Holder, Pc)> {
    let body = &program.threads[thread.index()];
    // Whether each register was last set by such arithmetic, going by the order of the text.
    let mut grown = vec![false; body.registers as usize];
    let mut found = Vec::new();
    for ((pc, instruction), in_loop) in (0..).map(Pc).zip(&body.code).zip(body.in_open_loop()) {
        let is_grown = |operand| matches!(operand, Operand::Register(register) if grown[register.index()]);
        let stores_growth = match instruction.op {
            Op::Store { value, .. }
            | Op::Cas { new: value, .. }
            | Op::Update { op: UpdateOp::Swap, operand: value, .. } => is_grown(value),
            Op::Update { op: UpdateOp::Fetch(op), .. } => op.grows(),
            _ => false,
        };
        if let Some((address, _)) = instruction.op.access().filter(|_| in_loop && stores_growth) {
            let unbounded = address.reach().filter(|&cell| !matches!(program.locations[cell].wrap, Wrap::Modulo(_)));
            found.extend(unbounded.map(|cell| (Holder::Location(LocationId::new(cell)), pc)));
        }
        let Some(target) = instruction.op.target() else { continue };
        grown[target.index()] = match instruction.op {
            Op::Copy { value, .. } => is_grown(value),
            Op::Compute { op: BinaryOp::Rem | BinaryOp::TruncatingRem | BinaryOp::And, .. } => false,
            Op::Compute { op, left, right, .. } => op.grows() || is_grown(left) || is_grown(right),
            _ => false,
        };
        if in_loop && grown[target.index()] {
            found.push((Holder::Register(thread, target), pc));
        }
    }
    found
}

/// Counts the values of everything that could grow.
#[derive(Clone)]
pub(crate) struct Watch {
    suspects: AHashMap<Holder, (Site, AHashSet<Value>)>,
    /// More values than this are taken for endless growth. A loop that ends at all most likely
    /// ends near a constant of the program, so the threshold lies well past the largest.
    threshold: usize,
}

impl Watch {
    pub(crate) fn new(program: &Program, spare_values: usize) -> Self {
        let mut suspects = AHashMap::new();
        for thread in program.thread_ids() {
            for (holder, pc) in sources(program, thread) {
                // Of a register's sources the last is kept, which is an assignment if there is one.
                suspects.insert(holder, (Site { thread, pc }, AHashSet::new()));
            }
        }
        let operands = program.instructions().flat_map(|(_, instruction)| match instruction.op {
            Op::Compute { op: BinaryOp::SignExtend, .. } => [None, None],
            Op::Compute { left: a, right: b, .. }
            | Op::Choose { low: a, high: b, .. }
            | Op::Cas { expected: a, new: b, .. } => [Some(a), Some(b)],
            Op::Copy { value, .. } | Op::Store { value, .. } => [Some(value), None],
            _ => [None, None],
        });
        let constants = operands.filter_map(|operand| match operand? {
            Operand::Constant(value) => Some(value),
            Operand::Register(_) => None,
        });
        let of_memory = program.locations.iter().map(|location| match location.wrap {
            Wrap::Modulo(modulus) => modulus,
            _ => location.initial,
        });
        let largest = constants.chain(of_memory).map(Value::unsigned_abs).max().unwrap_or(0).min(1 << 19);
        Self { suspects, threshold: spare_values + 2 * largest as usize + program.threads.len() }
    }

    fn note(&mut self, holder: Holder, value: Value) -> Option<Site> {
        let (site, values) = self.suspects.get_mut(&holder)?;
        values.insert(value);
        (values.len() > self.threshold).then_some(*site)
    }

    pub(crate) fn stored(&mut self, program: &Program, location: LocationId, value: Value) -> Result<(), Growth> {
        let Some(site) = self.note(Holder::Location(location), value) else { return Ok(()) };
        Err(Growth::new(Growing::Variable(program.locations[location.index()].name.clone()), program, site))
    }

    pub(crate) fn reached(&mut self, program: &Program, at: Site, registers: &[Value]) -> Result<(), Growth> {
        for (register, &value) in (0..).map(Register).zip(registers) {
            if let Some(site) = self.note(Holder::Register(at.thread, register), value)
                && let Some(name) = program.threads[at.thread.index()].variable(register, at.pc)
            {
                return Err(Growth::new(Growing::Variable(name.to_owned()), program, site));
            }
        }
        Ok(())
    }
}
