//! Checks, instruction by instruction, which classes of webs are used only as counters may be.

use acquit_lang::{BinaryOp, LocationId, Op, Operand, Program, Site, Subject, Test, Thread, UpdateOp, Value, Wrap};
use acquit_lts::Interpreter;
use ahash::AHashMap;

use crate::ranges::{Range, Ranges, magnitude};
use crate::webs::{Classes, Node, Webs, live};

/// An operand, as the discipline sees it.
#[derive(Clone, Copy)]
enum Term {
    /// A constant, or a web with a small range.
    Within(Range),
    Web(Node),
}

/// One thing that an instruction does with a web.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Use {
    /// Something that shifting its value could change.
    Forbidden,
    /// It is given, or compared with, a value of this range.
    Meets(Range),
    /// It is moved by at most this much.
    Moves(Value),
    /// Its residue modulo this matters.
    Residue(Value),
    /// It is cut to this many bits.
    Width(u32),
    /// It is compared with, or subtracted from, another web.
    Related,
    /// It is held while other threads run.
    Held,
    /// It is the difference of two members of this web's class.
    Difference(Node),
}

/// What a program does with its webs.
pub(crate) struct Discipline<'a> {
    interpreter: &'a Interpreter<'a>,
    webs: &'a Webs,
    ranges: Ranges<'a>,
    /// Webs that values pass between, or that are compared, are in one class.
    pub(crate) classes: Classes,
    uses: Vec<(Node, Option<Site>, Use)>,
}

pub(crate) fn is_step(op: Op) -> bool {
    op.access().is_some() || matches!(op, Op::Fence(_) | Op::Choose { .. })
}

/// For each instruction, whether it is a step or can follow one. The others run only at the start,
/// on exact values.
fn follows_a_step(thread: &Thread) -> Vec<bool> {
    let mut reached = vec![false; thread.code.len() + 1];
    let mut waiting: Vec<_> = (0..thread.code.len()).filter(|&pc| is_step(thread.code[pc].op)).collect();
    while let Some(pc) = waiting.pop() {
        if !std::mem::replace(&mut reached[pc], true) && pc < thread.code.len() {
            waiting.extend(thread.code[pc].op.successors(acquit_lang::Pc::new(pc)).map(acquit_lang::Pc::index));
        }
    }
    reached
}

impl<'a> Discipline<'a> {
    pub(crate) fn of(interpreter: &'a Interpreter<'a>, webs: &'a Webs) -> Self {
        let (program, ranges) = (interpreter.program(), Ranges::of(interpreter, webs));
        let mut this = Self { interpreter, webs, ranges, classes: webs.classes.clone(), uses: Vec::new() };
        let matters: Vec<_> = program.threads.iter().map(follows_a_step).collect();
        for (site, _) in program.instructions().filter(|(site, _)| matters[site.thread.index()][site.pc.index()]) {
            this.instruction(site);
        }
        this.memory(program);
        this
    }

    /// The uses of each class.
    pub(crate) fn by_class(&self) -> AHashMap<Node, Vec<(Option<Site>, Use)>> {
        let mut classes = AHashMap::<_, Vec<_>>::new();
        for &(web, site, what) in &self.uses {
            let what = if let Use::Difference(of) = what { Use::Difference(self.classes.find(of)) } else { what };
            classes.entry(self.classes.find(web)).or_default().push((site, what));
        }
        classes
    }

    fn term_of(&self, web: Node) -> Term {
        self.ranges.of_web(web).map_or(Term::Web(web), Term::Within)
    }

    fn term(&self, site: Site, operand: Operand) -> Term {
        match operand {
            Operand::Constant(value) => Term::Within((value, value)),
            Operand::Register(register) => self.term_of(self.webs.before(site, register)),
        }
    }

    fn note(&mut self, term: Term, site: impl Into<Option<Site>>, what: Use) {
        if let Term::Web(web) = term {
            self.uses.push((web, site.into(), what));
        }
    }

    /// Notes that a value passes between two terms, or that they are compared.
    fn meet(&mut self, site: Site, one: Term, two: Term) {
        match (one, two) {
            (Term::Web(one), Term::Web(two)) => self.classes.unite(one, two),
            (web, Term::Within(range)) | (Term::Within(range), web) => self.note(web, site, Use::Meets(range)),
        }
    }

    fn compare(&mut self, site: Site, one: Term, two: Term) {
        self.meet(site, one, two);
        if let (Term::Web(_), Term::Web(_)) = (one, two) {
            self.note(one, site, Use::Related);
        }
    }

    /// Notes a use whose outcome depends on the sign.
    fn against_zero(&mut self, site: impl Into<Option<Site>>, term: Term) {
        self.note(term, site, Use::Meets((0, 0)));
    }

    fn memory(&mut self, program: &Program) {
        for (index, location) in program.locations.iter().enumerate() {
            let term = self.term_of(self.webs.location(LocationId::new(index)));
            self.note(term, None, Use::Held);
            match location.wrap {
                Wrap::None => {}
                Wrap::Signed(bits) => self.note(term, None, Use::Width(bits)),
                // What C's `unsigned` becomes in a litmus test.
                Wrap::Modulo(0x1_0000_0000) => {
                    self.note(term, None, Use::Width(32));
                    self.against_zero(None, term);
                }
                _ => self.note(term, None, Use::Forbidden),
            }
        }
        for &input in program.forbidden.iter().flat_map(|clause| &clause.inputs) {
            let web = match program.observables[input].subject {
                Subject::Location(location) => self.webs.location(location),
                Subject::Register(thread, register) => {
                    let end = acquit_lang::Pc::new(program.threads[thread.index()].code.len());
                    self.webs.before(Site { thread, pc: end }, register)
                }
            };
            self.note(Term::Web(web), None, Use::Forbidden);
        }
    }

    fn instruction(&mut self, site: Site) {
        let op = self.interpreter.program().instruction(site).op;
        let result = self.webs.result(self.interpreter, site).map(|web| self.term_of(web));
        if is_step(op) {
            for register in live(self.interpreter, site) {
                self.note(self.term(site, register.into()), site, Use::Held);
            }
        }
        match (op, result) {
            (Op::Copy { value, .. }, Some(result)) => self.meet(site, result, self.term(site, value)),
            (Op::Compute { op, left, right, .. }, Some(result)) => {
                self.compute(site, op, result, [left, right].map(|operand| self.term(site, operand)));
            }
            (Op::Compute { op, right, .. }, None) if op.divides() => self.against_zero(site, self.term(site, right)),
            (Op::Jump { when: Test::Zero(test) | Test::NonZero(test) | Test::Counting(test), .. }, _)
            | (Op::Assume(test) | Op::Assert(test), _) => self.against_zero(site, self.term(site, test)),
            (Op::Choose { low, high, .. }, _) => {
                for term in [self.term(site, low), self.term(site, high)].into_iter().chain(result) {
                    self.note(term, site, Use::Forbidden);
                }
            }
            _ => self.access(site, op, result),
        }
    }

    fn access(&mut self, site: Site, op: Op, result: Option<Term>) {
        let Some((address, _)) = op.access() else { return };
        self.note(self.term(site, address.index), site, Use::Forbidden);
        let Some(cell) = address.reach().next() else { return };
        let cell = self.term_of(self.webs.location(LocationId::new(cell)));
        if let Some(result) = result {
            self.meet(site, result, cell);
        }
        let stored = match op {
            Op::Store { value, .. } | Op::Update { op: UpdateOp::Swap, operand: value, .. } => self.term(site, value),
            Op::Cas { expected, new, .. } => {
                self.compare(site, cell, self.term(site, expected));
                self.term(site, new)
            }
            Op::Update { op: UpdateOp::Fetch(op), operand, .. } => {
                let operand = self.term(site, operand);
                if matches!(cell, Term::Within(_)) {
                    self.note(operand, site, Use::Forbidden);
                }
                return self.compute(site, op, cell, [cell, operand]);
            }
            _ => return,
        };
        // A small location stays small only by wrapping what it is given.
        if matches!(cell, Term::Within(_)) {
            self.note(stored, site, Use::Forbidden)
        } else {
            self.meet(site, cell, stored)
        }
    }

    fn compute(&mut self, site: Site, op: BinaryOp, result: Term, operands: [Term; 2]) {
        use BinaryOp::*;
        use Term::{Web, Within};
        let commutes = matches!(op, Add | And | Or | Xor);
        let [left, right] =
            if let ([small @ Within(_), web @ Web(_)], true) = (operands, commutes) { [web, small] } else { operands };
        let constant = if let Within((low, high)) = right { (low == high).then_some(low) } else { None };
        match (op, left, right, constant) {
            (Eq | Ne | Lt | Le | Gt | Ge | UnsignedLt | UnsignedLe, ..) => {
                self.compare(site, left, right);
                if matches!(op, UnsignedLt | UnsignedLe) {
                    self.against_zero(site, left);
                    self.against_zero(site, right);
                }
                self.meet(site, result, Within((0, 1)));
            }
            (Min | Max, ..) => {
                self.compare(site, left, right);
                self.meet(site, result, left);
                self.meet(site, result, right);
            }
            (Add | Sub, Web(_), Within(range), _) => self.moved(site, result, left, magnitude(range)),
            (Add | Sub, Within(one), Within(two), _) if magnitude(one).max(magnitude(two)) < 1 << 20 => {
                let range = if op == Add { (one.0 + two.0, one.1 + two.1) } else { (one.0 - two.1, one.1 - two.0) };
                self.meet(site, result, Within(range));
            }
            (Sub, Web(one), Web(_), _) => {
                self.compare(site, left, right);
                self.note(result, site, Use::Difference(one));
            }
            (Rem | TruncatingRem | UnsignedRem, Web(_), _, Some(modulus @ 1..)) => {
                self.note(left, site, Use::Residue(modulus));
                if op != Rem {
                    self.against_zero(site, left);
                }
                self.meet(site, result, Within((1 - modulus, modulus - 1)));
            }
            (SignExtend | ZeroExtend, Web(_), _, Some(bits @ 32..=64)) => {
                self.extended(site, result, left, bits as u32, op == ZeroExtend)
            }
            (And, Web(_), _, Some(0xffff_ffff)) => self.extended(site, result, left, 32, true),
            (And | Or | Xor, Web(_), _, Some(mask)) if (-1024..1024).contains(&mask) && (op == And || mask >= 0) => {
                // Only the low bits are read or changed.
                let low_bits = if mask < 0 { !mask } else { mask };
                self.note(left, site, Use::Residue((low_bits as u64 + 1).next_power_of_two() as Value));
                if op == And && mask >= 0 {
                    self.meet(site, result, Within((0, mask)))
                } else {
                    self.moved(site, result, left, low_bits)
                }
            }
            _ => [result, left, right].into_iter().for_each(|term| self.note(term, site, Use::Forbidden)),
        }
    }

    fn moved(&mut self, site: Site, result: Term, from: Term, by: Value) {
        self.meet(site, result, from);
        self.note(from, site, Use::Moves(by));
    }

    /// While a counter does not wrap round, and for `unsigned` is not negative, this leaves it alone.
    fn extended(&mut self, site: Site, result: Term, from: Term, bits: u32, unsigned: bool) {
        self.meet(site, result, from);
        self.note(from, site, Use::Width(bits));
        if unsigned {
            self.against_zero(site, from);
        }
    }
}
