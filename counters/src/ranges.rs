//! Finds the webs whose values lie in a small range, whatever the program does.

use acquit_lang::{BinaryOp, LocationId, Op, Operand, Pc, Site, UpdateOp, Value, Wrap};
use acquit_lts::Interpreter;
use ahash::AHashMap;

use crate::webs::{Node, Webs, live};

/// The values from the first to the second.
pub(crate) type Range = (Value, Value);

/// No small range reaches further from zero than this.
const SMALL: Value = 256;
/// A range that has grown this often is taken to grow for ever.
const MOST_WIDENINGS: u32 = 12;

pub(crate) fn hull(one: Range, two: Range) -> Range {
    (one.0.min(two.0), one.1.max(two.1))
}

pub(crate) fn magnitude((low, high): Range) -> Value {
    low.saturating_abs().max(high.saturating_abs())
}

/// What is known of a web so far.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Known {
    Nothing,
    Within(Range),
    Unbounded,
}

/// An interval analysis that takes no account of control flow.
pub(crate) struct Ranges<'a> {
    webs: &'a Webs,
    known: AHashMap<Node, (Known, u32)>,
    changed: bool,
}

impl<'a> Ranges<'a> {
    pub(crate) fn of(interpreter: &Interpreter<'_>, webs: &'a Webs) -> Self {
        let (program, mut ranges) = (interpreter.program(), Self { webs, known: AHashMap::new(), changed: true });
        for (index, location) in program.locations.iter().enumerate() {
            ranges.admit(webs.location(LocationId::new(index)), Known::Within((location.initial, location.initial)));
        }
        for start in program.thread_ids().map(|thread| Site { thread, pc: Pc(0) }) {
            live(interpreter, start)
                .for_each(|register| ranges.admit(webs.before(start, register), Known::Within((0, 0))));
        }
        while std::mem::take(&mut ranges.changed) {
            program.instructions().for_each(|(site, _)| ranges.follow(interpreter, site));
        }
        ranges
    }

    /// The range of a web, if it is small.
    pub(crate) fn of_web(&self, web: Node) -> Option<Range> {
        match self.get(web) {
            Known::Nothing => Some((0, 0)),
            Known::Within(range) => Some(range),
            Known::Unbounded => None,
        }
    }

    fn get(&self, web: Node) -> Known {
        self.known.get(&web).map_or(Known::Nothing, |&(known, _)| known)
    }

    fn operand(&self, site: Site, operand: Operand) -> Known {
        match operand {
            Operand::Constant(value) => Known::Within((value, value)),
            Operand::Register(register) => self.get(self.webs.before(site, register)),
        }
    }

    fn admit(&mut self, web: Node, more: Known) {
        let (known, widenings) = self.known.entry(web).or_insert((Known::Nothing, 0));
        let wider = match (*known, more) {
            (old, Known::Nothing) | (old @ Known::Unbounded, _) => old,
            (Known::Nothing, new) | (_, new @ Known::Unbounded) => new,
            (Known::Within(old), Known::Within(new)) => Known::Within(hull(old, new)),
        };
        if wider != *known {
            *widenings += 1;
            let is_small = matches!(wider, Known::Within(range) if magnitude(range) <= SMALL);
            *known = if is_small && *widenings <= MOST_WIDENINGS { wider } else { Known::Unbounded };
            self.changed = true;
        }
    }

    fn follow(&mut self, interpreter: &Interpreter<'_>, site: Site) {
        let (program, op) = (interpreter.program(), interpreter.program().instruction(site).op);
        let cell = op.access().and_then(|(address, _)| address.reach().next()).map(LocationId::new);
        let held = cell.map_or(Known::Nothing, |cell| self.get(self.webs.location(cell)));
        let (result, stored) = match op {
            Op::Copy { value, .. } => (self.operand(site, value), Known::Nothing),
            Op::Compute { op, left, right, .. } => {
                (apply(op, self.operand(site, left), self.operand(site, right)), Known::Nothing)
            }
            Op::Choose { low, high, .. } => {
                (apply(BinaryOp::Max, self.operand(site, low), self.operand(site, high)), Known::Nothing)
            }
            Op::Store { value, .. }
            | Op::Cas { new: value, .. }
            | Op::Update { op: UpdateOp::Swap, operand: value, .. } => (held, self.operand(site, value)),
            Op::Update { op: UpdateOp::Fetch(op), operand, .. } => (held, apply(op, held, self.operand(site, operand))),
            _ => (held, Known::Nothing),
        };
        if let Some(web) = self.webs.result(interpreter, site) {
            self.admit(web, result);
        }
        for cell in op.access().map_or(0..0, |(address, _)| address.reach()) {
            self.admit(self.webs.location(LocationId::new(cell)), wrapped(program.locations[cell].wrap, stored));
        }
    }
}

fn wrapped(wrap: Wrap, value: Known) -> Known {
    let (low, high) = match wrap {
        Wrap::Modulo(modulus) => (0, modulus - 1),
        Wrap::Signed(bits @ 1..64) => (-1 << (bits - 1), (1 << (bits - 1)) - 1),
        _ => return value,
    };
    match value {
        Known::Within((from, to)) if low <= from && to <= high => value,
        Known::Nothing => value,
        _ => Known::Within((low, high)),
    }
}

/// A range that holds every result of an operation.
fn apply(op: BinaryOp, left: Known, right: Known) -> Known {
    use BinaryOp::*;
    use Known::{Nothing, Unbounded, Within};
    match (op, left, right) {
        (_, Nothing, _) | (_, _, Nothing) => Nothing,
        (Eq | Ne | Lt | Le | Gt | Ge | UnsignedLt | UnsignedLe, ..) => Within((0, 1)),
        (Rem | UnsignedRem, _, Within((1.., high))) => Within((0, high - 1)),
        (TruncatingRem, _, Within((1.., high))) => Within((1 - high, high - 1)),
        (And, _, Within((0.., high))) | (And, Within((0.., high)), _) if high <= SMALL => Within((0, high)),
        (SignExtend, _, Within((bits @ 1..=64, same))) if bits == same => wrapped(Wrap::Signed(bits as u32), left),
        (ZeroExtend, _, Within((bits @ 1..=62, same))) if bits == same => wrapped(Wrap::Modulo(1 << bits), left),
        (_, Within(one), Within(two)) if magnitude(one).max(magnitude(two)) <= SMALL => match op {
            Add => Within((one.0 + two.0, one.1 + two.1)),
            Sub => Within((one.0 - two.1, one.1 - two.0)),
            Mul => Within((-magnitude(one) * magnitude(two), magnitude(one) * magnitude(two))),
            Min | Max => Within(hull(one, two)),
            Or | Xor if one.0 >= 0 && two.0 >= 0 => {
                Within((0, (one.1.max(two.1) as u64 + 1).next_power_of_two() as Value - 1))
            }
            _ => Unbounded,
        },
        _ => Unbounded,
    }
}
